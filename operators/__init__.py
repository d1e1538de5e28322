"""Each operator gathers the context, calls one tool and reports."""

from . import interpolate, repair, stack, turn

CLASSES = (*interpolate.CLASSES, *repair.CLASSES, *turn.CLASSES, *stack.CLASSES)
