"""Interpolate, and Clear Generated, which takes it back."""

from typing import Any

from bpy.types import Context

from ..quat_rig import Report, clear_generated, interpolate
from .base import ToolOperator, selected_targets
from .options import (
    InterpolateOptions,
    KeyOptions,
    draw_interpolate_options,
    draw_key_options,
    options_column,
)


class QUAT_RIG_OT_interpolate(InterpolateOptions, KeyOptions, ToolOperator):
    """Make the selection's rotation a true slerp or a smooth spline between your keys"""

    bl_idname = "quat_rig.interpolate"
    bl_label = "Interpolate Rotation"

    def run(self, context: Context, **options: Any) -> Report:
        return interpolate(selected_targets(context), scene=context.scene, **options)

    def draw(self, context: Context) -> None:
        column = options_column(self.layout)
        draw_interpolate_options(column, self)
        draw_key_options(column, self)


class QUAT_RIG_OT_clear_generated(KeyOptions, ToolOperator):
    """Remove generated rotation keys, and give your own keys Blender's default handles"""

    bl_idname = "quat_rig.clear_generated"
    bl_label = "Clear Generated Keys"

    def run(self, context: Context, **options: Any) -> Report:
        return clear_generated(selected_targets(context), scene=context.scene, **options)
