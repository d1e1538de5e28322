"""What all the panels share."""

from typing import Any

import blf
import bpy
from bpy.types import Context, Panel, UILayout

from ..operators.options import option_values, options_column

CATEGORY = "Quat Rig"
# What the tabs, the margins and a box take of the sidebar's width, and what an icon takes.
_MARGINS, _ICON = 76, 22


class SidebarPanel(Panel):
    """A panel in the Quat Rig tab of the 3D Viewport."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = CATEGORY

    def start(self, name: str, text: str, *groups: Any) -> UILayout:
        """A column for options, under the large button of the operator `name`."""
        column = options_column(self.layout)
        tool_button(column, name, text, *groups, large=True)
        column.separator()
        return column


class ClosedPanel(SidebarPanel):
    """One that starts folded."""

    bl_options = {"DEFAULT_CLOSED"}


def settings_of(context: Context) -> Any:
    """The sidebar's settings in the current scene."""
    scene: Any = context.scene
    return scene.quat_rig


def tool_button(layout: UILayout, name: str, text: str, *groups: Any, large: bool = False) -> None:
    """A button that runs the operator `name` with the options in these settings `groups`."""
    row = layout.row()
    row.scale_y = 1.5 if large else 1.0
    set_options(row.operator(f"quat_rig.{name}", text=text), *groups)


def set_options(button: Any, *groups: Any) -> None:
    """Have an operator's button pass on the options in these settings `groups`."""
    for group in groups:
        for option, value in option_values(group).items():
            setattr(button, option, value)


def paragraph(layout: UILayout, text: str, icon: Any = "NONE") -> None:
    """Text in as many lines as the sidebar's width asks for. A label alone would cut it off."""
    context: Any = bpy.context
    scale = context.preferences.system.ui_scale
    room = context.region.width - scale * (_MARGINS + _ICON * (icon != "NONE"))
    blf.size(0, context.preferences.ui_styles[0].widget.points * scale)
    lines: list[str] = []
    for word in text.split():
        if lines and blf.dimensions(0, f"{lines[-1]} {word}")[0] <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    column = layout.column(align=True)
    column.scale_y = 0.85
    for number, line in enumerate(lines):
        column.label(text=line, icon="BLANK1" if number and icon != "NONE" else icon)


def number_text(value: float, decimals: int = 3) -> str:
    """`value` without needless digits."""
    # Adding 0 turns -0 into 0.
    return f"{round(value, decimals) + 0.0:g}"
