"""One immutable mass-point, for the console."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from . import mass_points
from ._arrays import Floats, join
from ._value import FourNumbers, blender_maths, single
from .quaternion import Quaternion

if TYPE_CHECKING:
    import mathutils


class MassPoint(FourNumbers):
    """A point with a mass. A sum sits at the centre of mass; mass 0 is a vector.

    >>> MassPoint((0, 0, 0)) + MassPoint((4, 0, 0), mass=3)
    MassPoint((3.0, 0.0, 0.0), mass=4.0)
    """

    __slots__ = ()

    def __init__(self, location: ArrayLike = (0.0, 0.0, 0.0), mass: float = 1.0) -> None:
        numbers = mass_points.mass_point(single(location, "location", 3), single(mass, "mass"))
        self._store(numbers, "location and mass")

    @classmethod
    def from_vector(cls, vector: ArrayLike) -> MassPoint:
        """A direction: the mass-point of mass 0."""
        return cls.from_array(join(0.0, single(vector, "vector", 3)))

    @classmethod
    def from_quaternion(cls, quaternion: ArrayLike) -> MassPoint:
        """The same four numbers read as a mass-point, such as the result of a sandwich."""
        return cls.from_array(single(quaternion, "quaternion", 4))

    @classmethod
    def from_mathutils(cls, location: mathutils.Vector, mass: float = 1.0) -> MassPoint:
        """From Blender's own vector type."""
        return cls(location[:], mass)

    def as_quaternion(self) -> Quaternion:
        """The same four numbers read as a quaternion."""
        return Quaternion.from_array(self)

    def as_mathutils(self) -> mathutils.Vector:
        """The location as Blender's own vector type. Needs Blender."""
        return cast("mathutils.Vector", blender_maths().Vector(self.location.tolist()))

    @property
    def mass(self) -> float:
        """The mass, which may be 0 or negative."""
        return self[0]

    @property
    def location(self) -> Floats:
        """Where it sits. A vector has no location."""
        return mass_points.location(self)

    @property
    def vector(self) -> Floats:
        """The vector part: the location times the mass."""
        return np.array(self._numbers[1:])

    def __mul__(self, factor: float) -> MassPoint:
        return self.__rmul__(factor)

    def __repr__(self) -> str:
        if self.mass == 0:
            return f"MassPoint.from_vector({self._numbers[1:]})"
        return f"MassPoint({tuple(self.location.tolist())}, mass={self.mass})"
