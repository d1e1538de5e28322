"""One projection onto a plane, as a matrix that the core's sandwiches give."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Floats, blocks, dot, length
from ...base.errors import UneditableError
from ...core import orthogonal_projection, parallel_projection, projection_matrix
from ...scene.objects.cameras import Eye
from ...scene.objects.planes import Plane

# Faces are clipped where they would be magnified more than this.
_MOST_MAGNIFIED = 1000.0
# A vertex that a clip made is on the near plane but for float32 rounding.
_ON_NEAR_PLANE = 0.5


@dataclass(frozen=True)
class Projector:
    """`matrix` takes `(x, y, z, 1)` to the image (times the depth, in perspective) and depth."""

    matrix: Floats  # (4, 4): the depth is the last row
    eye: Floats | None  # of a perspective
    back: Floats  # the way towards the eye that leaves the plane by one unit, for parallel rays
    distance: float  # from the eye to the plane, for a perspective
    relief: float

    @classmethod
    def of(cls, plane: Plane, eye: Eye | None, projection: str, relief: float) -> Projector:
        """The projector for one of Project's projections."""
        if eye and projection == "PERSPECTIVE" and not eye.is_parallel:
            distance = abs(float(eye.distance_to(plane)))
            if relief >= distance:
                raise UneditableError(
                    f"the relief would reach {eye.name}; make it thinner than {distance:g}"
                )
            # From the core's (w, x, y, z) to Blender's (x, y, z, w).
            matrix = np.roll(
                projection_matrix(eye.position, plane.point, plane.normal), (-1, -1), (0, 1)
            )
            return cls(matrix, eye.position, np.zeros(3), distance, relief)
        start = eye.position if eye else plane.point
        if eye and projection != "ORTHOGONAL":
            eye.check_reaches(plane)
            ray, linear = eye.forward, parallel_projection(plane.normal, eye.forward, np.eye(3)).T
        else:
            ray = plane.normal * (1.0 if dot(plane.point - start, plane.normal) > 0 else -1.0)
            linear = orthogonal_projection(plane.normal, np.eye(3)).T
        matrix = np.vstack(
            [
                np.column_stack([linear, plane.point - linear @ plane.point]),
                [*ray, -dot(ray, start)],
            ]
        )
        return cls(matrix, None, -ray / abs(dot(ray, plane.normal)), 0.0, relief)

    @property
    def near(self) -> float:
        """The least depth that has an image."""
        return -np.inf if self.eye is None else self.distance / _MOST_MAGNIFIED

    def near_plane(self, world_from_local: Floats) -> tuple[Floats, Floats]:
        """A point and the normal of the plane at the `near` depth, in an object's own space."""
        depth = self.matrix[3] @ world_from_local
        size = length(depth[:3])
        return depth[:3] * (self.near - depth[3]) / size**2, depth[:3] / size

    def flatten(self, points: Any, world_from_local: Floats) -> Flattened:
        """The images, in the world, of `points` `(n, 3)`."""
        matrix = self.matrix @ world_from_local
        images, depths = np.empty((len(points), 3), np.float32), np.empty(len(points))
        for block in blocks(len(points)):
            seen = matrix[:, :3] @ points[block].T + matrix[:, 3:]
            depths[block] = seen[3]
            if self.eye is not None:
                seen[:3] /= np.maximum(seen[3], _ON_NEAR_PLANE * self.near)
            for axis in range(3):
                images[block, axis] = seen[axis]
        if not np.isfinite(depths).all():
            raise UneditableError("one of its vertices is not a number")
        if depths.max(initial=-np.inf) <= self.near:
            raise UneditableError("it is behind the eye; move it to the plane's side of the eye")
        return Flattened(self, images, depths)


@dataclass
class Flattened:
    """Images on the plane, and the depths that they came from."""

    projector: Projector
    points: Any
    depths: Floats

    @property
    def is_clipped(self) -> bool:
        """Whether some vertex is too near to the eye's plane, or behind it."""
        return bool(self.depths.min() < _ON_NEAR_PLANE * self.projector.near)

    def add_relief(self, nearest: float, farthest: float) -> None:
        """Lift each point along its ray: by the whole relief at `nearest`, not at `farthest`."""
        projector = self.projector
        if not projector.relief or nearest == farthest:
            return
        if projector.eye is None:
            share = (farthest - self.depths) / (farthest - nearest)
            self.points += np.outer(share, projector.relief * projector.back)
            return
        # Going by the reciprocal of the depth keeps flat faces flat.
        share = (1 / self.depths - 1 / farthest) / (1 / nearest - 1 / farthest)
        closer = 1 + share * projector.relief / (projector.distance - projector.relief)
        self.points = (projector.eye + (self.points - projector.eye) / closer[:, None]).astype(
            np.float32
        )
