"""What one product of a quaternion and a vector does in each of its two planes."""

from dataclasses import dataclass
from math import degrees, pi, remainder, tau

import numpy as np
from numpy.typing import ArrayLike

from ...quat_rig.base import checks
from ...quat_rig.base.arrays import Floats, join, length, unit
from ...quat_rig.base.checks import single
from ...quat_rig.core import kernels
from ...quat_rig.core.sandwiches import left_matrix, right_matrix

# The powers of q on the left and on the right of v.
_POWERS = {"Q_V": (1, 0), "V_Q": (0, 1), "V_QC": (0, -1), "Q_V_QC": (1, -1), "Q_V_Q": (1, 1)}
PRODUCTS = {"Q_V": "q v", "V_Q": "v q", "V_QC": "v q*", "Q_V_QC": "q v q*", "Q_V_Q": "q v q"}
_LESSONS = {
    "Q_V_QC": "q and q* cancel in the plane of the mass, and add up across the axis. "
    "So θ is half the rotation.",
    "Q_V_Q": "The two q cancel across the axis, and add up in the plane of the mass. "
    "At θ = 90° that is a mirror.",
}
_LEAK = (
    "One factor turns both planes, so the part of v along the axis leaks into mass. "
    "That is no rotation."
)
_LUCK = (
    "This v is turned only because it lies across the axis. "
    "Give it a part along the axis, and that leaks into mass."
)
# Half the last digit that the angle's slider shows.
_SLACK = np.radians(0.05)


@dataclass(frozen=True)
class PlaneTurn:
    """The part of the vector in one plane, and how the factor on each side turns it."""

    axes: Floats  # (2, 4): the plane's own, as mass-points
    before: Floats  # (2,), along those
    by_left: float
    by_right: float

    @property
    def angle(self) -> float:
        """The whole turn."""
        return self.by_left + self.by_right


@dataclass(frozen=True)
class Exploration:
    """One of `PRODUCTS`, with `q = cos θ + N sin θ`."""

    product: str
    matrix: Floats
    result: Floats
    mass_plane: PlaneTurn  # of O and N
    cross_plane: PlaneTurn  # across N

    @classmethod
    def of(cls, product: str, axis: ArrayLike, angle: float, vector: ArrayLike) -> "Exploration":
        """For the axis `N`, the angle θ and the vector `v`."""
        checks.one_of(product, "product", PRODUCTS)
        n, v = checks.direction(axis, "axis"), join(0.0, single(vector, "vector", 3))
        left, right = (power * single(angle, "angle") for power in _POWERS[product])
        matrix = left_matrix(kernels.about(n, 2 * left)) @ right_matrix(kernels.about(n, 2 * right))
        # Of X, Y and Z the one most across the axis, so that the axis Z shows i and j.
        first = np.eye(3)[np.abs(n).argmin()]
        first = unit(first - (first @ n) * n)
        with_mass = np.array([kernels.IDENTITY, join(0.0, n)])
        across = join(0.0, np.array([first, np.cross(n, first)]))
        return cls(
            product,
            matrix,
            matrix @ v,
            PlaneTurn(with_mass, with_mass @ v, float(left), float(right)),
            PlaneTurn(across, across @ v, float(left), -float(right)),
        )

    @property
    def verdict(self) -> str:
        """What the product does to all of space."""
        leaning, turn = (remainder(each.angle, tau) for each in (self.mass_plane, self.cross_plane))
        turns, by = abs(turn) > _SLACK, f"{degrees(self.cross_plane.angle):.4g}°"
        if abs(leaning) <= _SLACK:
            return f"Rotation by {by}" if turns else "No change"
        if abs(leaning) >= pi - _SLACK:
            return f"Mirror, and rotation by {by}" if turns else "Mirror across the axis"
        return f"Rotorperspective, turning {by}" if turns else "Perspective along the axis"

    @property
    def lesson(self) -> str:
        """Why it does that."""
        if self.product in _LESSONS:
            return _LESSONS[self.product]
        return _LEAK if length(self.mass_plane.before) > 1e-9 else _LUCK
