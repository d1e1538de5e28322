"""The Interpolate panel."""

from bpy.types import Context

from ..operators.interpolate import draw_interpolate_options
from ..operators.options import draw_key_options
from .base import SidebarPanel, settings_of, tool_button


class QUAT_RIG_PT_interpolate(SidebarPanel):
    """Slerp or a spline between the keys of the selection"""

    bl_label = "Interpolate"

    def draw(self, context: Context) -> None:
        settings = settings_of(context)
        keys = settings.key_options
        column = self.start("interpolate", "Interpolate", settings.interpolate, keys)
        draw_interpolate_options(column, settings.interpolate)
        column.separator()
        draw_key_options(column, keys)
        column.separator()
        tool_button(column, "clear_generated", "Clear Generated", keys)


CLASSES = (QUAT_RIG_PT_interpolate,)
