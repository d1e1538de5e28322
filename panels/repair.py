"""The Repair and Convert Mode panels."""

from bpy.types import Context

from ..operators.options import options_column
from .base import ClosedPanel, draw_settings, tool_button, tool_panel


class QUAT_RIG_PT_repair(ClosedPanel):
    """Remove flips, and restore unit length"""

    bl_label = "Repair"

    def draw(self, context: Context) -> None:
        column = options_column(self.layout)
        tool_button(column, "fix_flips", "Fix Flips", large=True)
        tool_button(column, "normalize", "Normalize")
        column.separator()
        draw_settings(column, "fix_flips")


_CONVERT = "Change the rotation mode, and keep the motion"

CLASSES = (
    QUAT_RIG_PT_repair,
    tool_panel("convert_mode", "Convert Mode", _CONVERT, button="Convert", parent="repair"),
)
