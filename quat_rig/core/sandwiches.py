"""The four linear maps that a quaternion `q` defines on mass-points, and their matrices.

Matrices have shape `(..., 4, 4)` and act on columns `(w, x, y, z)`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.arrays import Floats
from .kernels import conjugate, product


def left(q: ArrayLike, p: ArrayLike) -> Floats:
    """The map L: `q p`."""
    q, p = _operands(q, p)
    return product(q, p)


def right(q: ArrayLike, p: ArrayLike) -> Floats:
    """The map R: `p q`."""
    q, p = _operands(q, p)
    return product(p, q)


def sandwich_s(q: ArrayLike, p: ArrayLike) -> Floats:
    """The map S: `q p q*`. It turns the plane across the axis of `q`: a rotation."""
    q, p = _operands(q, p)
    return product(product(q, p), conjugate(q))


def sandwich_t(q: ArrayLike, p: ArrayLike) -> Floats:
    """The map T: `q p q`. It turns the plane of the mass and the axis: mirror or perspective.

    >>> sandwich_t([0, 0, 0, 1], [0, 1, 2, 3]).tolist()  # N v N mirrors v in the XY plane
    [0.0, 1.0, 2.0, -3.0]
    """
    q, p = _operands(q, p)
    return product(product(q, p), q)


def left_matrix(q: ArrayLike) -> Floats:
    """The matrix of `left`."""
    return _matrix_of(left, q)


def right_matrix(q: ArrayLike) -> Floats:
    """The matrix of `right`."""
    return _matrix_of(right, q)


def sandwich_s_matrix(q: ArrayLike) -> Floats:
    """The matrix of `sandwich_s`."""
    return _matrix_of(sandwich_s, q)


def sandwich_t_matrix(q: ArrayLike) -> Floats:
    """The matrix of `sandwich_t`."""
    return _matrix_of(sandwich_t, q)


def rotate_vectors(q: ArrayLike, vectors: ArrayLike) -> Floats:
    """`vectors` `(..., 3)` turned by the rotation `q`, whatever its length.

    >>> rotate_vectors([0, 0, 0, 1], [1, 2, 3]).tolist()
    [-1.0, -2.0, 3.0]
    """
    q, vectors = checks.rotation(q, "q"), checks.finite(vectors, "vectors", 3)
    checks.broadcast(q=q.shape[:-1], vectors=vectors.shape[:-1])
    matrix = sandwich_s_matrix(q)[..., 1:, 1:]
    if matrix.ndim == 2:
        return vectors @ matrix.T
    return np.asarray(np.einsum("...ij,...j->...i", matrix, vectors))


def _operands(q: ArrayLike, p: ArrayLike) -> tuple[Floats, Floats]:
    q, p = checks.finite(q, "q", 4), checks.finite(p, "p", 4)
    checks.broadcast(q=q.shape[:-1], p=p.shape[:-1])
    return q, p


def _matrix_of(linear_map: Callable[[Floats, Floats], Floats], q: ArrayLike) -> Floats:
    """The columns are the images of O, i, j and k."""
    return linear_map(checks.finite(q, "q", 4)[..., None, :], np.eye(4)).swapaxes(-1, -2)
