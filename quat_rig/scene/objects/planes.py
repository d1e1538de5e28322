"""The plane that a tool's arguments describe."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...base import checks
from ...base.arrays import Floats, length
from ...base.checks import single
from ...core import QuatRigError, mirror_matrix
from ..poses.placement import update_scene
from ..targets import resolve_object

if TYPE_CHECKING:
    from bpy.types import Object, Scene

PLANES = ("X", "Y", "Z", "OBJECT", "CURSOR", "CUSTOM")


@dataclass(frozen=True)
class Plane:
    """A plane in the world."""

    point: Floats
    normal: Floats  # of unit length
    owner: Object | None = None  # the object that gave it

    @classmethod
    def of(
        cls,
        plane: str,
        plane_object: Object | str | None,
        point: ArrayLike,
        normal: ArrayLike,
        scene: Scene,
        update: bool = True,
    ) -> Plane:
        """From the arguments `plane`, `plane_object`, `plane_point` and `plane_normal`.

        While Blender draws, the scene is up to date, and it must not be told to `update`.
        """
        checks.one_of(plane, "plane", PLANES)
        if plane == "CUSTOM":
            direction = checks.direction(single(normal, "plane_normal", 3), "plane_normal")
            return cls(single(point, "plane_point", 3), direction)
        if plane == "CURSOR":
            cursor: Any = scene.cursor
            return cls._local_xy(cursor.matrix, None)
        if plane != "OBJECT":
            return cls(np.zeros(3), np.eye(3)["XYZ".index(plane)])
        owner = resolve_object(plane_object, "plane_object")
        if update:
            update_scene()
        return cls._local_xy(owner.matrix_world, owner)

    @classmethod
    def _local_xy(cls, world_from_local: Any, owner: Object | None) -> Plane:
        x, y, _, origin = np.array(world_from_local, dtype=np.float64)[:3].T
        normal = np.cross(x, y)
        if not np.isfinite([*normal, *origin]).all() or not normal.any():
            raise QuatRigError(
                "plane_object is scaled to zero, so it has no plane: give it some size"
            )
        return cls(origin, normal / length(normal), owner)

    @property
    def mirror(self) -> Floats:
        """The affine matrix of the reflection in it."""
        return mirror_matrix(self.normal, self.point)
