"""The Travel panel: Follow, Roll, Root Motion and Make Loop."""

from bpy.types import Context

from .base import ClosedPanel, tool_panel


class QUAT_RIG_PT_travel(ClosedPanel):
    """Rotation that comes from moving: paths, wheels, roots and loops"""

    bl_label = "Travel"

    def draw(self, context: Context) -> None:
        """Its sub-panels are all that it holds."""


CLASSES = (
    QUAT_RIG_PT_travel,
    tool_panel("follow", "Follow Curve", "Go along a curve, facing ahead", parent="travel"),
    tool_panel("roll", "Roll", "Turn a ball or a wheel as it travels", parent="travel"),
    tool_panel("root_motion", "Root Motion", "Move travel between hips and root", parent="travel"),
    tool_panel("make_loop", "Make Loop", "Repeat a range without a hitch", parent="travel"),
)
