"""The Sandwich Explorer panel."""

from typing import Any

from bpy.types import Context, UILayout

from ..operators.options import options_column
from ..operators.pickers import draw_axis
from ..quat_rig import QuatRigError
from .base import number_text, paragraph, settings_of, tool_button
from .overlay.sandwich import explored
from .overlay.viewport import DrawingPanel


class QUAT_RIG_PT_explorer(DrawingPanel):
    """See what a quaternion does to a vector"""

    bl_label = "Sandwich Explorer"
    bl_parent_id = "QUAT_RIG_PT_rotate"
    shows = "SANDWICH"

    def draw(self, context: Context) -> None:
        self.is_open(context)
        options, column = settings_of(context).explorer, options_column(self.layout)
        column.prop(options, "product")
        keyable = column.column()
        keyable.use_property_decorate = True
        keyable.prop(options, "angle", slider=True)
        draw_axis(column, options, "axis")
        column.prop(options, "vector")
        column.separator()
        box = column.box()
        try:
            exploration = explored(options)
        except QuatRigError as error:
            paragraph(box, str(error).capitalize(), "ERROR")
        else:
            paragraph(box, exploration.verdict)
            _draw_table(box, [("Mass", "X", "Y", "Z"), _texts(exploration.result)])
            paragraph(column, exploration.lesson)
            box = column.box()
            box.label(text="Its matrix")
            _draw_table(box, [_texts(row) for row in exploration.matrix])
        column.separator()
        tool_button(column, "compare_tumbles", "Compare Tumbles")


def _texts(values: Any) -> list[str]:
    return [number_text(each, 2) for each in values]


def _draw_table(layout: UILayout, rows: list[Any]) -> None:
    grid = layout.grid_flow(row_major=True, columns=4, even_columns=True, align=True)
    for text in (each for row in rows for each in row):
        grid.label(text=text)


CLASSES = (QUAT_RIG_PT_explorer,)
