"""The sidebar. It only draws."""

from . import interpolate, mirror, perspective, repair, settings, stack, turn

CLASSES = (
    *settings.CLASSES,
    *interpolate.CLASSES,
    *repair.CLASSES,
    *turn.CLASSES,
    *stack.CLASSES,
    *mirror.CLASSES,
    *perspective.CLASSES,
)
