"""The picture of the plane that Mirror or Perspective would use."""

from typing import Any

import numpy as np

from ...quat_rig.base.arrays import Floats
from ...quat_rig.scene.evaluation import Snapshot
from ...quat_rig.scene.objects.planes import PlaneChoice
from .shapes import Color, Picture, plane_across

MIRROR, PERSPECTIVE = (0.3, 0.8, 1.0, 1.0), (0.5, 1.0, 0.7, 1.0)
_LINES = 9


def plane_picture(options: Any, scene: Any, near: Floats, size: float, color: Color) -> Picture:
    """A square of the plane in `options`, `size` to each side of its nearest point to `near`."""
    arguments = (options.plane, options.plane_object, options.plane_point, options.plane_normal)
    plane, picture = (
        PlaneChoice.of(*arguments, scene).at(Snapshot()),
        Picture(is_hidden_by_objects=True),
    )
    centre = near - (near - plane.point) @ plane.normal * plane.normal
    axes = size * plane_across(plane.normal)
    outline = centre + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) @ axes
    picture.quad(outline[:4], (*color[:3], 0.12))
    rows = centre + np.linspace(-1, 1, _LINES)[:, None, None] * axes
    picture.lines(rows - axes[::-1], rows + axes[::-1], (*color[:3], 0.3))
    picture.path(outline, color, 2.0)
    picture.lines(centre, centre + 0.3 * size * plane.normal, color, 2.0)
    return picture
