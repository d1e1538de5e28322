"""Perspective and parallel projection, as sandwiches with a plane's unit normal `N`."""

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.arrays import Floats, Ints, dot, join, length, unit
from ..base.errors import QuatRigError
from . import kernels
from .kernels import product
from .mirrors import mirror_vectors
from .sandwiches import sandwich_t, sandwich_t_matrix

# How far a matrix may be from a perspective: well above float32 rounding.
_MATRIX_SLACK = 1e-3
# A cosine this small is the rounding of a right angle.
_EDGE_ON = 1e-12


def perspective_sandwich(normal: ArrayLike, angle: ArrayLike, vectors: ArrayLike) -> Floats:
    """`q v q` with `q = exp(-θ N / 2)`, for `vectors` `(..., 3)` from the eye to points.

    The mass is `depth · sin θ`. The location is the image on a plane at the distance `csc θ`,
    less `E - (cot θ - csc θ) N`. At θ = π the map is the mirror.
    """
    v = join(0.0, checks.finite(vectors, "vectors", 3))
    return sandwich_t(_half_turned(normal, angle), v)


def perspective_matrix(normal: ArrayLike, angle: ArrayLike) -> Floats:
    """The orthogonal matrix `(..., 4, 4)` of `perspective_sandwich`, for columns `(w, x, y, z)`."""
    return sandwich_t_matrix(_half_turned(normal, angle))


def perspective_parameters(matrix: ArrayLike) -> tuple[Floats, Floats]:
    """The unit normal and the angle, 0 to π, of a `perspective_matrix`."""
    m = checks.finite(matrix, "matrix", 4, 4)
    cosine, lean = m[..., 0, 0], (m[..., 0, 1:] - m[..., 1:, 0]) / 2  # sin θ N
    # Towards a half turn the sine vanishes, and the part that mirrors gives the normal.
    outer = np.eye(3) - m[..., 1:, 1:]
    largest = np.argmax(np.diagonal(outer, axis1=-2, axis2=-1), axis=-1)
    row = np.take_along_axis(outer, largest[..., None, None], axis=-2)[..., 0, :]
    normal = unit(np.where(cosine[..., None] < 0, kernels.align(row, lean), lean), kernels.X_AXIS)
    angle = np.arctan2(length(lean), cosine)
    if (np.abs(perspective_matrix(normal, angle) - m) > _MATRIX_SLACK).any():
        raise QuatRigError("matrix must be a perspective, but it also turns or scales")
    return normal, np.asarray(angle)


def perspective(
    points: ArrayLike, eye: ArrayLike, plane_point: ArrayLike, normal: ArrayLike
) -> Floats:
    """The images of `points` `(..., 3)` on a plane, as mass-points whose mass is their depth.

    Mass 0 has no image, and a negative mass is behind the eye.

    >>> perspective([1, 2, 5], (0, 0, 10), (0, 0, 0), (0, 0, 1)).round(9).tolist()  # at (2, 4, 0)
    [5.0, 10.0, 20.0, 0.0]
    """
    points, matrix = (
        checks.finite(points, "points", 3),
        projection_matrix(eye, plane_point, normal),
    )
    checks.broadcast(points=points.shape[:-1], eye=matrix.shape[:-2])
    if matrix.ndim == 2:
        return np.asarray(points @ matrix[:, 1:].T + matrix[:, 0])
    return np.asarray(np.einsum("...ij,...j->...i", matrix, join(1.0, points)))


