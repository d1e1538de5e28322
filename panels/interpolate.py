"""The Interpolate panel."""

from bpy.types import Context

from ..operators.options import draw_interpolate_options, draw_key_options, options_column
from .base import SidebarPanel, settings_of, tool_button


class QUAT_RIG_PT_interpolate(SidebarPanel):
    """Slerp or a spline between the keys of the selection"""

    bl_label = "Interpolate"

    def draw(self, context: Context) -> None:
        settings, column = settings_of(context), options_column(self.layout)
        keys = settings.key_options
        tool_button(column, "interpolate", "Interpolate", settings.interpolate, keys, large=True)
        column.separator()
        draw_interpolate_options(column, settings.interpolate)
        column.separator()
        draw_key_options(column, keys)
        column.separator()
        tool_button(column, "clear_generated", "Clear Generated", keys)
