"""Rotations made from several things, or split into parts."""

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.arrays import Floats, dot, join, length, unit
from ..base.errors import QuatRigError
from . import kernels
from .conversions import from_matrix

# A part this small, relative to the whole, is rounding noise.
_NEGLIGIBLE = 1e-12


def mean(q: ArrayLike, weights: ArrayLike = 1.0) -> Floats:
    """The weighted mean, with `w ≥ 0`, of rotations `(..., n, 4)` of any sign and length.

    It has the least weighted sum of squared distances between rotation matrices.

    >>> mean([[1, 0, 0, 0], [-0.5, -0.5, -0.5, -0.5]]).round(4).tolist()
    [0.866, 0.2887, 0.2887, 0.2887]
    """
    q, weights = np.atleast_2d(checks.rotation(q, "q")), checks.finite(weights, "weights")
    weights = np.broadcast_to(weights, checks.broadcast(q=q.shape[:-1], weights=weights.shape))
    if (weights < 0).any() or not weights.any(axis=-1).all():
        raise QuatRigError("weights must not be negative, and at least one must be above 0")
    # Each q qᵀ is the same for both signs.
    scatter = (q * weights[..., None]).swapaxes(-1, -2) @ q
    principal = np.linalg.eigh(scatter)[1][..., -1]
    return kernels.align(principal, np.array(kernels.IDENTITY))


def swing_twist(q: ArrayLike, axis: ArrayLike) -> tuple[Floats, Floats]:
    """`q` as `swing * twist`: a twist about `axis`, and then a swing about an axis across it.

    A half turn across `axis` can be split in many ways; it is taken to have no twist.
    """
    q, axis = checks.rotation(q, "q"), checks.direction(axis, "axis")
    checks.broadcast(q=q.shape[:-1], axis=axis.shape[:-1])
    along = join(q[..., 0], dot(q[..., 1:], axis)[..., None] * axis)
    twist = np.where(length(along)[..., None] > _NEGLIGIBLE, unit(along), kernels.IDENTITY)
    return kernels.product(q, kernels.conjugate(twist)), twist


def nearest_rotation(matrix: ArrayLike) -> Floats:
    """The unit quaternion whose matrix is nearest to `matrix` `(..., 3, 3)`.

    It removes drift, scale and shear, and favours no axis.
    """
    left, stretch, right = np.linalg.svd(checks.finite(matrix, "matrix", 3, 3))
    if (stretch[..., 1] <= _NEGLIGIBLE * stretch[..., 0]).any():
        raise QuatRigError("matrix must span a plane at least, but it flattens space to a line")
    # A mirror is undone along the axis that is stretched least.
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return from_matrix(left @ right)


def from_mirrors(first: ArrayLike, second: ArrayLike) -> Floats:
    """The rotation made by mirroring in the planes with these normals `(..., 3)`, in turn.

    It is about the line where the planes meet, by twice the angle from `first` to `second`.
    """
    first, second = checks.direction(first, "first"), checks.direction(second, "second")
    checks.broadcast(first=first.shape[:-1], second=second.shape[:-1])
    return -kernels.product(join(0.0, second), join(0.0, first))
