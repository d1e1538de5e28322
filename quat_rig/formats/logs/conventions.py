"""The axes that logs are written in."""

import numpy as np

from ...base.arrays import Floats
from ...core.kernels import IDENTITY, conjugate, product
from ...motion.turns import turned

_HALF = np.sqrt(0.5)
_X_90, _X_MINUS_90, _X_180 = (_HALF, _HALF, 0, 0), (_HALF, -_HALF, 0, 0), (0, 1, 0, 0)

# The turn from the log's world to Blender's, and from Blender's own axes to the log's body.
AXES = {
    "BLENDER": (IDENTITY, IDENTITY),
    "Y_UP": (_X_90, _X_MINUS_90),
    "NED": ((0, _HALF, _HALF, 0), _X_180),
    "CV_CAMERA": (IDENTITY, _X_180),
    "CV_WORLD": (_X_MINUS_90, _X_180),
    "GL_CAMERA": (_X_90, IDENTITY),
}


def from_log_axes(axes: str, q: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Orientations and positions of a log in one of `AXES`, in Blender's."""
    world, body = np.array(AXES[axes], dtype=np.float64)
    return product(product(world, q), body), turned(world, points)


def to_log_axes(axes: str, q: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The reverse of `from_log_axes`."""
    world, body = conjugate(np.array(AXES[axes], dtype=np.float64))
    return product(product(world, q), body), turned(world, points)
