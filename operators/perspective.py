# mypy: disable-error-code="valid-type"
"""Project, Forced Perspective and the camera tools."""

from typing import Any

from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty
from bpy.types import Context, UILayout

from ..quat_rig import Report, aim, dolly_zoom, forced_perspective, project, window_camera
from .base import (
    CameraOperator,
    ObjectOperator,
    ToolOperator,
    active_camera,
    select_created,
    selected_targets,
)
from .mirror import PlaneOptions, draw_plane_options
from .options import (
    FrameOptions,
    OptionalFrameOptions,
    TimingOption,
    ToleranceOption,
    draw_frames,
    draw_object,
    draw_options,
    options_column,
)


class ViewOptions(PlaneOptions, OptionalFrameOptions):
    """A plane, an eye, and the frames."""

    eye_object: StringProperty(
        name="Eye", description="A camera, a light or any object. Without one, the scene's camera"
    )


def draw_view_options(column: UILayout, options: Any) -> None:
    """Draw `ViewOptions`."""
    draw_plane_options(column, options)
    draw_object(column, options, "eye_object")
    draw_frames(column, options)


class ProjectOptions:
    """The options of Project, besides the view."""

    projection: EnumProperty(
        name="Projection",
        description="How the rays run",
        items=(
            (
                "PERSPECTIVE",
                "Perspective",
                "From the eye; parallel for a sun or an orthographic camera",
                0,
            ),
            ("PARALLEL", "Parallel", "Along the eye's own -Z axis", 1),
            ("ORTHOGONAL", "Orthogonal", "Straight onto the plane", 2),
        ),
        options=set(),
    )
    copy: BoolProperty(
        name="Copy",
        description="Make new objects, and keep the originals",
        default=True,
        options=set(),
    )
    relief: FloatProperty(
        name="Relief",
        description="Keep this much thickness along the rays, so that near parts hide far ones",
        subtype="DISTANCE",
        soft_min=0.0,
        step=0.1,
        precision=4,
        options=set(),
    )


def draw_project_options(column: UILayout, options: Any) -> None:
    """Draw `ProjectOptions`."""
    draw_options(column, options, "projection", "relief", "copy")


class QUAT_RIG_OT_project(ViewOptions, ProjectOptions, ObjectOperator):
    """Flatten the selected objects onto a plane, as an eye sees them"""

    bl_idname = "quat_rig.project"
    bl_label = "Project onto Plane"

    def run(self, context: Context, **options: Any) -> Report:
        report = project(selected_targets(context), scene=context.scene, **options)
        select_created(report, context)
        return report

    def draw(self, context: Context) -> None:
        column = options_column(self.layout)
        draw_view_options(column, self)
        draw_project_options(column, self)


class QUAT_RIG_OT_forced_perspective(ViewOptions, ObjectOperator):
    """Slide the selected objects onto a plane and scale them, so that the eye sees no change"""

    bl_idname = "quat_rig.forced_perspective"
    bl_label = "Forced Perspective"

    def run(self, context: Context, **options: Any) -> Report:
        return forced_perspective(selected_targets(context), scene=context.scene, **options)

    def draw(self, context: Context) -> None:
        draw_view_options(options_column(self.layout), self)


class WindowOptions(OptionalFrameOptions):
    """The options of Window Camera."""

    window_object: StringProperty(name="Window", description="The flat, rectangular mesh to frame")
    set_resolution: BoolProperty(
        name="Set Resolution", description="Give the render the window's shape", options=set()
    )


def draw_window_options(column: UILayout, options: Any) -> None:
    """Draw `WindowOptions`."""
    draw_object(column, options, "window_object")
    column.prop(options, "set_resolution")
    draw_frames(column, options)


class QUAT_RIG_OT_window_camera(WindowOptions, CameraOperator):
    """Make the camera's frame fit a rectangle exactly, without moving the camera"""

    bl_idname = "quat_rig.window_camera"
    bl_label = "Window Camera"

    def run(self, context: Context, **options: Any) -> Report:
        return window_camera(active_camera(context), scene=context.scene, **options)

    def draw(self, context: Context) -> None:
        draw_window_options(options_column(self.layout), self)


class DollyOptions(FrameOptions, TimingOption):
    """The options of Dolly Zoom."""

    target_object: StringProperty(
        name="Target", description="What is to keep its size in the picture"
    )
    lens: FloatProperty(
        name="Lens",
        description="The focal length on the last frame",
        subtype="DISTANCE_CAMERA",
        default=100.0,
        soft_min=1.0,
        options=set(),
    )


def draw_dolly_options(column: UILayout, options: Any) -> None:
    """Draw `DollyOptions`."""
    draw_object(column, options, "target_object")
    draw_options(column, options, "lens", "timing")
    draw_frames(column, options)


class QUAT_RIG_OT_dolly_zoom(DollyOptions, CameraOperator):
    """Key a zoom, and the camera move that keeps a target's size in the picture"""

    bl_idname = "quat_rig.dolly_zoom"
    bl_label = "Dolly Zoom"

    def run(self, context: Context, **options: Any) -> Report:
        return dolly_zoom(active_camera(context), scene=context.scene, **options)

    def draw(self, context: Context) -> None:
        draw_dolly_options(options_column(self.layout), self)


class AimOptions(FrameOptions, ToleranceOption):
    """The options of Aim."""

    target_object: StringProperty(name="Target", description="What to look at")
    roll: EnumProperty(
        name="Roll",
        description="How to roll about the line of sight",
        items=(
            ("MINIMAL", "Minimal", "As little as possible, so that it never whirls overhead", 0),
            ("LEVEL", "Level", "Keep the horizon level", 1),
        ),
        options=set(),
    )
    forward: EnumProperty(
        name="Forward",
        description="The axis that looks",
        items=(
            ("AUTO", "Auto", "-Z as for a camera, or Y for a bone", 0),
            *((axis, axis, f"Its own {axis}", number) for number, axis in enumerate("XYZ", 1)),
            *(
                (f"NEGATIVE_{axis}", f"-{axis}", f"Its own -{axis}", number)
                for number, axis in enumerate("XYZ", 4)
            ),
        ),
        options=set(),
    )


def draw_aim_options(column: UILayout, options: Any) -> None:
    """Draw `AimOptions`."""
    draw_object(column, options, "target_object")
    draw_options(column, options, "roll", "forward", "tolerance")
    draw_frames(column, options)


class QUAT_RIG_OT_aim(AimOptions, ToolOperator):
    """Key the selection, or else the camera, to look at a target"""

    bl_idname = "quat_rig.aim"
    bl_label = "Aim at Target"

    @classmethod
    def refusal(cls, context: Context) -> str:
        return CameraOperator.refusal(context) and super().refusal(context)

    def run(self, context: Context, **options: Any) -> Report:
        lookers = selected_targets(context) or active_camera(context)
        return aim(lookers, scene=context.scene, **options)

    def draw(self, context: Context) -> None:
        draw_aim_options(options_column(self.layout), self)


CLASSES = (
    QUAT_RIG_OT_project,
    QUAT_RIG_OT_forced_perspective,
    QUAT_RIG_OT_window_camera,
    QUAT_RIG_OT_dolly_zoom,
    QUAT_RIG_OT_aim,
)
