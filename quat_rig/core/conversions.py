"""Between unit quaternions and matrices, axis-angle, rotation vectors and pairs of vectors."""

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.arrays import Floats, dot, length, unit
from ..base.errors import QuatRigError
from . import kernels
from .sandwiches import sandwich_s_matrix

# How far `MᵀM` may be from the identity: well above float32 rounding, below any real scale.
_ORTHOGONALITY_SLACK = 1e-3
# Below this length a cross product of unit vectors is rounding noise, not an axis.
_PARALLEL = 1e-15


def from_axis_angle(axis: ArrayLike, angle: ArrayLike) -> Floats:
    """The rotation by `angle` `(...)` radians about `axis` `(..., 3)`, of any length.

    >>> from_axis_angle([0, 0, 2], np.pi / 2).round(4).tolist()
    [0.7071, 0.0, 0.0, 0.7071]
    """
    axis, angle = checks.direction(axis, "axis"), checks.finite(angle, "angle")
    checks.broadcast(axis=axis.shape[:-1], angle=angle.shape)
    return kernels.about(axis, angle)


def as_axis_angle(q: ArrayLike) -> tuple[Floats, Floats]:
    """The unit axis `(..., 3)` and the angle `(...)`, 0 to π. No turn has the X axis."""
    q = checks.rotation(q, "q")
    return kernels.axis_angle(kernels.align(q, np.array(kernels.IDENTITY)))


def from_rotation_vector(vector: ArrayLike) -> Floats:
    """The rotation about `vector` `(..., 3)` by its length in radians."""
    return kernels.from_rotation_vector(checks.finite(vector, "vector", 3))


def as_rotation_vector(q: ArrayLike) -> Floats:
    """The axis times the angle, of shape `(..., 3)` and at most π long."""
    axis, angle = as_axis_angle(q)
    return axis * angle[..., None]


def as_matrix(q: ArrayLike) -> Floats:
    """The rotation matrix `(..., 3, 3)`, for column vectors."""
    return sandwich_s_matrix(checks.rotation(q, "q"))[..., 1:, 1:].copy()


def from_matrix(matrix: ArrayLike) -> Floats:
    """The unit quaternion, with `w ≥ 0`, of a rotation matrix `(..., 3, 3)`."""
    m = checks.finite(matrix, "matrix", 3, 3)
    transposed = m.swapaxes(-1, -2)
    if (np.abs(transposed @ m - np.eye(3)) > _ORTHOGONALITY_SLACK).any():
        raise QuatRigError("matrix must be a rotation, but it scales or shears: normalize it")
    if (np.linalg.det(m) < 0).any():
        raise QuatRigError("matrix must be a rotation, but it mirrors: negate one of its axes")
    trace = np.trace(m, axis1=-2, axis2=-1)
    outer = np.empty((*m.shape[:-2], 4, 4))  # 4 q qᵀ: each row is a multiple of q
    outer[..., 0, 0] = 1 + trace
    outer[..., 0, 1:] = outer[..., 1:, 0] = (m - transposed)[..., [2, 0, 1], [1, 2, 0]]
    outer[..., 1:, 1:] = m + transposed + (1 - trace)[..., None, None] * np.eye(3)
    # The row of the largest component cannot vanish, even at a half turn.
    largest = np.argmax(np.diagonal(outer, axis1=-2, axis2=-1), axis=-1)
    row = np.take_along_axis(outer, largest[..., None, None], axis=-2)[..., 0, :]
    return kernels.align(unit(row), np.array(kernels.IDENTITY))


def shortest_arc(start: ArrayLike, end: ArrayLike) -> Floats:
    """The least rotation that turns the direction `start` `(..., 3)` to `end`.

    Opposite directions get a half turn about some axis across them.
    """
    start, end = checks.direction(start, "start"), checks.direction(end, "end")
    checks.broadcast(start=start.shape[:-1], end=end.shape[:-1])
    cosine = dot(start, end)
    # Removing the parallel part first keeps the axis accurate for nearly opposite vectors.
    normal = np.cross(start, end - np.sign(cosine)[..., None] * start)
    sine = length(normal)
    axis = np.where(sine[..., None] > _PARALLEL, unit(normal), kernels.perpendicular(start))
    return kernels.about(axis, np.arctan2(sine, cosine))
