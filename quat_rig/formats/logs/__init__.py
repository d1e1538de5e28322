"""Text tables of time, position and quaternion, as sensors and trackers write them."""

from .conventions import AXES, from_log_axes, to_log_axes
from .reading import ORDERS, TIME_UNITS, Log, read_log
from .writing import log_text

__all__ = [
    "AXES",
    "ORDERS",
    "TIME_UNITS",
    "Log",
    "from_log_axes",
    "log_text",
    "read_log",
    "to_log_axes",
]
