"""Quaternion formulas on trusted arrays. The public functions check arguments and call these."""

import numpy as np

from ..base.arrays import BLOCK_ROWS, Floats, blocks, dot, join, length, unit

IDENTITY = (1.0, 0.0, 0.0, 0.0)
X_AXIS = (1.0, 0.0, 0.0)


def product(p: Floats, q: Floats) -> Floats:
    """The product `p q`.

    With a quaternion read as two complex numbers, `a + b j`, the product is
    `(a c - b d*) + (a d + b c*) j`: four NumPy products in place of sixteen.
    """
    if p.ndim == q.ndim == 1:
        # For one pair, setting up the arrays would take ten times as long as the sums.
        (w, x, y, z), (a, b, c, d) = p.tolist(), q.tolist()
        first = complex(w, x) * complex(a, b) - complex(y, z) * complex(c, -d)
        second = complex(w, x) * complex(c, d) + complex(y, z) * complex(a, -b)
        return np.array([first.real, first.imag, second.real, second.imag])
    shape = np.broadcast_shapes(p.shape, q.shape)
    left, right = (
        np.ascontiguousarray(np.broadcast_to(factor, shape)).reshape(-1, 4).view(np.complex128)
        for factor in (p, q)
    )
    result = np.empty_like(left)
    for block in blocks(len(result), 2 * BLOCK_ROWS):
        (a, b), (c, d) = left[block].T, right[block].T
        np.subtract(a * c, b * d.conj(), out=result[block, 0])
        np.add(a * d, b * c.conj(), out=result[block, 1])
    return result.view(np.float64).reshape(shape)


def running_products(turns: Floats) -> Floats:
    """For unit `turns` `(n, 4)`, the rotation of all up to each, applied in order."""
    products = turns.copy()
    # Doubling the reach of each product gives them all in log n steps.
    for reach in 2 ** np.arange(np.ceil(np.log2(len(turns))), dtype=np.intp):
        products[reach:] = product(products[reach:], products[:-reach])
    return unit(products)


def conjugate(q: Floats) -> Floats:
    """`q*`."""
    return np.asarray(q * (1.0, -1.0, -1.0, -1.0))


def relative(start: Floats, end: Floats) -> Floats:
    """The turn from `start` to `end`, in the axes of `start`."""
    return product(conjugate(start), end)


def about(axis: Floats, angle: Floats) -> Floats:
    """The rotation by `angle` about a unit `axis`."""
    return join(np.cos(angle / 2), np.sin(angle / 2)[..., None] * axis)


def from_rotation_vector(vector: Floats) -> Floats:
    """The rotation about `vector` by its length."""
    return about(unit(vector), length(vector))


def axis_angle(q: Floats) -> tuple[Floats, Floats]:
    """The unit axis, and the angle from 0 to 2π that the sign of `q` implies."""
    return unit(q[..., 1:], X_AXIS), 2 * np.arctan2(length(q[..., 1:]), q[..., 0])


def twist_about(q: Floats, axis: Floats) -> Floats:
    """The angle by which `q` turns about the unit `axis`, leaving its swing aside."""
    return np.asarray(2 * np.arctan2(dot(q[..., 1:], axis), q[..., 0]))


def align(q: Floats, reference: Floats) -> Floats:
    """`q` or `-q`, whichever is nearer to `reference`."""
    return q * np.where(dot(q, reference) < 0, -1.0, 1.0)[..., None]


def gap(p: Floats, q: Floats) -> Floats:
    """The angle, 0 to π, of the rotation between unit quaternions of either sign."""
    # The chord resolves small angles, which the arccos of a dot product cannot.
    return np.asarray(4 * np.arcsin(length(align(p, q) - q) / 2))


def perpendicular(vector: Floats) -> Floats:
    """Some unit vector at right angles to `vector`."""
    return unit(np.cross(vector, np.eye(3)[np.argmin(np.abs(vector), axis=-1)]))
