"""The Perspective panel, and those of the camera tools."""

from bpy.types import Context

from .base import ClosedPanel, draw_settings, tool_button, tool_panel
from .overlay.viewport import DrawingPanel


class QUAT_RIG_PT_perspective(DrawingPanel, ClosedPanel):
    """Flatten objects onto a plane, or slide them there unseen"""

    bl_label = "Perspective"
    shows = "PERSPECTIVE"

    def draw(self, context: Context) -> None:
        self.is_open(context)
        column = self.start("project", "Project")
        draw_settings(column, "project", group="project")
        column.separator()
        draw_settings(column, "project", group="view")
        column.separator()
        tool_button(column, "forced_perspective", "Forced Perspective", large=True)


class QUAT_RIG_PT_cameras(ClosedPanel):
    """Frame, zoom and aim cameras"""

    bl_label = "Cameras"

    def draw(self, context: Context) -> None:
        """Its sub-panels are all that it holds."""


_WINDOW = "Fit the camera's frame to a rectangle"

CLASSES = (
    QUAT_RIG_PT_perspective,
    QUAT_RIG_PT_cameras,
    tool_panel("window_camera", "Window Camera", _WINDOW, button="Fit to Window", parent="cameras"),
    tool_panel(
        "dolly_zoom", "Dolly Zoom", "Zoom and move, keeping a target's size", parent="cameras"
    ),
    tool_panel("aim", "Aim", "Look at a target without whirling", parent="cameras"),
)
