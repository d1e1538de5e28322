"""The sidebar. It only draws."""

from . import interpolate, repair, settings, stack, turn

CLASSES = (*settings.CLASSES, *interpolate.CLASSES, *repair.CLASSES, *turn.CLASSES, *stack.CLASSES)
