"""How far a result may stray, and how far it did: as an angle, a distance or a ratio."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from math import degrees, radians
from typing import Any

from .checks import single
from .errors import QuatRigError

DEFAULT_TOLERANCE = radians(0.1)
# Below this, the rounding of Blender's float32 curves takes up most of the allowance.
LEAST_TOLERANCE = radians(0.001)
MOST_TOLERANCE = radians(45.0)
# Blender's properties are float32, so a limit typed into one arrives rounded.
_ROUNDING = 1e-6


def checked_tolerance(tolerance: float) -> float:
    """`tolerance` as a float, if it is one that can be met."""
    angle = float(single(tolerance, "tolerance"))
    if not LEAST_TOLERANCE * (1 - _ROUNDING) <= angle <= MOST_TOLERANCE * (1 + _ROUNDING):
        raise QuatRigError(
            f"tolerance must be from {degrees(LEAST_TOLERANCE):g}° to {degrees(MOST_TOLERANCE):g}°"
            f", but got {degrees(angle):.4g}° ({angle:.4g} radians)"
        )
    return angle


def amount_text(amount: float, unit: str) -> str:
    """Such as "0.1°" for an "ANGLE" in radians, "0.001" for a "DISTANCE", "0.03%" for a "RATIO"."""
    if unit == "ANGLE":
        return f"{degrees(amount):.3g}°"
    return f"{100 * amount:.3g}%" if unit == "RATIO" else f"{amount:.3g}"


@dataclass(frozen=True)
class Tolerance:
    """How far playback may stray."""

    amount: float
    unit: str = "ANGLE"
    scale: float = 1.0  # the change in the channels that is one of these units

    @property
    def in_channels(self) -> float:
        """The largest gap between poses that it allows."""
        return self.amount * self.scale


@dataclass(frozen=True)
class Deviation:
    """The worst error of a result, and the tolerance that applied there.

    Attributes:
        unit: "ANGLE" in radians, "DISTANCE" in Blender units, or "RATIO", such as of a lens.
    """

    unit: str
    worst_error: float
    tolerance: float

    @property
    def error_ratio(self) -> float:
        """The error as a multiple of the tolerance."""
        return self.worst_error / self.tolerance

    def as_dict(self) -> dict[str, Any]:
        """Plain data for JSON, in which an angle's unit is "DEGREES"."""
        if self.unit != "ANGLE":
            return asdict(self)
        return asdict(Deviation("DEGREES", degrees(self.worst_error), degrees(self.tolerance)))

    def __str__(self) -> str:
        noun = "error" if self.unit == "ANGLE" else f"{self.unit.lower()} error"
        error, allowed = (
            amount_text(each, self.unit) for each in (self.worst_error, self.tolerance)
        )
        verdict = "within" if self.worst_error <= self.tolerance else "OVER"
        return f"worst {noun} {error} ({verdict} the tolerance of {allowed})"


def worst_by_unit(deviations: Iterable[Deviation]) -> tuple[Deviation, ...]:
    """For each unit, the one with the highest `error_ratio`. Angles come first."""
    ranked = sorted(deviations, key=lambda each: (each.unit, each.error_ratio))
    return tuple({each.unit: each for each in ranked}.values())
