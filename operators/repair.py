# mypy: disable-error-code="valid-type"
"""Fix Flips, Normalize and Convert Mode: other values for the same rotations."""

from typing import Any

from bpy.props import EnumProperty
from bpy.types import Context

from ..quat_rig import Report, convert_mode, fix_flips, normalize
from ..quat_rig.core import EULER_ORDERS
from .base import ToolOperator, selected_targets
from .options import KeyOptions, ToleranceOption, actions_property, draw_options, options_column


class QUAT_RIG_OT_fix_flips(KeyOptions, ToolOperator):
    """Make quaternion keys take the short way, and remove jumps from Euler keys"""

    bl_idname = "quat_rig.fix_flips"
    bl_label = "Fix Rotation Flips"

    def run(self, context: Context, **options: Any) -> Report:
        return fix_flips(selected_targets(context), scene=context.scene, **options)


class QUAT_RIG_OT_normalize(KeyOptions, ToolOperator):
    """Give the quaternions of the pose and of its keys unit length, without turning them"""

    bl_idname = "quat_rig.normalize"
    bl_label = "Normalize Rotation"

    def run(self, context: Context, **options: Any) -> Report:
        return normalize(selected_targets(context), scene=context.scene, **options)


class ConvertOptions(ToleranceOption):
    """The options of Convert Mode."""

    mode: EnumProperty(
        name="Mode",
        description="The new rotation mode",
        items=(
            ("QUATERNION", "Quaternion", "No gimbal lock", 0),
            *(
                (name, f"{name} Euler", f"Angles in the order {name}", number)
                for number, name in enumerate(EULER_ORDERS, 1)
            ),
            ("AXIS_ANGLE", "Axis Angle", "An angle about an axis", 7),
            ("BEST_EULER", "Best Euler", "For each target, the order farthest from gimbal lock", 8),
        ),
        options=set(),
    )


class QUAT_RIG_OT_convert_mode(ConvertOptions, ToolOperator):
    """Change the rotation mode, and convert every action so that the motion stays the same"""

    bl_idname = "quat_rig.convert_mode"
    bl_label = "Convert Rotation Mode"

    actions: actions_property("ALL")

    def run(self, context: Context, **options: Any) -> Report:
        return convert_mode(selected_targets(context), scene=context.scene, **options)

    def draw(self, context: Context) -> None:
        draw_options(options_column(self.layout), self, "mode", "tolerance")


CLASSES = (QUAT_RIG_OT_fix_flips, QUAT_RIG_OT_normalize, QUAT_RIG_OT_convert_mode)
