"""What all the operators share."""

from typing import Any

from bpy.types import Context, Operator

from ..quat_rig import QuatRigError, Report
from .options import option_values

# The Info log gets this many of a report's notes; the Python API has them all.
_MOST_NOTES = 40


def selected_targets(context: Context) -> list[Any]:
    """The selected bones in Pose Mode, else the selected objects."""
    selected = context.selected_pose_bones if context.mode == "POSE" else context.selected_objects
    return list(selected or ())


def active_target(context: Context) -> Any:
    """The active bone in Pose Mode, else the active object. There may be none."""
    return context.active_pose_bone if context.mode == "POSE" else context.active_object


class ToolOperator(Operator):
    """Runs one tool on the selection, as one undo step."""

    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: Context, **options: Any) -> Report:
        """Call the tool. `options` holds the operator's own properties."""
        raise NotImplementedError

    @classmethod
    def poll(cls, context: Context) -> bool:
        if context.mode not in {"OBJECT", "POSE"}:
            cls.poll_message_set("Switch to Object Mode or Pose Mode")
            return False
        if not selected_targets(context):
            cls.poll_message_set("Select a bone" if context.mode == "POSE" else "Select an object")
            return False
        return True

    def execute(self, context: Context) -> set[Any]:
        try:
            report = self.run(context, **option_values(self.properties))
        except QuatRigError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        if report.pairs:
            self.report({"INFO"}, ", ".join(f"{a} <-> {b}" for a, b in report.pairs))
        notes = report.notes
        for note in notes[:_MOST_NOTES]:
            self.report({"WARNING"}, note)
        # The status bar shows the last message alone.
        if notes:
            more = f" (and {len(notes) - 1} more in the Info editor)" if len(notes) > 1 else ""
            self.report({"WARNING"}, f"{report.summary}. {notes[0]}{more}")
        else:
            self.report({"INFO"}, report.summary)
        return {"FINISHED"}
