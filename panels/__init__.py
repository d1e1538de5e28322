"""The sidebar. It only draws."""

from . import interpolate, mirror, motion_data, perspective, repair, settings, stack, turn

CLASSES = (
    *settings.CLASSES,
    *interpolate.CLASSES,
    *repair.CLASSES,
    *motion_data.CLASSES,
    *turn.CLASSES,
    *stack.CLASSES,
    *mirror.CLASSES,
    *perspective.CLASSES,
)
