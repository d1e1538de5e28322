"""The plane that a tool's arguments describe."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...base import checks
from ...base.arrays import Floats, unit
from ...base.checks import single
from ...base.errors import QuatRigError
from ...core import mirror_matrix
from ..blender_types import Scene
from ..evaluation import SceneSamples
from ..targets import Target, resolve_object


@dataclass(frozen=True)
class Plane:
    """A plane in the world. From samples of many frames, the arrays may be `(n, 3)`."""

    point: Floats
    normal: Floats  # of unit length

    @classmethod
    def local_xy(cls, world_from_local: Floats) -> "Plane":
        """The XY plane of an affine matrix."""
        x, y, _, origin = np.moveaxis(world_from_local[..., :3, :], -1, 0)
        normal = np.cross(x, y)
        if not np.isfinite(normal + origin).all() or not normal.any(axis=-1).all():
            raise QuatRigError(
                "plane_object is scaled to zero, so it has no plane: give it some size"
            )
        return cls(origin, unit(normal))

    @cached_property
    def mirror(self) -> Floats:
        """The affine matrix of the reflection in it."""
        return mirror_matrix(self.normal, self.point)


@dataclass(frozen=True)
class PlaneChoice:
    """A fixed plane, or the object that gives one on each frame."""

    fixed: Plane | None = None
    owner: Any = None

    @classmethod
    def of(
        cls, plane: str, plane_object: Any, point: ArrayLike, normal: ArrayLike, scene: Scene
    ) -> "PlaneChoice":
        """From the arguments `plane`, `plane_object`, `plane_point` and `plane_normal`."""
        if plane == "OBJECT":
            return cls(owner=resolve_object(plane_object, "plane_object"))
        if plane == "CURSOR":
            return cls(Plane.local_xy(np.array(scene.cursor.matrix, dtype=np.float64)))
        if plane == "CUSTOM":
            direction = checks.direction(single(normal, "plane_normal", 3), "plane_normal")
            return cls(Plane(single(point, "plane_point", 3), direction))
        return cls(Plane(np.zeros(3), np.eye(3)["XYZ".index(plane)]))

    @property
    def targets(self) -> list[Target]:
        """Its object, if it has one."""
        return [Target(self.owner)] if self.owner else []

    def at(self, samples: SceneSamples) -> Plane:
        """Where it is on the frames of `samples`."""
        return self.fixed or Plane.local_xy(samples.world_matrix(Target(self.owner)))
