"""The Perspective panel, and those of the camera tools."""

from bpy.types import Context

from ..operators import perspective
from .base import ClosedPanel, settings_of, tool_button
from .overlay.viewport import DrawingPanel


class QUAT_RIG_PT_perspective(DrawingPanel, ClosedPanel):
    """Flatten objects onto a plane, or slide them there unseen"""

    bl_label = "Perspective"
    shows = "PERSPECTIVE"

    def draw(self, context: Context) -> None:
        self.is_open(context)
        settings = settings_of(context)
        column = self.start("project", "Project", settings.view, settings.project)
        perspective.draw_project_options(column, settings.project)
        column.separator()
        perspective.draw_view_options(column, settings.view)
        column.separator()
        tool_button(column, "forced_perspective", "Forced Perspective", settings.view, large=True)


class QUAT_RIG_PT_cameras(ClosedPanel):
    """Frame, zoom and aim cameras"""

    bl_label = "Cameras"

    def draw(self, context: Context) -> None:
        """Its sub-panels are all that it holds."""


class QUAT_RIG_PT_window_camera(ClosedPanel):
    """Fit the camera's frame to a rectangle"""

    bl_label = "Window Camera"
    bl_parent_id = "QUAT_RIG_PT_cameras"

    def draw(self, context: Context) -> None:
        options = settings_of(context).window_camera
        perspective.draw_window_options(
            self.start("window_camera", "Fit to Window", options), options
        )


class QUAT_RIG_PT_dolly_zoom(ClosedPanel):
    """Zoom and move, keeping a target's size"""

    bl_label = "Dolly Zoom"
    bl_parent_id = "QUAT_RIG_PT_cameras"

    def draw(self, context: Context) -> None:
        options = settings_of(context).dolly_zoom
        perspective.draw_dolly_options(self.start("dolly_zoom", "Dolly Zoom", options), options)


class QUAT_RIG_PT_aim(ClosedPanel):
    """Look at a target without whirling"""

    bl_label = "Aim"
    bl_parent_id = "QUAT_RIG_PT_cameras"

    def draw(self, context: Context) -> None:
        options = settings_of(context).aim
        perspective.draw_aim_options(self.start("aim", "Aim", options), options)


CLASSES = (
    QUAT_RIG_PT_perspective,
    QUAT_RIG_PT_cameras,
    QUAT_RIG_PT_window_camera,
    QUAT_RIG_PT_dolly_zoom,
    QUAT_RIG_PT_aim,
)
