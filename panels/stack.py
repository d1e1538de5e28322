"""The Rotation Stack panel."""

from math import degrees
from typing import Any

from bpy.types import Context, UILayout, UIList

from ..operators.base import active_target
from ..operators.options import options_column
from ..operators.pickers import draw_axis
from ..operators.stack import stack_of
from ..quat_rig import QuatRigError
from ..quat_rig.tools.rotate.apply_stack import stack_composite
from .base import ClosedPanel, draw_settings, number_text, paragraph, tool_button

_FIELDS = {
    "AXIS_ANGLE": ("angle", "axis"),
    "QUATERNION": ("quaternion",),
    "OBJECT": ("object",),
    "MIRRORS": ("first_normal", "second_normal"),
}
_AXIS_NAMES = {(1, 0, 0): "X", (0, 1, 0): "Y", (0, 0, 1): "Z"}


class QUAT_RIG_UL_steps(UIList):
    """The steps, from first to last."""

    def draw_item(  # type: ignore[override]
        self, context: Any, layout: Any, data: Any, item: Any, icon: Any, owner: Any, name: Any
    ) -> None:
        row = layout.row(align=True)
        text = row.row()
        text.active = not item.mute
        text.label(text=_summary(item), icon_value=layout.enum_item_icon(item, "space", item.space))
        row.prop(item, "invert", text="", icon="ARROW_LEFTRIGHT", emboss=item.invert)
        row.prop(
            item,
            "mute",
            text="",
            icon="CHECKBOX_DEHLT" if item.mute else "CHECKBOX_HLT",
            emboss=False,
        )

    def draw_filter(self, context: Any, layout: Any) -> None:
        """Nothing: a sorted or filtered list would hide the order of the steps."""


class QUAT_RIG_PT_stack(ClosedPanel):
    """A sequence of rotations, composed without drift"""

    bl_label = "Rotation Stack"
    bl_parent_id = "QUAT_RIG_PT_rotate"

    def draw(self, context: Context) -> None:
        stack, column = stack_of(context), options_column(self.layout)
        _draw_list(column.row(), stack)
        if stack.active_index < len(stack.steps):
            step = stack.steps[stack.active_index]
            column.separator()
            for name in ("kind", *_FIELDS[step.kind], "space"):
                (draw_axis if name == "axis" else _draw_field)(column, step, name)
        column.separator()
        _draw_composite(column.box().column(align=True), context)
        column.separator()
        tool_button(column, "apply_stack", "Apply Stack", large=True)
        column.separator()
        draw_settings(column, "apply_stack")


def _draw_field(layout: UILayout, step: Any, name: str) -> None:
    layout.prop(step, name)


def _draw_list(row: Any, stack: Any) -> None:
    row.template_list(QUAT_RIG_UL_steps.__name__, "", stack, "steps", stack, "active_index", rows=4)
    buttons = row.column(align=True)
    buttons.operator("quat_rig.stack_add", text="", icon="ADD")
    buttons.operator("quat_rig.stack_remove", text="", icon="REMOVE")
    buttons.separator()
    for icon, offset in (("TRIA_UP", -1), ("TRIA_DOWN", 1)):
        buttons.operator("quat_rig.stack_move", text="", icon=icon).offset = offset


def _draw_composite(box: UILayout, context: Any) -> None:
    try:
        composite, space = stack_composite(context.scene, active_target(context))
    except QuatRigError as error:
        box.alert = True
        paragraph(box, str(error))
        return
    axis, angle = composite.as_axis_angle()
    box.label(text=f"Composite, in {space.capitalize()} space")
    left = [
        f"{name}  {number_text(value, 5)}" for name, value in zip("WXYZ", composite, strict=True)
    ]
    right = [
        f"Axis {name}  {number_text(value, 4)}" for name, value in zip("XYZ", axis, strict=True)
    ]
    for texts in zip(left, [f"Angle  {number_text(degrees(angle))}°", *right], strict=True):
        row = box.row()
        for text in texts:
            row.label(text=text)


def _summary(step: Any) -> str:
    if step.kind == "AXIS_ANGLE":
        axis = _AXIS_NAMES.get(step.axis[:], f"({_numbers(step.axis)})")
        return f"{degrees(step.angle):.5g}° about {axis}"
    if step.kind == "OBJECT":
        return str(step.object.name) if step.object else "No object"
    return f"({_numbers(step.quaternion)})" if step.kind == "QUATERNION" else "Two mirrors"


def _numbers(values: Any) -> str:
    return ", ".join(map(number_text, values))


CLASSES = (QUAT_RIG_UL_steps, QUAT_RIG_PT_stack)
