"""The sidebar. It only draws."""

from .interpolate import QUAT_RIG_PT_interpolate
from .settings import QUAT_RIG_PG_interpolate, QUAT_RIG_PG_key_options, QUAT_RIG_PG_settings

CLASSES = (
    QUAT_RIG_PG_key_options,
    QUAT_RIG_PG_interpolate,
    QUAT_RIG_PG_settings,
    QUAT_RIG_PT_interpolate,
)
