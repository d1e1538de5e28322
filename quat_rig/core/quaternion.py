"""One immutable quaternion, for the console."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from numpy.typing import ArrayLike

from ..base.arrays import Floats
from ..base.checks import single
from . import algebra, combining, conversions, euler, interpolation, sandwiches
from .four_numbers import FourNumbers, blender_maths

if TYPE_CHECKING:
    import mathutils


class Quaternion(FourNumbers):
    """`w + x i + y j + z k`, in float64. `p * q` applies `q` first. Angles are radians.

    >>> from math import degrees, radians
    >>> turn = Quaternion.from_axis_angle((0, 0, 1), radians(120))
    >>> round(degrees(Quaternion().slerp(turn, 0.25).as_axis_angle()[1]), 6)
    30.0
    """

    __slots__ = ()

    def __init__(self, w: float = 1.0, x: float = 0.0, y: float = 0.0, z: float = 0.0) -> None:
        parts = {"w": w, "x": x, "y": y, "z": z}
        self._store([single(part, name) for name, part in parts.items()], "w, x, y, z")

    @classmethod
    def from_axis_angle(cls, axis: ArrayLike, angle: float) -> Quaternion:
        """The rotation by `angle` about `axis`."""
        axis, radians = single(axis, "axis", 3), single(angle, "angle")
        return cls.from_array(conversions.from_axis_angle(axis, radians))

    @classmethod
    def from_rotation_vector(cls, vector: ArrayLike) -> Quaternion:
        """The rotation about `vector` by its length."""
        return cls.from_array(conversions.from_rotation_vector(single(vector, "vector", 3)))

    @classmethod
    def from_euler(cls, angles: ArrayLike, order: str | None = None) -> Quaternion:
        """From `(x, y, z)` angles. The order defaults to a `mathutils.Euler`'s own, or XYZ."""
        order = getattr(angles, "order", "XYZ") if order is None else order
        return cls.from_array(euler.from_euler(single(angles, "angles", 3), order))

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> Quaternion:
        """From a 3 by 3 rotation matrix."""
        return cls.from_array(conversions.from_matrix(single(matrix, "matrix", 3, 3)))

    @classmethod
    def from_shortest_arc(cls, start: ArrayLike, end: ArrayLike) -> Quaternion:
        """The least rotation that turns the direction `start` to `end`."""
        start, end = single(start, "start", 3), single(end, "end", 3)
        return cls.from_array(conversions.shortest_arc(start, end))

    @classmethod
    def from_mathutils(cls, quaternion: mathutils.Quaternion) -> Quaternion:
        """From Blender's own quaternion type."""
        return cls.from_array(single(quaternion[:], "quaternion", 4))

    def as_axis_angle(self) -> tuple[Floats, float]:
        """The unit axis, and the angle from 0 to π."""
        axis, angle = conversions.as_axis_angle(self)
        return axis, float(angle)

    def as_rotation_vector(self) -> Floats:
        """The axis times the angle."""
        return conversions.as_rotation_vector(self)

    def as_euler(self, order: str = "XYZ", near: ArrayLike | None = None) -> Floats:
        """The `(x, y, z)` angles; with `near`, the equivalent ones closest to those."""
        return euler.as_euler(self, order, near)

    def as_matrix(self) -> Floats:
        """The 3 by 3 rotation matrix."""
        return conversions.as_matrix(self)

    def as_mathutils(self) -> mathutils.Quaternion:
        """Blender's own quaternion type, which is float32. Needs Blender."""
        return cast("mathutils.Quaternion", blender_maths().Quaternion(self._numbers))

    @property
    def w(self) -> float:
        """The real part, or mass."""
        return self[0]

    @property
    def x(self) -> float:
        """The part along i."""
        return self[1]

    @property
    def y(self) -> float:
        """The part along j."""
        return self[2]

    @property
    def z(self) -> float:
        """The part along k."""
        return self[3]

    def norm(self) -> float:
        """The length `|q|`."""
        return float(algebra.norm(self))

    def normalized(self) -> Quaternion:
        """The same rotation at unit length."""
        return self.from_array(algebra.normalize(self))

    def conjugate(self) -> Quaternion:
        """`q*`."""
        return self.from_array(algebra.conjugate(self))

    def inverse(self) -> Quaternion:
        """`q* / |q|²`."""
        return self.from_array(algebra.inverse(self))

    def exp(self) -> Quaternion:
        """The exponential."""
        return self.from_array(algebra.exp(self))

    def log(self) -> Quaternion:
        """The logarithm."""
        return self.from_array(algebra.log(self))

    def rotate(self, vectors: ArrayLike) -> Floats:
        """`vectors` `(..., 3)` turned by this rotation."""
        return sandwiches.rotate_vectors(self, vectors)

    def angle_to(self, other: ArrayLike) -> float:
        """The angle, 0 to π, to another orientation."""
        return float(algebra.angle_between(self, single(other, "other", 4)))

    def swing_twist(self, axis: ArrayLike) -> tuple[Quaternion, Quaternion]:
        """This rotation as `swing * twist`, where the twist is about `axis`."""
        swing, twist = combining.swing_twist(self, single(axis, "axis", 3))
        return self.from_array(swing), self.from_array(twist)

    def slerp(self, end: ArrayLike, t: float) -> Quaternion:
        """The orientation a fraction `t` of the short way to `end`, at constant speed."""
        return self.from_array(interpolation.slerp(self, single(end, "end", 4), single(t, "t")))

    def nlerp(self, end: ArrayLike, t: float) -> Quaternion:
        """The normalised straight line to `end`, the short way."""
        return self.from_array(interpolation.nlerp(self, single(end, "end", 4), single(t, "t")))

    def __mul__(self, other: FourNumbers | float) -> Quaternion:
        if isinstance(other, FourNumbers):
            return self.from_array(algebra.multiply(self, other))
        return self.__rmul__(other)

    def __pow__(self, exponent: float) -> Quaternion:
        return self.from_array(algebra.power(self, single(exponent, "exponent")))

    def __repr__(self) -> str:
        return f"Quaternion{self._numbers}"
