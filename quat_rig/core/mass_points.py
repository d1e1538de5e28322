"""Quaternions read as mass-points: `(m, m P)` is the point `P` with the mass `m`.

Mass 0 is a vector. Mass-points add as plain arrays, and a sum sits at the centre of mass.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.arrays import Floats, join
from ..base.checks import single
from ..base.errors import QuatRigError
from .four_numbers import FourNumbers, blender_maths
from .quaternion import Quaternion

if TYPE_CHECKING:
    import mathutils


def mass_point(point: ArrayLike, mass: ArrayLike = 1.0) -> Floats:
    """The mass-points `(..., 4)` at `point` `(..., 3)` with `mass` `(...)`.

    >>> mass_point([1, 2, 3], mass=2).tolist()
    [2.0, 2.0, 4.0, 6.0]
    """
    point, mass = checks.finite(point, "point", 3), checks.finite(mass, "mass")
    checks.broadcast(point=point.shape[:-1], mass=mass.shape)
    return join(mass, mass[..., None] * point)


def mass(p: ArrayLike) -> Floats:
    """The mass of each mass-point, of shape `(...)`."""
    return checks.finite(p, "p", 4)[..., 0].copy()


def location(p: ArrayLike) -> Floats:
    """Where each mass-point sits, of shape `(..., 3)`."""
    p = checks.finite(p, "p", 4)
    if not p[..., 0].all():
        raise QuatRigError("p must have a mass other than 0: a vector has no location")
    return p[..., 1:] / p[..., :1]


def mass_sum(p: ArrayLike) -> Floats:
    """The sum of the mass-points `(..., n, 4)`: their whole mass, at their centre of mass."""
    return np.asarray(np.atleast_2d(checks.finite(p, "p", 4)).sum(axis=-2))


def center_of_mass(points: ArrayLike, masses: ArrayLike = 1.0) -> Floats:
    """The centre `(..., 3)` of `points` `(..., n, 3)` with `masses` `(..., n)`.

    >>> center_of_mass([[0, 0, 0], [4, 0, 0]], masses=[1, 3]).tolist()
    [3.0, 0.0, 0.0]
    """
    points, masses = checks.finite(points, "points", 3), checks.finite(masses, "masses")
    checks.broadcast(points=points.shape[:-1], masses=masses.shape)
    total = mass_sum(mass_point(points, masses))
    if not total[..., 0].all():
        raise QuatRigError("masses must not add up to 0: such points have no centre")
    return location(total)


class MassPoint(FourNumbers):
    """A point with a mass. A sum sits at the centre of mass; mass 0 is a vector.

    >>> MassPoint((0, 0, 0)) + MassPoint((4, 0, 0), mass=3)
    MassPoint((3.0, 0.0, 0.0), mass=4.0)
    """

    __slots__ = ()

    def __init__(self, location: ArrayLike = (0.0, 0.0, 0.0), mass: float = 1.0) -> None:
        numbers = mass_point(single(location, "location", 3), single(mass, "mass"))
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
        return location(self)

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
