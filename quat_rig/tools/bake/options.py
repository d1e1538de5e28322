"""The options that Bake, Change Parent and Reduce share."""

from ...base.checks import single
from ...base.errors import QuatRigError
from ..declaration import Number

DEFAULT_MAX_DISTANCE = 0.001
MAX_DISTANCE = Number(
    "Max Distance",
    "How far any origin, head or tail may stray in the world",
    subtype="DISTANCE",
    soft_min=1e-5,
    step=0.01,
    precision=4,
)


def checked_max_distance(max_distance: float, may_be_off: bool = False) -> float:
    """`max_distance` as a float, if it is above 0. If it `may_be_off`, 0 will do."""
    distance = float(single(max_distance, "max_distance"))
    if distance < 0 or not (distance or may_be_off):
        least = "0, for off, or more" if may_be_off else "above 0"
        raise QuatRigError(f"max_distance must be {least}, but got {distance:g}")
    return distance
