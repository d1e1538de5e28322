"""The Interpolate panel."""

from math import degrees
from typing import Any

from bpy.types import Context, UILayout

from ..operators.base import ToolOperator, active_target, selected_targets
from ..operators.interpolate import draw_interpolate_options
from ..operators.options import draw_key_options, options_column
from ..quat_rig.scene.stored.settings import last_settings, updates_itself
from ..quat_rig.scene.stored.watch import WATCH, name_of
from ..quat_rig.scene.targets import resolve_targets
from ..quat_rig.tools.interpolate.options import Options
from .base import ClosedPanel, SidebarPanel, paragraph, set_options, settings_of, tool_button


class QUAT_RIG_PT_interpolate(SidebarPanel):
    """Slerp or a spline between the keys of the selection"""

    bl_label = "Interpolate"

    def draw(self, context: Context) -> None:
        settings = settings_of(context)
        column = self.start(
            "interpolate", "Interpolate", settings.interpolate, settings.key_options
        )
        if refusal := ToolOperator.refusal(context):
            paragraph(column, refusal, "INFO")
            column.separator()
        column.prop(settings.interpolate, "method")
        column.separator()
        _draw_auto_update(column, context)


def _draw_auto_update(column: UILayout, context: Any) -> None:
    """The state of the active target, or else of the first selected, stands for the selection."""
    selected, active = selected_targets(context), active_target(context)
    shown: Any = active if active in selected else next(iter(selected), None)
    is_on = updates_itself(shown)
    icon: Any = "CHECKBOX_HLT" if is_on else "CHECKBOX_DEHLT"
    button: Any = column.operator(
        "quat_rig.auto_update", text="Auto Update", icon=icon, depress=is_on
    )
    button.enable = not is_on
    if not last_settings(shown):
        set_options(button, settings_of(context).interpolate)
    if is_on:
        target = resolve_targets(shown, with_bones=False)[0]
        options = Options.last_of(target)
        paragraph(
            column, f"{options.method.capitalize()}, within {degrees(options.tolerance):.3g}°"
        )
        if note := WATCH.notes.get(name_of(target)):
            paragraph(column, note, "ERROR")


class QUAT_RIG_PT_interpolate_options(ClosedPanel):
    """The rest of Interpolate's options, and the way back"""

    bl_label = "Options"
    bl_parent_id = "QUAT_RIG_PT_interpolate"

    def draw(self, context: Context) -> None:
        settings, column = settings_of(context), options_column(self.layout)
        draw_interpolate_options(column, settings.interpolate)
        column.separator()
        draw_key_options(column, settings.key_options)
        column.separator()
        tool_button(column, "clear_generated", "Clear Generated", settings.key_options)


CLASSES = (QUAT_RIG_PT_interpolate, QUAT_RIG_PT_interpolate_options)
