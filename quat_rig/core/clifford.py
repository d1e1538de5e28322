"""The Clifford algebra of space, in which `e1`, `e2` and `e3` each square to -1.

Its even part is the quaternions, which act. Its odd part is the mass-points, which are acted on.
A bivector is a plane.

>>> e1 * e2 == k, (e1 ^ e2).dual() == e3, ORIGIN * ORIGIN == 1
(True, True, True)
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import cos, sin
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.arrays import Floats
from ..base.checks import is_number, single
from ..base.errors import QuatRigError

__all__ = [
    *("ORIGIN", "Multivector", "e1", "e2", "e3", "i", "j", "k"),
    *("mirror", "perspective", "plane", "rotate", "rotor", "vector"),
]

_NAMES = ("", "e1", "e2", "e3", "e23", "e31", "e12", "O")
_GRADES = np.array([0, 1, 1, 1, 2, 2, 2, 3])
# Each element as the basis vectors that it is the product of. The last is -e1 e2 e3.
_WORDS = ((), (1,), (2,), (3,), (2, 3), (3, 1), (1, 2), (2, 1, 3))
_EVEN, _ODD = [0, 4, 5, 6], [7, 1, 2, 3]
_Operand: TypeAlias = "Multivector | float"


def _sign(word: tuple[int, ...]) -> int:
    """What sorting a product does to its sign: -1 for each swap, and for each square."""
    return -1 if sum(a >= b for at, a in enumerate(word) for b in word[at + 1 :]) % 2 else 1


_GEOMETRIC = np.array(
    [
        [[_sign(a + b) * _sign(c) * (set(a) ^ set(b) == set(c)) for c in _WORDS] for b in _WORDS]
        for a in _WORDS
    ]
)
_LEFT, _RIGHT, _RESULT = np.ix_(_GRADES, _GRADES, _GRADES)
_WEDGE = _GEOMETRIC * (_RESULT == _LEFT + _RIGHT)
_DOT = -_GEOMETRIC * (np.abs(_LEFT - _RIGHT) == _RESULT) * (_LEFT * _RIGHT > 0)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Multivector:
    """Eight immutable numbers: the `parts` along 1, e1, e2, e3, e23, e31, e12 and O.

    `*` is the geometric product, `^` the wedge and `|` the dot product. The last has the sign
    that makes it the usual one for vectors: `u * v == -(u | v) + (u ^ v)`.
    """

    parts: tuple[float, ...]
    __array_ufunc__ = None  # so that a NumPy number on the left defers to the methods here

    def __init__(self, parts: ArrayLike) -> None:
        object.__setattr__(self, "parts", tuple((single(parts, "parts", 8) + 0.0).tolist()))

    @classmethod
    def from_quaternion(cls, q: ArrayLike) -> "Multivector":
        """The even multivector `w + x i + y j + z k`."""
        return cls(single(q, "q", 4) @ np.eye(8)[_EVEN])

    @classmethod
    def from_mass_point(cls, p: ArrayLike) -> "Multivector":
        """The odd multivector `m O + x e1 + y e2 + z e3`."""
        return cls(single(p, "p", 4) @ np.eye(8)[_ODD])

    def as_quaternion(self) -> Floats:
        """Its even part, as `(w, x, y, z)`."""
        return np.array(self.parts)[_EVEN]

    def as_mass_point(self) -> Floats:
        """Its odd part, as `(m, x, y, z)`."""
        return np.array(self.parts)[_ODD]

    def grade(self, number: int) -> "Multivector":
        """Its scalar (0), vector (1), bivector (2) or mass (3) alone."""
        return Multivector(np.where(number == _GRADES, self.parts, 0.0))

    def dual(self) -> "Multivector":
        """Its product with O, which swaps a plane and its normal."""
        return self * ORIGIN

    def conjugate(self) -> "Multivector":
        """With vectors and bivectors negated: `q*` for a quaternion."""
        return Multivector(np.where(_GRADES % 3, -1.0, 1.0) * self.parts)

    def _combined(self, other: object, combine: Callable[[Floats, Floats], Floats]) -> Any:
        if not isinstance(other, Multivector) and not is_number(other):
            return NotImplemented
        return Multivector(combine(_parts(self), _parts(other)))

    def _times(self, other: object, table: Any) -> Any:
        return self._combined(other, lambda a, b: np.einsum("a,b,abc", a, b, table))

    def __mul__(self, other: _Operand) -> "Multivector":
        return self._times(other, _GEOMETRIC)  # type: ignore[no-any-return]

    def __xor__(self, other: _Operand) -> "Multivector":
        return self._times(other, _WEDGE)  # type: ignore[no-any-return]

    def __or__(self, other: _Operand) -> "Multivector":
        return self._times(other, _DOT)  # type: ignore[no-any-return]

    def __add__(self, other: _Operand) -> "Multivector":
        return self._combined(other, np.add)  # type: ignore[no-any-return]

    # Only a number comes from the left, and numbers commute with everything.
    __rmul__, __radd__ = __mul__, __add__

    def __neg__(self) -> "Multivector":
        return self * -1

    def __sub__(self, other: _Operand) -> "Multivector":
        return self + -other

    def __rsub__(self, other: float) -> "Multivector":
        return -self + other

    def __eq__(self, other: object) -> bool:
        is_operand = isinstance(other, Multivector) or is_number(other)
        return is_operand and self.parts == tuple(_parts(other))

    def __hash__(self) -> int:
        return hash(self.parts if any(self.parts[1:]) else self.parts[0])

    def __repr__(self) -> str:
        slack = 1e-12 * max(map(abs, self.parts))
        terms = zip(self.parts, _NAMES, strict=True)
        text = " + ".join(f"{size:.6g} {name}".strip() for size, name in terms if abs(size) > slack)
        return text.replace("+ -", "- ") or "0"


def _parts(operand: Any) -> Floats:
    is_whole = isinstance(operand, Multivector)
    return np.array(operand.parts if is_whole else [operand, *[0.0] * 7], dtype=np.float64)


e1, e2, e3, i, j, k, ORIGIN = map(Multivector, np.eye(8)[1:])


def vector(xyz: ArrayLike) -> Multivector:
    """The vector `x e1 + y e2 + z e3`. Adding `ORIGIN` makes it a point."""
    return Multivector.from_mass_point([0.0, *single(xyz, "xyz", 3)])


def plane(normal: ArrayLike) -> Multivector:
    """The unit bivector of the plane across `normal`."""
    return vector(checks.direction(single(normal, "normal", 3), "normal")).dual()


def rotor(b: Multivector, angle: float) -> Multivector:
    """`cos θ + b sin θ`, for the plane `b` of any size."""
    angle = float(single(angle, "angle"))
    return cos(angle) + _unit_plane(b) * sin(angle)


def rotate(b: Multivector, angle: float, p: Multivector) -> Multivector:
    """`q p q*`: `p` turned by `angle` in the plane `b`."""
    q = rotor(b, float(single(angle, "angle")) / 2)
    return q * p * q.conjugate()


def mirror(b: Multivector, v: Multivector) -> Multivector:
    """`b v b`: the vector `v` mirrored in the plane `b`."""
    b = _unit_plane(b)
    return b * v * b


def perspective(b: Multivector, angle: float, v: Multivector) -> Multivector:
    """`q v q`: the mass-point that `core.perspective_sandwich` makes of `v` from the eye."""
    q = rotor(b, -float(single(angle, "angle")) / 2)
    return q * v * q


def _unit_plane(b: Multivector) -> Multivector:
    parts = np.abs(b.parts) if isinstance(b, Multivector) else np.zeros(8)
    if parts[_GRADES != 2].max() >= 1e-9 * parts.max():
        raise QuatRigError(f"b must be a plane, such as u ^ v or plane(normal), but got {b!r}")
    return plane(b.as_quaternion()[1:])
