# mypy: disable-error-code="valid-type"
"""What some operators do besides calling their tool."""

from typing import Any

import bpy
from bpy.props import BoolProperty
from bpy.types import Context, Event

from ..quat_rig import QuatRigError, Report
from ..quat_rig.scene.objects.selection import select_only
from .base import ToolOperator, active_target


class AutoUpdate(ToolOperator):
    """Passes on only the options that were given, so that the rest stay as last time."""

    bl_options = {"UNDO"}

    def run(self, context: Context, **options: Any) -> Report:
        given = {name: options[name] for name in options if self.properties.is_property_set(name)}
        return super().run(context, **given)


class Blend(ToolOperator):
    """Turns towards the active target."""

    def run(self, context: Context, **options: Any) -> Report:
        if (towards := active_target(context)) is None:
            raise QuatRigError("Nothing is active: select last what the others should turn towards")
        return super().run(context, towards=towards, **options)


class CompareTumbles(ToolOperator):
    """Shows the new scene through its camera."""

    bl_options = {"UNDO"}

    def run(self, context: Any, **options: Any) -> Report:
        report = super().run(context)
        if context.window:
            context.window.scene = bpy.data.scenes[report.created[0]]
        if context.area and context.area.type == "VIEW_3D":
            context.space_data.region_3d.view_perspective = "CAMERA"
        return report


class SelectsCreated(ToolOperator):
    """Selects the objects that the tool made. The one from the active object becomes active."""

    def run(self, context: Context, **options: Any) -> Report:
        report = super().run(context, **options)
        if made := [bpy.data.objects[name] for name in report.created]:
            active = context.active_object
            heirs = [each for each in made if active and each.name.startswith(f"{active.name} ")]
            select_only(made, min(heirs, key=lambda each: len(each.name), default=made[0]))
        return report


class MirrorCamera(ToolOperator):
    """Selects the new camera, without whatever else was made for it."""

    def run(self, context: Context, **options: Any) -> Report:
        report = super().run(context, **options)
        made = bpy.data.objects[report.created[0]]
        select_only([made], made)
        return report


class WithFileDialog(ToolOperator):
    """Asks for the `filepath` first."""

    def invoke(self, context: Any, event: Event) -> set[Any]:
        for name in ("frame_start", "frame_end"):
            if hasattr(self, name):
                setattr(self, name, getattr(context.scene, name))
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


class ExportTrack(WithFileDialog):
    """Suggests a file name, and is no undo step."""

    bl_options = {"REGISTER"}

    check_existing: BoolProperty(
        description="Warn before overwriting a file", default=True, options={"HIDDEN"}
    )

    def invoke(self, context: Any, event: Event) -> set[Any]:
        if not self.properties.is_property_set("filepath"):
            self.filepath = f"{bpy.path.clean_name(active_target(context).name)}.csv"
        return super().invoke(context, event)

    def run(self, context: Context, **options: Any) -> Report:
        del options["check_existing"]
        return super().run(context, **options)
