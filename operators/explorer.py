"""Compare Tumbles."""

from typing import Any

import bpy
from bpy.types import Context

from ..quat_rig import Report, compare_tumbles
from .base import ToolOperator, mode_refusal


class QUAT_RIG_OT_compare_tumbles(ToolOperator):
    """Build a new scene of one tumble under Euler, nlerp, slerp and the smooth spline"""

    bl_idname = "quat_rig.compare_tumbles"
    bl_label = "Compare Tumbles"
    bl_options = {"UNDO"}

    @classmethod
    def refusal(cls, context: Context) -> str:
        return mode_refusal(context)

    def run(self, context: Any, **options: Any) -> Report:
        report = compare_tumbles()
        if context.window:
            context.window.scene = bpy.data.scenes[report.created[0]]
        if context.area and context.area.type == "VIEW_3D":
            context.space_data.region_3d.view_perspective = "CAMERA"
        return report


CLASSES = (QUAT_RIG_OT_compare_tumbles,)
