"""The Rotate, Spin and Blend panels."""

from bpy.types import Context

from ..operators.turn import draw_rotate_options, draw_spin_options
from .base import ClosedPanel, settings_of


class QUAT_RIG_PT_rotate(ClosedPanel):
    """Turn a pose or a whole animation about any line"""

    bl_label = "Rotate"

    def draw(self, context: Context) -> None:
        options = settings_of(context).rotate
        draw_rotate_options(self.start("rotate", "Rotate", options), options)


class QUAT_RIG_PT_spin(ClosedPanel):
    """Key a turn of any angle about any line"""

    bl_label = "Spin"
    bl_parent_id = "QUAT_RIG_PT_rotate"

    def draw(self, context: Context) -> None:
        options = settings_of(context).spin
        draw_spin_options(self.start("spin", "Spin", options), options)


class QUAT_RIG_PT_blend(ClosedPanel):
    """Turn the selection towards the active one"""

    bl_label = "Blend"
    bl_parent_id = "QUAT_RIG_PT_rotate"

    def draw(self, context: Context) -> None:
        options = settings_of(context).blend
        self.start("blend", "Blend to Active", options).prop(options, "factor")


CLASSES = (QUAT_RIG_PT_rotate, QUAT_RIG_PT_spin, QUAT_RIG_PT_blend)
