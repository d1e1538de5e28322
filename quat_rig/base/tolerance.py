"""The tolerance that every fitting tool takes, and the warning when it is not met."""

from math import degrees, radians

from ..core import QuatRigError
from .checks import single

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
