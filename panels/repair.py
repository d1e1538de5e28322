"""The Repair and Convert Mode panels."""

from bpy.types import Context

from ..operators.options import draw_key_options, draw_options, options_column
from .base import ClosedPanel, settings_of, tool_button


class QUAT_RIG_PT_repair(ClosedPanel):
    """Remove flips, and restore unit length"""

    bl_label = "Repair"

    def draw(self, context: Context) -> None:
        keys, column = settings_of(context).key_options, options_column(self.layout)
        tool_button(column, "fix_flips", "Fix Flips", keys, large=True)
        tool_button(column, "normalize", "Normalize", keys)
        column.separator()
        draw_key_options(column, keys)


class QUAT_RIG_PT_convert_mode(ClosedPanel):
    """Change the rotation mode, and keep the motion"""

    bl_label = "Convert Mode"
    bl_parent_id = "QUAT_RIG_PT_repair"

    def draw(self, context: Context) -> None:
        options = settings_of(context).convert_mode
        draw_options(self.start("convert_mode", "Convert", options), options, "mode", "tolerance")


CLASSES = (QUAT_RIG_PT_repair, QUAT_RIG_PT_convert_mode)
