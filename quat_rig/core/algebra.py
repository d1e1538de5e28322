"""The algebra of quaternions, on arrays of shape `(..., 4)` in the order `(w, x, y, z)`."""

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.arrays import Floats, join
from ..base.errors import QuatRigError
from . import kernels


def multiply(p: ArrayLike, q: ArrayLike) -> Floats:
    """The product `p q`. As a rotation it applies `q` first.

    >>> multiply([0, 1, 0, 0], [0, 0, 1, 0]).tolist()  # i j = k
    [0.0, 0.0, 0.0, 1.0]
    """
    p, q = checks.shaped(p, "p", 4), checks.shaped(q, "q", 4)
    checks.broadcast(p=p.shape[:-1], q=q.shape[:-1])
    with np.errstate(invalid="ignore", over="ignore"):
        result = kernels.product(p, q)
        # Bad input always reaches the result, and a dot product is the quickest pass over it.
        suspect = not np.isfinite(np.vdot(result, result))
    if suspect and not np.isfinite(result).all():
        checks.finite(p, "p")
        checks.finite(q, "q")
        raise QuatRigError("p and q are too large to multiply: normalize them first")
    return result


def conjugate(q: ArrayLike) -> Floats:
    """`q*`: the vector part negated. For a unit `q` it is the opposite rotation."""
    return kernels.conjugate(checks.finite(q, "q", 4))


def norm(q: ArrayLike) -> Floats:
    """The length `|q|`, of shape `(...)`."""
    return np.asarray(np.hypot.reduce(checks.finite(q, "q", 4), axis=-1))


def normalize(q: ArrayLike) -> Floats:
    """`q / |q|`: the same rotation, at unit length."""
    return checks.rotation(q, "q")


def inverse(q: ArrayLike) -> Floats:
    """`q* / |q|²`, whose product with `q` is 1."""
    direction, size = checks.nonzero(q, "q", 4)
    return kernels.conjugate(direction) / size[..., None]


def exp(q: ArrayLike) -> Floats:
    """The exponential. For a unit vector `N`, `exp(θ N) = cos θ + N sin θ`."""
    q = checks.finite(q, "q", 4)
    return _scaled_by_exp(kernels.from_rotation_vector(2 * q[..., 1:]), q[..., 0], "exp(q)")


def log(q: ArrayLike) -> Floats:
    """The logarithm `(ln |q|, θ N)`, with θ from 0 to π.

    Every `N` suits a negative real number; the X axis is returned.
    """
    direction, size = checks.nonzero(q, "q", 4)
    axis, angle = kernels.axis_angle(direction)
    return join(np.log(size), axis * (angle / 2)[..., None])


def power(q: ArrayLike, exponent: ArrayLike) -> Floats:
    """`exp(exponent log q)`: for a unit `q`, that multiple of its rotation.

    >>> power([0, 0, 0, 1], 0.5).round(4).tolist()  # half of a half turn
    [0.7071, 0.0, 0.0, 0.7071]
    """
    logarithm, exponent = log(q), checks.finite(exponent, "exponent")
    checks.broadcast(q=logarithm.shape[:-1], exponent=exponent.shape)
    scaled = logarithm * exponent[..., None]
    direction = kernels.from_rotation_vector(2 * scaled[..., 1:])
    return _scaled_by_exp(direction, scaled[..., 0], "q to this exponent")


def angle_between(p: ArrayLike, q: ArrayLike) -> Floats:
    """The angle in radians, 0 to π, between two orientations of any sign and length."""
    p, q = checks.rotation(p, "p"), checks.rotation(q, "q")
    checks.broadcast(p=p.shape[:-1], q=q.shape[:-1])
    return kernels.gap(p, q)


def _scaled_by_exp(direction: Floats, log_length: Floats, name: str) -> Floats:
    if (log_length > np.log(np.finfo(np.float64).max)).any():
        raise QuatRigError(f"{name} is too large for a float: use a smaller argument")
    return np.asarray(direction * np.exp(log_length)[..., None])
