"""Each operator gathers the context, calls one tool and reports."""

from .interpolate import QUAT_RIG_OT_clear_generated, QUAT_RIG_OT_interpolate

CLASSES = (QUAT_RIG_OT_interpolate, QUAT_RIG_OT_clear_generated)
