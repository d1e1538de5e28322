"""What all the operators share."""

import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import bpy
from bpy.types import Context, Operator

from ..quat_rig import Report
from ..quat_rig.base import progress
from ..quat_rig.base.errors import explained
from ..quat_rig.scene.objects.selection import select_only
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


def active_camera(context: Any) -> Any:
    """The active object if it is a camera, else the scene's camera."""
    active = context.active_object
    return active if active and active.type == "CAMERA" else context.scene.camera


def mode_refusal(context: Context) -> str:
    """What to tell the user, unless tools can run in the present mode."""
    return "" if context.mode in {"OBJECT", "POSE"} else "Switch to Object Mode or Pose Mode"


def select_created(report: Report, context: Any) -> None:
    """Select the objects that a tool made. The one made from the active object becomes active."""
    if made := [bpy.data.objects[name] for name in report.created]:
        active = context.active_object
        heirs = [each for each in made if active and each.name.startswith(f"{active.name} ")]
        select_only(made, min(heirs, key=lambda each: len(each.name), default=made[0]))


@contextmanager
def _showing_progress(context: Any) -> Iterator[None]:
    """As a percentage at the mouse pointer, which is all that Blender redraws meanwhile."""
    manager = context.window_manager
    with ExitStack() as finish:
        begin = cache(
            lambda: (manager.progress_begin(0, 9999), finish.callback(manager.progress_end))
        )

        def show(stage: str, share: float) -> None:
            begin()
            manager.progress_update(100 * share)

        with progress.listening(show):
            yield


class ToolOperator(Operator):
    """Runs one tool on the selection, as one undo step."""

    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: Context, **options: Any) -> Report:
        """Call the tool. `options` holds the operator's own properties."""
        raise NotImplementedError

    @classmethod
    def refusal(cls, context: Context) -> str:
        """Why it cannot run now, if so."""
        nothing = "Select a bone" if context.mode == "POSE" else "Select an object"
        return mode_refusal(context) or ("" if selected_targets(context) else nothing)

    @classmethod
    def poll(cls, context: Context) -> bool:
        if refusal := cls.refusal(context):
            cls.poll_message_set(refusal)
        return not refusal

    def _with_frames(self, context: Context, options: dict[str, Any]) -> dict[str, Any]:
        """A frame that is not given is the scene's. Giving one asks for a range."""
        names = [name for name in ("frame_start", "frame_end") if name in options]
        unset = [name for name in names if not self.properties.is_property_set(name)]
        if "use_range" in options:
            if not self.properties.is_property_set("use_range"):
                options["use_range"] = self.use_range = unset != names
            if not options.pop("use_range"):
                return options | dict.fromkeys(names)
        for name in unset:
            options[name] = getattr(context.scene, name)
            setattr(self, name, options[name])
        return options

    def execute(self, context: Context) -> set[Any]:
        try:
            with _showing_progress(context):
                report = self.run(
                    context, **self._with_frames(context, option_values(self.properties))
                )
        except Exception as error:
            if bpy.app.debug_python:
                traceback.print_exc()
            self.report({"ERROR"}, explained(error))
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


class ObjectOperator(ToolOperator):
    """One that has no meaning for bones."""

    @classmethod
    def refusal(cls, context: Context) -> str:
        return super().refusal(context) if context.mode == "OBJECT" else "Switch to Object Mode"


class CameraOperator(ToolOperator):
    """One that works on the `active_camera`."""

    @classmethod
    def refusal(cls, context: Context) -> str:
        if context.mode != "OBJECT":
            return "Switch to Object Mode"
        return "" if active_camera(context) else "Add a camera, or make one active"
