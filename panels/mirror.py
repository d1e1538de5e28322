"""The Mirror and Mirror Rig panels."""

from bpy.types import Context

from .base import ClosedPanel, draw_settings, tool_button
from .overlay.viewport import DrawingPanel


class QUAT_RIG_PT_mirror(DrawingPanel, ClosedPanel):
    """Mirror objects and cameras in any plane"""

    bl_label = "Mirror"
    shows = "MIRROR"

    def draw(self, context: Context) -> None:
        self.is_open(context)
        column = self.start("mirror", "Mirror Objects")
        draw_settings(column, "mirror")
        column.separator()
        tool_button(column, "mirror_camera", "Add Mirror Camera")


class QUAT_RIG_PT_mirror_rig(ClosedPanel):
    """Swap the left and the right of a pose or an action"""

    bl_label = "Mirror Rig"

    def draw(self, context: Context) -> None:
        column = self.start("mirror_pose", "Mirror Pose")
        draw_settings(column, "mirror_pose")
        column.separator()
        tool_button(column, "mirror_action", "Mirror Action", large=True)
        column.separator()
        draw_settings(column, "mirror_action", group="mirror_action")


CLASSES = (QUAT_RIG_PT_mirror, QUAT_RIG_PT_mirror_rig)
