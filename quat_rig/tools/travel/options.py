"""What the travel tools' options share."""

from ...base.checks import single
from ...base.errors import QuatRigError
from ..declaration import Number

DEFAULT_DISTANCE = 0.001
# Below this, the rounding of Blender's float32 curves takes up most of the allowance.
_LEAST_DISTANCE = 1e-6
# No scene is larger, and no clip longer.
_MOST = 1e9

MAX_DISTANCE = Number(
    "Max Distance",
    "How far the root and the hips may stray in the world",
    subtype="DISTANCE",
    soft_min=_LEAST_DISTANCE,
    soft_max=1.0,
    step=0.01,
    precision=4,
)


def checked_distance(max_distance: float) -> float:
    """`max_distance` as a float, if it is one that can be met."""
    if (distance := not_negative(max_distance, "max_distance")) < 0.999 * _LEAST_DISTANCE:
        raise QuatRigError(
            f"max_distance must be at least {_LEAST_DISTANCE:g}, but got {distance:g}"
        )
    return distance


def not_negative(value: float, name: str) -> float:
    """`value` as a float, if it is a usable size."""
    if not 0 <= (number := float(single(value, name))) <= _MOST:
        raise QuatRigError(f"{name} must be from 0 to {_MOST:,.0f}, but got {number:g}")
    return number
