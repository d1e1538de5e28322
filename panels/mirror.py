"""The Mirror and Mirror Rig panels."""

from bpy.types import Context

from ..operators.mirror import draw_mirror_action_options, draw_mirror_options, draw_plane_options
from ..operators.options import draw_options
from .base import ClosedPanel, settings_of, tool_button
from .overlay.viewport import DrawingPanel


class QUAT_RIG_PT_mirror(DrawingPanel, ClosedPanel):
    """Mirror objects and cameras in any plane"""

    bl_label = "Mirror"
    shows = "MIRROR"

    def draw(self, context: Context) -> None:
        self.is_open(context)
        settings = settings_of(context)
        column = self.start("mirror", "Mirror Objects", settings.plane, settings.mirror)
        draw_plane_options(column, settings.plane)
        draw_mirror_options(column, settings.mirror)
        column.separator()
        tool_button(column, "mirror_camera", "Add Mirror Camera", settings.plane)


class QUAT_RIG_PT_mirror_rig(ClosedPanel):
    """Swap the left and the right of a pose or an action"""

    bl_label = "Mirror Rig"

    def draw(self, context: Context) -> None:
        settings = settings_of(context)
        column = self.start("mirror_pose", "Mirror Pose", settings.twins)
        draw_options(column, settings.twins, "axis", "direction")
        column.separator()
        tool_button(
            column,
            "mirror_action",
            "Mirror Action",
            settings.twins,
            settings.mirror_action,
            large=True,
        )
        column.separator()
        draw_mirror_action_options(column, settings.mirror_action)


CLASSES = (QUAT_RIG_PT_mirror, QUAT_RIG_PT_mirror_rig)