def projection_matrix(eye: ArrayLike, plane_point: ArrayLike, normal: ArrayLike) -> Floats:
    """The matrix `(..., 4, 4)` of `perspective`, for mass-points as columns."""
    eye, through = checks.finite(eye, "eye", 3), checks.finite(plane_point, "plane_point", 3)
    n = checks.direction(normal, "normal")
    checks.broadcast(eye=eye.shape[:-1], plane_point=through.shape[:-1], normal=n.shape[:-1])
    signed = dot(through - eye, n)[..., None]
    if (np.abs(signed) <= _EDGE_ON * length(through - eye)[..., None]).any():
        raise QuatRigError("eye must not be on the plane, where it would see only an edge")
    n, distance = np.sign(signed) * n, np.abs(signed)
    # The vectors from the eye to O, i, j and k, through the sandwich for θ = π/2: (depth, v⊥).
    from_eye = np.eye(4, 3, -1) - np.eye(4, 1) * eye[..., None, :]
    seen = sandwich_t(join(1.0, -n)[..., None, :], join(0.0, from_eye)) / 2
    foot = (eye + distance * n)[..., None, :]
    images = join(seen[..., 0], seen[..., :1] * foot + distance[..., None] * seen[..., 1:])
    return images.swapaxes(-1, -2)


def frontmost(p: ArrayLike) -> Ints:
    """Which of the images `(..., n, 4)` on one ray hides the others, or -1 if none is in view."""
    mass = np.atleast_2d(checks.finite(p, "p", 4))[..., 0]
    return np.where((mass > 0).any(axis=-1), np.where(mass > 0, mass, np.inf).argmin(axis=-1), -1)


def rotorperspective(
    normal: ArrayLike, left_angle: ArrayLike, right_angle: ArrayLike, p: ArrayLike
) -> Floats:
    """`exp(a N) p exp(b N)`: the perspective for θ = -(a + b), and then a turn by `a - b`."""
    n, p = checks.direction(normal, "normal"), checks.finite(p, "p", 4)
    a, b = checks.finite(left_angle, "left_angle"), checks.finite(right_angle, "right_angle")
    checks.broadcast(normal=n.shape[:-1], left_angle=a.shape, right_angle=b.shape, p=p.shape[:-1])
    return product(product(kernels.about(n, 2 * a), p), kernels.about(n, 2 * b))


def split_sandwich(p: ArrayLike, q: ArrayLike) -> tuple[Floats, Floats]:
    """The `l` and the unit `s` for which `p x q` is `left(l, sandwich_s(s, x))` for every `x`."""
    p, (direction, size) = checks.finite(p, "p", 4), checks.nonzero(q, "q", 4)
    checks.broadcast(p=p.shape[:-1], q=direction.shape[:-1])
    return product(p, direction) * size[..., None], kernels.conjugate(direction)


def orthogonal_projection(normal: ArrayLike, vectors: ArrayLike) -> Floats:
    """`(v + N v N) / 2`: `vectors` `(..., 3)` without their part along the `normal`."""
    return stretch(normal, 0.0, vectors)


def stretch(normal: ArrayLike, factor: ArrayLike, vectors: ArrayLike) -> Floats:
    """`vectors` `(..., 3)` with their part along the `normal` scaled by `factor`."""
    v, factor = checks.finite(vectors, "vectors", 3), checks.finite(factor, "factor")
    mirrored = mirror_vectors(normal, v)
    checks.broadcast(vectors=mirrored.shape[:-1], factor=factor.shape)
    return np.asarray((v + mirrored) / 2 + factor[..., None] * (v - mirrored) / 2)


def parallel_projection(normal: ArrayLike, direction: ArrayLike, vectors: ArrayLike) -> Floats:
    """`vectors` `(..., 3)` moved along `direction` until they lie across the `normal`."""
    n, w = (
        join(0.0, checks.direction(*each))
        for each in ((normal, "normal"), (direction, "direction"))
    )
    v = join(0.0, checks.finite(vectors, "vectors", 3))
    checks.broadcast(normal=n.shape[:-1], direction=w.shape[:-1], vectors=v.shape[:-1])
    height, slope = (-(product(each, n) + product(n, each))[..., :1] / 2 for each in (v, w))
    if (np.abs(slope) < _EDGE_ON).any():
        raise QuatRigError("direction must not lie in the plane, which it would never reach")
    return np.asarray(v[..., 1:] - height / slope * w[..., 1:])


def _half_turned(normal: ArrayLike, angle: ArrayLike) -> Floats:
    n, angle = checks.direction(normal, "normal"), checks.finite(angle, "angle")
    checks.broadcast(normal=n.shape[:-1], angle=angle.shape)
    return kernels.about(n, -angle)
