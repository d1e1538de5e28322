"""What all the panels share."""

from typing import Any

from bpy.types import Context, Panel, UILayout

from ..operators.options import option_values, options_column


class SidebarPanel(Panel):
    """A panel in the Quat Rig tab of the 3D Viewport."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Quat Rig"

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
    button = row.operator(f"quat_rig.{name}", text=text)
    for group in groups:
        for option, value in option_values(group).items():
            setattr(button, option, value)
