"""What `Quaternion` and `MassPoint` share: four immutable numbers that form a vector space."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..base import checks
from ..base.checks import is_number, single
from ..base.errors import QuatRigError


class FourNumbers:
    """Base of the console classes. NumPy and the core functions read one as `(w, x, y, z)`."""

    __slots__ = ("_numbers",)
    _numbers: tuple[float, ...]
    # Makes `numpy_scalar * value` come back to `__rmul__` instead of building an array.
    __array_priority__ = 1.0

    @classmethod
    def from_array(cls, array: ArrayLike) -> Self:
        """From the four numbers `(w, x, y, z)`."""
        value = object.__new__(cls)
        value._store(array, "array")
        return value

    def _store(self, array: ArrayLike, name: str) -> None:
        object.__setattr__(self, "_numbers", tuple(single(array, name, 4).tolist()))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed: make a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_array, (self._numbers,)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._numbers, dtype=dtype)

    def __iter__(self) -> Iterator[float]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return 4

    def __getitem__(self, index: int) -> float:
        return self._numbers[index]

    def __eq__(self, other: object) -> bool:
        return self._numbers == other._numbers if isinstance(other, FourNumbers) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._numbers)

    def __neg__(self) -> Self:
        return self.from_array(np.negative(self))

    def __add__(self, other: "FourNumbers") -> Self:
        if not isinstance(other, FourNumbers):
            return NotImplemented
        return self.from_array(np.add(self, other))

    def __radd__(self, other: int) -> Self:
        """Lets `sum` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __sub__(self, other: "FourNumbers") -> Self:
        return self + -other if isinstance(other, FourNumbers) else NotImplemented

    def __rmul__(self, factor: float) -> Self:
        if not is_number(factor):
            return NotImplemented
        return self.from_array(np.asarray(self) * checks.finite(factor, "factor"))

    def __truediv__(self, divisor: float) -> Self:
        if not is_number(divisor):
            return NotImplemented
        if divisor == 0:
            raise QuatRigError("divisor must not be zero")
        return self.from_array(np.asarray(self) / checks.finite(divisor, "divisor"))


def blender_maths() -> Any:
    """Blender's `mathutils`, which exists as a module only once `bpy` has been imported."""
    try:
        import_module("bpy")
        return import_module("mathutils")
    except ImportError:
        raise QuatRigError("This needs Blender: run it there, or install the bpy module") from None
