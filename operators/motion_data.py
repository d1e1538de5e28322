# mypy: disable-error-code="valid-type"
"""Reduce, Smooth, and the import and export of tracks."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty
from bpy.types import Context, Event, UILayout

from ..quat_rig import Report, export_track, import_track, reduce, smooth
from ..quat_rig.tools.motion_data.reduce import DEFAULT_DISTANCE
from .base import ToolOperator, active_target, mode_refusal, selected_targets
from .options import (
    FrameOptions,
    KeyOptions,
    ToleranceOption,
    draw_frames,
    draw_key_options,
    draw_options,
    options_column,
)


class _DistanceOption:
    distance: FloatProperty(
        name="Distance",
        description="How far a location may stray",
        subtype="DISTANCE",
        default=DEFAULT_DISTANCE,
        soft_min=1e-5,
        step=0.01,
        precision=4,
        options=set(),
    )


def _draw_location(column: UILayout, options: Any) -> None:
    column.prop(options, "location")
    row = column.row()
    row.active = options.location
    row.prop(options, "distance")


class ReduceOptions(ToleranceOption, _DistanceOption):
    """The options of Reduce."""

    armature_space: BoolProperty(
        name="Armature Space",
        description="Bound each bone's error together with its parents', so that none add up",
        options=set(),
    )
    location: BoolProperty(name="Location", description="Reduce location keys too", options=set())


def draw_reduce_options(column: UILayout, options: Any) -> None:
    """Draw `ReduceOptions`."""
    draw_options(column, options, "tolerance", "armature_space")
    _draw_location(column, options)


class QUAT_RIG_OT_reduce(ReduceOptions, KeyOptions, ToolOperator):
    """Replace dense keys with the fewest keyframes that stay within an angle of them"""

    bl_idname = "quat_rig.reduce"
    bl_label = "Reduce Rotation Keys"

    def run(self, context: Context, **options: Any) -> Report:
        return reduce(selected_targets(context), scene=context.scene, **options)

    def draw(self, context: Context) -> None:
        column = options_column(self.layout)
        draw_reduce_options(column, self)
        draw_key_options(column, self)


class SmoothOptions:
    """The options of Smooth."""

    width: FloatProperty(
        name="Width",
        description="Over about how many frames to smooth",
        default=4.0,
        soft_min=0.5,
        soft_max=100.0,
        step=50,
        precision=1,
        options=set(),
    )
    location: BoolProperty(name="Location", description="Smooth location keys too", options=set())


class QUAT_RIG_OT_smooth(SmoothOptions, KeyOptions, ToolOperator):
    """Take the jitter out of dense rotation keys, with no lag and not across cuts"""

    bl_idname = "quat_rig.smooth"
    bl_label = "Smooth Rotation"

    def run(self, context: Context, **options: Any) -> Report:
        return smooth(selected_targets(context), scene=context.scene, **options)


class _TrackOptions:
    filepath: StringProperty(name="File Path", description="The text table", subtype="FILE_PATH")
    order: EnumProperty(
        name="Order",
        description="The order of the quaternion's columns",
        items=(
            (
                "AUTO",
                "Auto",
                "By the header or a known layout, never by a guess. XYZW for export",
                0,
            ),
            ("WXYZ", "WXYZ", "W comes first", 1),
            ("XYZW", "XYZW", "W comes last", 2),
        ),
    )
    time_unit: EnumProperty(
        name="Time Unit",
        description="The unit of the time column",
        items=(
            ("AUTO", "Auto", "By the header or the size of the stamps. Seconds for export", 0),
            *(
                (unit.upper(), unit, f"Times are in {unit.lower()}", number)
                for number, unit in enumerate(
                    ("Frames", "Seconds", "Milliseconds", "Microseconds", "Nanoseconds"), 1
                )
            ),
        ),
    )
    rate: FloatProperty(
        name="Rate",
        description="Rows a second, to import without a time column. For export, 0 is one a frame",
        soft_min=0.0,
        step=100,
    )
    axes: EnumProperty(
        name="Axes",
        description="The axes that the table is in",
        items=(
            ("BLENDER", "Blender", "Z is up; nothing is turned", 0),
            ("Y_UP", "Y Up", "The world and the body have Y up, as in glTF", 1),
            ("NED", "North East Down", "With a body that is forward, right, down: drones", 2),
            (
                "CV_CAMERA",
                "Vision Camera",
                "A camera that looks along +Z with Y down, in a world with Z up",
                3,
            ),
            ("CV_WORLD", "Vision World", "The same camera, in a world with Y down: most SLAM", 4),
            (
                "GL_CAMERA",
                "Y Up Camera",
                "A camera that looks along -Z, in a world with Y up: phones",
                5,
            ),
        ),
    )


class _TrackOperator(ToolOperator):
    @classmethod
    def refusal(cls, context: Context) -> str:
        nothing = f"Click {'a bone' if context.mode == 'POSE' else 'an object'} to make it active"
        return mode_refusal(context) or ("" if active_target(context) else nothing)

    def invoke(self, context: Any, event: Event) -> set[Any]:
        for name in ("frame_start", "frame_end"):
            if hasattr(self, name):
                setattr(self, name, getattr(context.scene, name))
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


class QUAT_RIG_OT_import_track(_TrackOptions, ToleranceOption, _DistanceOption, _TrackOperator):
    """Key the active object or bone from a text table of time, position and quaternion"""

    bl_idname = "quat_rig.import_track"
    bl_label = "Import Track"

    frame_start: IntProperty(name="Frame Start", description="Where the first row goes", default=1)
    location: BoolProperty(name="Location", description="Use the table's positions", default=True)

    def run(self, context: Context, **options: Any) -> Report:
        return import_track(active_target(context), scene=context.scene, **options)

    def draw(self, context: Context) -> None:
        column = options_column(self.layout)
        draw_options(column, self, "order", "time_unit", "rate", "axes", "frame_start", "tolerance")
        _draw_location(column, self)


class QUAT_RIG_OT_export_track(_TrackOptions, FrameOptions, _TrackOperator):
    """Write the active object or bone as a text table of time, position and quaternion"""

    bl_idname = "quat_rig.export_track"
    bl_label = "Export Track"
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
        return export_track(active_target(context), scene=context.scene, **options)

    def draw(self, context: Context) -> None:
        column = options_column(self.layout)
        draw_options(column, self, "order", "time_unit", "rate", "axes")
        draw_frames(column, self)


CLASSES = (
    QUAT_RIG_OT_reduce,
    QUAT_RIG_OT_smooth,
    QUAT_RIG_OT_import_track,
    QUAT_RIG_OT_export_track,
)
