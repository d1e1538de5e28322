"""Turns the caller's arguments into arrays, or refuses them by name."""

from collections.abc import Collection
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, length
from .errors import QuatRigError

# No scene is larger, and no clip longer.
_LARGEST_SIZE = 1e9


def shaped(value: ArrayLike, name: str, *tail: int) -> Floats:
    """`value` as float64 with the last axes `tail`. It may be the caller's own array."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO" or value is None:
            raise TypeError
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise QuatRigError(f"{name} must be real numbers, but got {value!r:.60}") from None
    if tail and array.shape[-len(tail) :] != tail:
        expected = ", ".join(map(str, tail))
        raise QuatRigError(f"{name} must have shape (..., {expected}), but got {array.shape}")
    return array


def finite(value: ArrayLike, name: str, *tail: int) -> Floats:
    """Like `shaped`, and without NaN or infinity."""
    array = shaped(value, name, *tail)
    if not np.isfinite(array).all():
        raise QuatRigError(f"{name} must be finite, but it holds NaN or infinity")
    return array


def nonzero(value: ArrayLike, name: str, size: int) -> tuple[Floats, Floats]:
    """The directions and the lengths of rows that must not be zero."""
    array = finite(value, name, size)
    # Dividing by the largest entry first keeps the squares from under- or overflowing.
    largest = np.abs(array).max(axis=-1, keepdims=True)
    if not largest.all():
        kind = "quaternion" if size == 4 else "vector"
        raise QuatRigError(f"{name} must not be zero: a zero {kind} has no direction")
    scaled = array / largest
    scaled_length = length(scaled)
    return scaled / scaled_length[..., None], scaled_length * largest[..., 0]


def direction(value: ArrayLike, name: str) -> Floats:
    """`value` as unit vectors."""
    return nonzero(value, name, 3)[0]


def rotation(value: ArrayLike, name: str) -> Floats:
    """`value` as unit quaternions."""
    return nonzero(value, name, 4)[0]


def broadcast(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The common batch shape of the named arguments."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        got = " and ".join(f"{shape} of {name}" for name, shape in shapes.items())
        raise QuatRigError(f"The batch shapes must broadcast, but got {got}") from None


def one_of(value: str, name: str, choices: Collection[str]) -> None:
    """Refuse a `value` that is not among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise QuatRigError(f"{name} must be one of {', '.join(choices)}, but got {value!r}")


def is_number(value: object) -> bool:
    """Whether `value` is one real number, of Python's or NumPy's."""
    return isinstance(value, Real)


def single(value: ArrayLike, name: str, *shape: int) -> Floats:
    """`value` as exactly one item of this shape, where the core functions would take many."""
    array = finite(value, name, *shape)
    if array.shape != shape:
        raise QuatRigError(
            f"{name} must have shape {shape}, but got {array.shape}: "
            "use the functions of quat_rig.core for many at once"
        )
    return array


def not_negative(value: float, name: str) -> float:
    """`value` as a float, if it is a usable size."""
    if not 0 <= (number := float(single(value, name))) <= _LARGEST_SIZE:
        raise QuatRigError(f"{name} must be from 0 to {_LARGEST_SIZE:,.0f}, but got {number:g}")
    return number
