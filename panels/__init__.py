"""The sidebar, the menus and the viewport's overlay. They only draw."""

from . import (
    check,
    explorer,
    interpolate,
    menus,
    mirror,
    motion_data,
    motion_overlay,
    perspective,
    repair,
    settings,
    stack,
    turn,
)
from .overlay import viewport

CLASSES = (
    *settings.CLASSES,
    *viewport.CLASSES,
    *interpolate.CLASSES,
    *check.CLASSES,
    *motion_overlay.CLASSES,
    *repair.CLASSES,
    *motion_data.CLASSES,
    *turn.CLASSES,
    *stack.CLASSES,
    *mirror.CLASSES,
    *perspective.CLASSES,
    *explorer.CLASSES,
    *menus.CLASSES,
)
