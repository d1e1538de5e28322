# mypy: disable-error-code="valid-type"
"""Rotate, Spin and Blend."""

from typing import Any

from bpy.props import EnumProperty, FloatProperty
from bpy.types import Context, UILayout

from ..quat_rig import QuatRigError, Report, blend, rotate, spin
from ..quat_rig.scene.stored.stack import angle_property, space_property, vector_property
from .base import ToolOperator, active_target, selected_targets
from .options import (
    FrameOptions,
    TimingOption,
    ToleranceOption,
    actions_property,
    draw_frames,
    draw_options,
    options_column,
)


class PivotOptions:
    """The point to turn about."""

    pivot: EnumProperty(
        name="Pivot",
        description="The point to turn about",
        items=(
            ("ORIGIN", "Own Origin", "Each target's own origin", "PIVOT_INDIVIDUAL", 0),
            ("CURSOR", "3D Cursor", "The 3D cursor", "PIVOT_CURSOR", 1),
            (
                "CENTER_OF_MASS",
                "Center of Mass",
                "Of the targets, by rigid-body mass or else 1 each",
                "PIVOT_MEDIAN",
                2,
            ),
            ("CUSTOM", "Custom", "A typed point", "EMPTY_AXIS", 3),
        ),
        options=set(),
    )
    pivot_point: vector_property("Point", "The pivot, in the world", (0, 0, 0), "TRANSLATION")


def draw_pivot_options(column: UILayout, options: Any) -> None:
    """Draw `PivotOptions`."""
    column.prop(options, "pivot")
    if options.pivot == "CUSTOM":
        column.prop(options, "pivot_point")


class ApplyOptions(PivotOptions, ToleranceOption):
    """Whether to turn the pose or the animation, and about what."""

    apply_to: EnumProperty(
        name="Apply To",
        description="What to turn",
        items=(
            ("POSE", "Pose", "The present pose, with auto-keying and locks as usual", 0),
            ("KEYS", "Keys", "The whole animation, root motion included", 1),
        ),
        options=set(),
    )
    actions: actions_property("ACTIVE")


def draw_apply_options(column: UILayout, options: Any) -> None:
    """Draw `ApplyOptions`."""
    draw_pivot_options(column, options)
    column.row().prop(options, "apply_to", expand=True)
    if options.apply_to == "KEYS":
        draw_options(column, options, "actions", "tolerance")


class _AxisOptions:
    axis: vector_property("Axis", "The direction to turn about", (0, 0, 1))
    space: space_property()


class RotateOptions(_AxisOptions, ApplyOptions):
    """The options of Rotate."""

    angle: angle_property(90)


def draw_rotate_options(column: UILayout, options: Any) -> None:
    """Draw `RotateOptions`."""
    draw_options(column, options, "angle", "axis", "space")
    draw_apply_options(column, options)


class QUAT_RIG_OT_rotate(RotateOptions, ToolOperator):
    """Turn the selection's pose, or its whole animation, about any line and without drift"""

    bl_idname = "quat_rig.rotate"
    bl_label = "Rotate Exactly"

    def run(self, context: Context, **options: Any) -> Report:
        return rotate(selected_targets(context), scene=context.scene, **options)

    def draw(self, context: Context) -> None:
        draw_rotate_options(options_column(self.layout), self)


class SpinOptions(_AxisOptions, PivotOptions, FrameOptions, TimingOption, ToleranceOption):
    """The options of Spin."""

    angle: angle_property(360)


def draw_spin_options(column: UILayout, options: Any) -> None:
    """Draw `SpinOptions`."""
    draw_options(column, options, "angle", "axis", "space")
    draw_pivot_options(column, options)
    draw_frames(column, options)
    draw_options(column, options, "timing", "tolerance")


class QUAT_RIG_OT_spin(SpinOptions, ToolOperator):
    """Key a turn of any angle about any line, in place of the rotation between two frames"""

    bl_idname = "quat_rig.spin"
    bl_label = "Spin Animation"

    def run(self, context: Context, **options: Any) -> Report:
        return spin(selected_targets(context), scene=context.scene, **options)

    def draw(self, context: Context) -> None:
        draw_spin_options(options_column(self.layout), self)


class BlendOptions:
    """The options of Blend."""

    factor: FloatProperty(
        name="Factor",
        description="How far to turn: 1 matches the active one",
        subtype="FACTOR",
        default=0.5,
        soft_min=0.0,
        soft_max=1.0,
        options=set(),
    )


class QUAT_RIG_OT_blend(BlendOptions, ToolOperator):
    """Slerp the orientation of the selection towards that of the active object or bone"""

    bl_idname = "quat_rig.blend"
    bl_label = "Blend Orientation"

    def run(self, context: Context, **options: Any) -> Report:
        if (towards := active_target(context)) is None:
            raise QuatRigError("Nothing is active: select last what the others should turn towards")
        return blend(selected_targets(context), towards, scene=context.scene, **options)


CLASSES = (QUAT_RIG_OT_rotate, QUAT_RIG_OT_spin, QUAT_RIG_OT_blend)
