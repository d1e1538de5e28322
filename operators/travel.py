"""The operator of Root Motion."""

from typing import Any

from bpy.types import Context

from ..quat_rig import Report, root_motion
from ..quat_rig.tools.declaration import Takes
from .base import ToolOperator, active_target, refusal_for, selected_targets


class RootMotion(ToolOperator):
    """Takes the active bone or armature, or the selected one if a mesh or a prop is active."""

    @classmethod
    def refusal(cls, context: Context) -> str:
        return refusal_for(Takes.ACTIVE, context)

    def run(self, context: Context, **options: Any) -> Report:
        active = active_target(context)
        target = active if active.id_data.pose else selected_targets(context) or active
        return root_motion(target, scene=context.scene, **options)
