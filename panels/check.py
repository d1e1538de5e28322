"""The Motion Check panel."""

from math import degrees
from typing import Any

from bpy.types import Context, UILayout, UIList

from ..operators.check import LAST, listed_findings
from ..operators.options import options_column
from ..quat_rig import Analysis
from ..quat_rig.base.words import counted
from .base import ClosedPanel, draw_settings, paragraph

# For each kind, an icon and what to say of its size.
_LOOKS: Any = {
    "FLIP": ("ARROW_LEFTRIGHT", "A flip spins it by {}."),
    "LONG_WAY": ("LOOP_BACK", "It turns {}, the long way round."),
    "NON_UNIT": ("DRIVER_DISTANCE", "Keys that are not of unit length shift the motion by {}."),
    "POP": ("SHARPCURVE", "It pops by {} within a frame."),
    "GIMBAL": ("ORIENTATION_GIMBAL", "It comes within {} of gimbal lock."),
    "IGNORED": ("HIDE_ON", "The rotation mode ignores keys that are {} from what plays."),
}


class QUAT_RIG_UL_findings(UIList):
    """One row a finding: its bone, its frame and its size."""

    def draw_item(  # type: ignore[override]
        self,
        context: Any,
        layout: Any,
        data: Any,
        item: Any,
        icon: Any,
        owner: Any,
        name: Any,
        index: int,
    ) -> None:
        assert LAST.analysis
        finding = LAST.analysis.findings[index]
        row = layout.split(factor=0.58, align=True)
        row.label(
            text=finding.bone or finding.object, icon=_LOOKS[finding.kind][0], translate=False
        )
        numbers = row.row(align=True)
        numbers.alignment = "RIGHT"
        numbers.label(text=f"{finding.frame:.0f}   {degrees(finding.size):.0f}°")


class QUAT_RIG_PT_check(ClosedPanel):
    """Find flips, pops and gimbal lock"""

    bl_label = "Motion Check"

    def draw(self, context: Context) -> None:
        column = self.start("analyze", "Check Motion")
        if LAST.analysis:
            _draw_analysis(column, LAST.analysis, listed_findings(context))


def _draw_analysis(column: UILayout, analysis: Analysis, listed: Any) -> None:
    checked = counted(len(analysis.checked), "rotation")
    if analysis.skipped:
        paragraph(column, str(analysis.skipped[0]), "ERROR")
    if not analysis.findings:
        paragraph(column, f"Nothing found in {checked}", "CHECKMARK")
        return
    paragraph(column, f"{analysis.tally} in {checked}")
    name = QUAT_RIG_UL_findings.__name__
    column.template_list(name, "", listed, "rows", listed, "active_index", rows=5)
    if not 0 <= listed.active_index < len(analysis.findings):
        paragraph(column, "Click one to go there", "INFO")
        return
    finding, box = analysis.findings[listed.active_index], column.box()
    where = f"{finding.bone or finding.object} in {finding.action}, frame {finding.frame:.7g}."
    paragraph(box, f"{where} {_LOOKS[finding.kind][1].format(f'{degrees(finding.size):.1f}°')}")
    fix: Any = box.operator("quat_rig.fix_finding", text=LAST.remedy)
    fix.index = listed.active_index


class QUAT_RIG_PT_check_options(ClosedPanel):
    """What counts as a finding"""

    bl_label = "Options"
    bl_parent_id = "QUAT_RIG_PT_check"

    def draw(self, context: Context) -> None:
        draw_settings(options_column(self.layout), "analyze")


CLASSES = (QUAT_RIG_UL_findings, QUAT_RIG_PT_check, QUAT_RIG_PT_check_options)
