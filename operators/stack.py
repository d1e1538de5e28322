# mypy: disable-error-code="valid-type"
"""The buttons that edit the rotation stack's list."""

from typing import Any

from bpy.props import IntProperty
from bpy.types import Context, Operator


def stack_of(context: Context) -> Any:
    """The rotation stack of the current scene."""
    scene: Any = context.scene
    return scene.quat_rig.stack


class QUAT_RIG_OT_stack_add(Operator):
    """Add a step at the end of the rotation stack"""

    bl_idname = "quat_rig.stack_add"
    bl_label = "Add Step"
    bl_options = {"UNDO", "INTERNAL"}

    def execute(self, context: Context) -> set[Any]:
        stack = stack_of(context)
        stack.steps.add()
        stack.active_index = len(stack.steps) - 1
        return {"FINISHED"}


class _StepOperator(Operator):
    bl_options = {"UNDO", "INTERNAL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select a step in the list")
        return bool(stack_of(context).active_index < len(stack_of(context).steps))


class QUAT_RIG_OT_stack_remove(_StepOperator):
    """Remove the selected step from the rotation stack"""

    bl_idname = "quat_rig.stack_remove"
    bl_label = "Remove Step"

    def execute(self, context: Context) -> set[Any]:
        stack = stack_of(context)
        stack.steps.remove(stack.active_index)
        stack.active_index = max(0, min(stack.active_index, len(stack.steps) - 1))
        return {"FINISHED"}


class QUAT_RIG_OT_stack_move(_StepOperator):
    """Apply the selected step earlier or later"""

    bl_idname = "quat_rig.stack_move"
    bl_label = "Move Step"

    offset: IntProperty(name="Offset", description="How many places down the list", default=1)

    def execute(self, context: Context) -> set[Any]:
        stack = stack_of(context)
        place = max(0, min(stack.active_index + self.offset, len(stack.steps) - 1))
        stack.steps.move(stack.active_index, place)
        stack.active_index = place
        return {"FINISHED"}


CLASSES = (QUAT_RIG_OT_stack_add, QUAT_RIG_OT_stack_remove, QUAT_RIG_OT_stack_move)
