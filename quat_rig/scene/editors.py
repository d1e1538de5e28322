"""Blender's open editors."""

from typing import Any


def open_editors() -> list[Any]:
    """The areas of all windows."""
    import bpy

    managers: Any = bpy.data.window_managers
    return [area for each in managers for window in each.windows for area in window.screen.areas]


def redraw_editors() -> None:
    """Keys that Python writes in bulk would otherwise show only at the next redraw."""
    for area in open_editors():
        area.tag_redraw()
