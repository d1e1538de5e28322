# mypy: disable-error-code="valid-type"
"""Interpolate, Auto Update, which repeats it, and Clear Generated, which takes it back."""

from typing import Any

from bpy.props import BoolProperty, EnumProperty
from bpy.types import Context, UILayout

from ..quat_rig import Report, auto_update, clear_generated, interpolate
from .base import ToolOperator, selected_targets
from .options import (
    KeyOptions,
    TimingOption,
    ToleranceOption,
    draw_key_options,
    options_column,
)


class InterpolateOptions(TimingOption, ToleranceOption):
    """The options of Interpolate."""

    method: EnumProperty(
        name="Method",
        description="How to move from key to key",
        items=(
            ("SLERP", "Slerp", "Constant speed about one axis between each two keys", 0),
            ("SMOOTH", "Smooth", "A spline with no jump in speed or axis, for any key spacing", 1),
            ("SQUAD", "Squad", "The classic quaternion spline, for evenly spaced keys", 2),
            ("NLERP", "Nlerp", "The path of slerp, but faster in the middle. For comparison", 3),
        ),
        options=set(),
    )
    path: EnumProperty(
        name="Path",
        description="Which way round to turn",
        items=(
            ("AUTO", "Auto", "The short way for quaternions; as typed for Euler and axis-angle", 0),
            ("SHORTEST", "Shortest", "Always the short way, which drops whole turns", 1),
            ("LONGEST", "Longest", "The long way round", 2),
            ("AS_KEYED", "As Keyed", "Keep typed turns, and trust the signs of quaternions", 3),
        ),
        options=set(),
    )
    keys: EnumProperty(
        name="Keys",
        description="What kind of keys to write",
        items=(
            ("BEZIER", "Bézier", "Tune the handles, and add a key only if that is not enough", 0),
            ("LINEAR", "Linear", "As few linear keys as it takes, for game engines", 1),
            ("EVERY_FRAME", "Every Frame", "A key on every frame", 2),
        ),
        options=set(),
    )
    cyclic: BoolProperty(
        name="Cyclic",
        description="Make Smooth or Squad run from the last key into the first without a kink",
        options=set(),
    )


def draw_interpolate_options(column: UILayout, options: Any) -> None:
    """Draw `InterpolateOptions` but for the method. Those that it ignores are greyed out."""
    is_spline = options.method in {"SMOOTH", "SQUAD"}
    applies = {"timing": not is_spline, "cyclic": is_spline}
    for name in ("timing", "path", "keys", "tolerance", "cyclic"):
        row = column.row()
        row.active = applies.get(name, True)
        row.prop(options, name)


class QUAT_RIG_OT_interpolate(InterpolateOptions, KeyOptions, ToolOperator):
    """Make the selection's rotation a true slerp or a smooth spline between your keys"""

    bl_idname = "quat_rig.interpolate"
    bl_label = "Interpolate Rotation"

    def run(self, context: Context, **options: Any) -> Report:
        return interpolate(selected_targets(context), scene=context.scene, **options)

    def draw(self, context: Context) -> None:
        column = options_column(self.layout)
        column.prop(self, "method")
        draw_interpolate_options(column, self)
        draw_key_options(column, self)


class QUAT_RIG_OT_auto_update(InterpolateOptions, ToolOperator):
    """Interpolate the selection again, as last time, whenever you edit its rotation keys"""

    bl_idname = "quat_rig.auto_update"
    bl_label = "Auto Update"
    bl_options = {"UNDO"}

    enable: BoolProperty(
        name="Enable", description="Turn it on, or off", default=True, options={"SKIP_SAVE"}
    )

    def run(self, context: Context, **options: Any) -> Report:
        given = {name: options[name] for name in options if self.properties.is_property_set(name)}
        return auto_update(selected_targets(context), **given)


class QUAT_RIG_OT_clear_generated(KeyOptions, ToolOperator):
    """Remove generated rotation keys, and give your own keys Blender's default handles"""

    bl_idname = "quat_rig.clear_generated"
    bl_label = "Clear Generated Keys"

    def run(self, context: Context, **options: Any) -> Report:
        return clear_generated(selected_targets(context), scene=context.scene, **options)


CLASSES = (QUAT_RIG_OT_interpolate, QUAT_RIG_OT_auto_update, QUAT_RIG_OT_clear_generated)
