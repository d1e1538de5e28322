# mypy: disable-error-code="valid-type"
"""The motion check, and the buttons that go to a finding and mend it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.props import CollectionProperty, IntProperty
from bpy.types import Context, PropertyGroup

from ..quat_rig import Analysis, Finding, QuatRigError, Report, analyze, fix_finding
from ..quat_rig.scene.editors import redraw_editors
from ..quat_rig.scene.objects.selection import select_target
from ..quat_rig.scene.targets import resolve_targets
from ..quat_rig.tools.check.fix_finding import Remedy, remedy, target_of
from ..quat_rig.tools.declaration import Takes
from .base import ToolOperator, refusal_for, selected_targets
from .hooks import Hooks


@dataclass
class _LastCheck:
    analysis: Analysis | None = None
    options: dict[str, Any] = field(default_factory=dict)
    # By the names of object and bone, as an undo replaces the data itself.
    targets: list[tuple[str, str]] = field(default_factory=list)
    remedy: Remedy = field(default_factory=Remedy)  # for the finding that was last shown


LAST = _LastCheck()


def _on_click(listed: Any, context: Context) -> None:
    operators: Any = bpy.ops
    if listed.active_index >= 0 and operators.quat_rig.show_finding.poll():
        operators.quat_rig.show_finding("EXEC_DEFAULT", True, index=listed.active_index)


class QUAT_RIG_PG_finding(PropertyGroup):
    """A row of the list. Its name is what the list's search looks in."""


class QUAT_RIG_PG_findings(PropertyGroup):
    """The list in the sidebar, in `WindowManager.quat_rig_findings`. It is not saved."""

    rows: CollectionProperty(type=QUAT_RIG_PG_finding)
    active_index: IntProperty(
        name="Finding", description="Go to its frame and its bone", default=-1, update=_on_click
    )

    @classmethod
    def register(cls) -> None:
        manager: Any = bpy.types.WindowManager
        manager.quat_rig_findings = bpy.props.PointerProperty(type=cls)
        _HOOKS.add()

    @classmethod
    def unregister(cls) -> None:
        _HOOKS.remove()
        manager: Any = bpy.types.WindowManager
        del manager.quat_rig_findings
        LAST.analysis = None


def listed_findings(context: Any) -> Any:
    """The list in the sidebar."""
    return context.window_manager.quat_rig_findings


def _forget(*_: Any) -> None:
    _show(bpy.context, None)


_HOOKS = Hooks(load_post=_forget)


def _show(context: Context, analysis: Analysis | None) -> None:
    findings, listed = analysis.findings if analysis else (), listed_findings(context)
    LAST.analysis = analysis
    listed.active_index = -1
    listed.rows.clear()
    for each in findings:
        listed.rows.add().name = f"{each} {each.object} {each.bone} {each.action}"
    redraw_editors()


def _last_targets() -> Iterator[Any]:
    """Those of the last check that are still there."""
    for owner_name, bone_name in LAST.targets:
        owner: Any = bpy.data.objects.get(owner_name)
        if owner and not bone_name:
            yield owner
        elif owner and owner.pose and bone_name in owner.pose.bones:
            yield owner.pose.bones[bone_name]


class Analyze(ToolOperator):
    """Lists the findings in the sidebar, and is no undo step."""

    bl_options = set()

    def run(self, context: Context, **options: Any) -> Report:
        analysis = analyze(selected := selected_targets(context), scene=context.scene, **options)
        targets = resolve_targets(selected, with_bones=False)
        LAST.targets = [(each.owner.name, each.bone.name if each.bone else "") for each in targets]
        LAST.options = options | {"plot": ""}
        _show(context, analysis)
        return analysis


class _FindingOperator(ToolOperator):
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty(name="Index", description="Which finding of the last check, from 0")

    @classmethod
    def refusal(cls, context: Context) -> str:
        if not (LAST.analysis and LAST.analysis.findings):
            return "There are no findings: run Check Motion"
        return refusal_for(Takes.NOTHING, context)

    def finding(self) -> Finding:
        assert LAST.analysis
        if not 0 <= self.index < (count := len(LAST.analysis.findings)):
            raise QuatRigError(f"Click a finding first, or give an index from 0 to {count - 1}")
        return LAST.analysis.findings[int(self.index)]


class QUAT_RIG_OT_show_finding(_FindingOperator):
    """Go to the frame of a finding, and select its bone or object"""

    bl_idname = "quat_rig.show_finding"
    bl_label = "Show Finding"

    def execute(self, context: Context) -> set[Any]:
        try:
            finding, LAST.remedy = self.finding(), Remedy()
            LAST.remedy = remedy(finding)
            select_target(target_of(finding), finding.frame)
        except QuatRigError as error:
            # An error would be raised inside the list's own callback.
            self.report({"WARNING"}, str(error))
            return {"CANCELLED"}
        return {"FINISHED"}


class FixFinding(_FindingOperator):
    """Mends a finding of the list, and checks again, as a fix may reach other bones too."""

    def run(self, context: Context, **options: Any) -> Report:
        report = fix_finding(self.finding(), scene=context.scene)
        try:
            _show(context, analyze(list(_last_targets()), scene=context.scene, **LAST.options))
        except QuatRigError:  # nothing is left within the actions or the scope of the check
            _show(context, None)
        return report


CLASSES = (QUAT_RIG_PG_finding, QUAT_RIG_PG_findings, QUAT_RIG_OT_show_finding)
