"""The Motion Data panel: Reduce, Smooth and Tracks."""

from bpy.types import Context

from ..operators.options import options_column
from .base import ClosedPanel, tool_button, tool_panel


class QUAT_RIG_PT_tracks(ClosedPanel):
    """Quaternion logs of sensors and trackers"""

    bl_label = "Tracks"
    bl_parent_id = "QUAT_RIG_PT_motion_data"

    def draw(self, context: Context) -> None:
        column = options_column(self.layout)
        tool_button(column, "import_track", "Import Track...")
        tool_button(column, "export_track", "Export Track...")


_REDUCE = "Thin dense keys, within an angle"

CLASSES = (
    tool_panel("reduce", "Motion Data", _REDUCE, button="Reduce Keys", name="motion_data"),
    tool_panel("smooth", "Smooth", "Take the jitter out of dense keys", parent="motion_data"),
    QUAT_RIG_PT_tracks,
)
