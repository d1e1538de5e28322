"""The Motion Data panel: Reduce, Smooth and Tracks."""

from bpy.types import Context

from ..operators.motion_data import draw_reduce_options
from ..operators.options import draw_key_options, draw_options, options_column
from .base import ClosedPanel, settings_of, tool_button


class QUAT_RIG_PT_motion_data(ClosedPanel):
    """Thin dense keys, within an angle"""

    bl_label = "Motion Data"

    def draw(self, context: Context) -> None:
        settings = settings_of(context)
        column = self.start("reduce", "Reduce Keys", settings.reduce, settings.key_options)
        draw_reduce_options(column, settings.reduce)
        draw_key_options(column, settings.key_options)


class QUAT_RIG_PT_smooth(ClosedPanel):
    """Take the jitter out of dense keys"""

    bl_label = "Smooth"
    bl_parent_id = "QUAT_RIG_PT_motion_data"

    def draw(self, context: Context) -> None:
        settings = settings_of(context)
        column = self.start("smooth", "Smooth", settings.smooth, settings.key_options)
        draw_options(column, settings.smooth, "width", "location")
        draw_key_options(column, settings.key_options)


class QUAT_RIG_PT_tracks(ClosedPanel):
    """Quaternion logs of sensors and trackers"""

    bl_label = "Tracks"
    bl_parent_id = "QUAT_RIG_PT_motion_data"

    def draw(self, context: Context) -> None:
        column = options_column(self.layout)
        tool_button(column, "import_track", "Import Track...")
        tool_button(column, "export_track", "Export Track...")


CLASSES = (QUAT_RIG_PT_motion_data, QUAT_RIG_PT_smooth, QUAT_RIG_PT_tracks)
