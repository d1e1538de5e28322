"""What the travel tools' options share."""

from ...base.checks import single
from ...base.errors import QuatRigError

# No scene is larger, and no clip longer.
_MOST = 1e9


def not_negative(value: float, name: str) -> float:
    """`value` as a float, if it is a usable size."""
    if not 0 <= (number := float(single(value, name))) <= _MOST:
        raise QuatRigError(f"{name} must be from 0 to {_MOST:,.0f}, but got {number:g}")
    return number
