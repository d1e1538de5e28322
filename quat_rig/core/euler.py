"""Blender's six Euler orders.

Angles are always stored as `(x, y, z)`; the order names the axis that turns first.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.arrays import Floats
from . import euler_kernels

EULER_ORDERS = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")

# Nearer to gimbal lock than this, the split between the outer angles is rounding noise.
_LOCKED = 1e-12


def from_euler(angles: ArrayLike, order: str = "XYZ") -> Floats:
    """The unit quaternion of Euler `angles` `(..., 3)` in radians.

    >>> from_euler([np.pi / 2, 0, np.pi / 2]).round(4).tolist()
    [0.5, 0.5, 0.5, 0.5]
    """
    checks.one_of(order, "order", EULER_ORDERS)
    return euler_kernels.rotation(checks.finite(angles, "angles", 3), order)


def as_euler(q: ArrayLike, order: str = "XYZ", near: ArrayLike | None = None) -> Floats:
    """Euler angles `(..., 3)` in radians.

    They lie within ±π, and the middle one within ±π/2. With `near`, they are instead the
    equivalent angles closest to those, which keeps a sequence free of jumps.
    """
    checks.one_of(order, "order", EULER_ORDERS)
    q = checks.rotation(q, "q")
    if near is None:
        angles = euler_kernels.principal(q, order, np.zeros(3), _LOCKED)
        return angles - euler_kernels.whole_turns(angles)
    near = checks.finite(near, "near", 3)
    checks.broadcast(q=q.shape[:-1], near=near.shape[:-1])
    angles = euler_kernels.principal(q, order, near, _LOCKED)
    sign, offset = euler_kernels.equivalence(angles, near, order)
    return sign * angles + offset
