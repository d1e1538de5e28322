"""Reflection, as sandwiches with the unit normal `N` of a plane."""

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.arrays import Floats, join, length, unit
from ..base.errors import QuatRigError
from . import kernels
from .conversions import as_axis_angle
from .kernels import product

_ORIGIN = np.array(kernels.IDENTITY)
_WORLD_ORIGIN = (0.0, 0.0, 0.0)
# How far a matrix may be from a mirror: well above float32 rounding, below any real scale.
_MATRIX_SLACK = 1e-3
_LINED_UP = 1e-9


def mirror_vectors(normal: ArrayLike, vectors: ArrayLike) -> Floats:
    """`N v N`: the directions `(..., 3)` mirrored in a plane with this `normal`.

    >>> mirror_vectors([0, 0, 2], [1, 2, 3]).tolist()
    [1.0, 2.0, -3.0]
    """
    n, v = _unit_vector(normal, "normal"), join(0.0, checks.finite(vectors, "vectors", 3))
    checks.broadcast(normal=n.shape[:-1], vectors=v.shape[:-1])
    return product(product(n, v), n)[..., 1:].copy()


def mirror_points(
    normal: ArrayLike, points: ArrayLike, plane_point: ArrayLike = _WORLD_ORIGIN
) -> Floats:
    """`N (P - 2O) N`: `points` `(..., 3)` mirrored in the plane through `plane_point`.

    Without the `- 2O`, the mass would change sign, and the sandwich would be a half turn.
    """
    n, points = _unit_vector(normal, "normal"), checks.finite(points, "points", 3)
    through = checks.finite(plane_point, "plane_point", 3)
    checks.broadcast(normal=n.shape[:-1], points=points.shape[:-1], plane_point=through.shape[:-1])
    image = product(product(n, join(1.0, points - through) - 2 * _ORIGIN), n)
    return np.asarray(through + image[..., 1:] / image[..., :1])


def mirror_orientation(
    normal: ArrayLike, q: ArrayLike, flip_axis: ArrayLike = kernels.X_AXIS
) -> Floats:
    """`N q F*`: `q` mirrored, and flipped along one of its own axes to stay right-handed."""
    n, q, f = (
        _unit_vector(normal, "normal"),
        checks.rotation(q, "q"),
        _unit_vector(flip_axis, "flip_axis"),
    )
    checks.broadcast(normal=n.shape[:-1], q=q.shape[:-1], flip_axis=f.shape[:-1])
    return product(product(n, q), -f)


def mirror_matrix(normal: ArrayLike, plane_point: ArrayLike = _WORLD_ORIGIN) -> Floats:
    """The affine matrix `(..., 4, 4)` of a mirror, for Blender's columns `(x, y, z, 1)`."""
    shift = mirror_points(normal, _WORLD_ORIGIN, plane_point)
    matrix = np.zeros((*shift.shape[:-1], 4, 4))
    matrix[..., :3, :3] = mirror_vectors(
        checks.direction(normal, "normal")[..., None, :], np.eye(3)
    )
    matrix[..., :3, 3], matrix[..., 3, 3] = shift, 1.0
    return matrix


def mirror_plane(matrix: ArrayLike) -> tuple[Floats, Floats]:
    """The unit normal of a `mirror_matrix`, and its plane's point nearest to the origin.

    Of the two normals, it is the one whose largest component is positive.
    """
    matrix = checks.finite(matrix, "matrix", 4, 4)
    outer = (
        np.eye(3) - matrix[..., :3, :3]
    ) / 2  # N Nᵀ: each row is a multiple of N, signs and all
    largest = np.argmax(np.diagonal(outer, axis1=-2, axis2=-1), axis=-1)
    normal = unit(
        np.take_along_axis(outer, largest[..., None, None], axis=-2)[..., 0, :], kernels.X_AXIS
    )
    point = matrix[..., :3, 3] / 2
    slack = _MATRIX_SLACK * np.maximum(np.abs(matrix).max(axis=-2, keepdims=True), 1.0)
    if (np.abs(mirror_matrix(normal, point) - matrix) > slack).any():
        raise QuatRigError("matrix must be a mirror, but it also turns, slides or scales")
    return normal, point


def as_mirrors(q: ArrayLike) -> tuple[Floats, Floats]:
    """Two unit normals for which `from_mirrors` is the rotation `q`. There are many such pairs."""
    axis, angle = as_axis_angle(q)
    first = kernels.perpendicular(axis)
    return first, product(kernels.about(axis, angle), join(0.0, first))[..., 1:].copy()


def carry_frame(start: ArrayLike, points: ArrayLike, tangents: ArrayLike) -> Floats:
    """The orientation `start`, carried along a curve without a twist, by two mirrors a step.

    `points` and `tangents` are `(n, 3)`, and the result is `(n, 4)`. The first mirror takes a
    point to the next, and the second lines the mirrored tangent up with the tangent there. Half
    the step gives a sixteenth of the error (Wang, Jüttler, Zheng and Liu, 2008).

    >>> carry_frame([1, 0, 0, 0], [[1, 0, 0], [0, 1, 0]], [[0, 1, 0], [-1, 0, 0]]).round(3).tolist()
    [[1.0, 0.0, 0.0, 0.0], [0.707, 0.0, 0.0, 0.707]]
    """
    q = checks.rotation(checks.single(start, "start", 4), "start")
    x, t = checks.finite(points, "points", 3), checks.direction(tangents, "tangents")
    if x.ndim != 2 or x.shape != t.shape or not len(x):
        raise QuatRigError(
            f"points and tangents must both have shape (n, 3), but got {x.shape} and {t.shape}"
        )
    # Without a step, or without a tangent left to line up, any mirror that does no harm serves.
    first = join(0.0, unit(np.diff(x, axis=0), t[:-1]))
    missing = t[1:] - product(product(first, join(0.0, t[:-1])), first)[:, 1:]
    missing[length(missing) < _LINED_UP] = 0.0
    turns = product(join(0.0, unit(missing, kernels.perpendicular(t[1:]))), first)
    turns = kernels.align(turns, _ORIGIN)
    return kernels.running_products(np.vstack([q, turns])) + 0.0


def rotoreflect(normal: ArrayLike, angle: ArrayLike, vectors: ArrayLike) -> Floats:
    """`vectors` `(..., 3)` mirrored, and turned by `angle` about the `normal`, in one sandwich."""
    axis, angle = checks.direction(normal, "normal"), checks.finite(angle, "angle")
    v = join(0.0, checks.finite(vectors, "vectors", 3))
    checks.broadcast(normal=axis.shape[:-1], angle=angle.shape, vectors=v.shape[:-1])
    left, right = kernels.about(axis, np.pi + angle), kernels.about(axis, np.pi - angle)
    return product(product(left, v), right)[..., 1:].copy()


def _unit_vector(value: ArrayLike, name: str) -> Floats:
    return join(0.0, checks.direction(value, name))
