"""Each operator gathers the context, calls one tool and reports."""

from . import check, explorer, interpolate, mirror, motion_data, perspective, repair, stack, turn

CLASSES = (
    *interpolate.CLASSES,
    *check.CLASSES,
    *explorer.CLASSES,
    *repair.CLASSES,
    *turn.CLASSES,
    *stack.CLASSES,
    *mirror.CLASSES,
    *motion_data.CLASSES,
    *perspective.CLASSES,
)
