# mypy: disable-error-code="valid-type"
"""Mirror, Mirror Camera, Mirror Pose and Mirror Action."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty
from bpy.types import Context, UILayout

from ..quat_rig import Report, mirror, mirror_action, mirror_camera, mirror_pose
from ..quat_rig.scene.objects.selection import select_only
from ..quat_rig.scene.stored.stack import vector_property
from ..quat_rig.tools.mirror.mirror import DEFAULT_DISTANCE, LEAST_DISTANCE
from ..quat_rig.tools.mirror.mirror_action import MIRROR_TOLERANCE
from .base import (
    CameraOperator,
    ObjectOperator,
    ToolOperator,
    active_camera,
    select_created,
    selected_targets,
)
from .options import actions_property, draw_object, draw_options, options_column, tolerance_property


class PlaneOptions:
    """A plane in the world."""

    plane: EnumProperty(
        name="Plane",
        description="Which plane to use",
        items=(
            *(
                (axis, f"Across {axis}", f"The world plane whose normal is {axis}", number)
                for number, axis in enumerate("XYZ")
            ),
            ("OBJECT", "Object", "The local XY plane of an object", 3),
            ("CURSOR", "3D Cursor", "The local XY plane of the 3D cursor", 4),
            ("CUSTOM", "Custom", "A typed point and normal", 5),
        ),
        options=set(),
    )
    plane_object: StringProperty(name="Object", description="Whose local XY plane to use")
    plane_point: vector_property("Point", "A point on the plane", (0, 0, 0), "TRANSLATION")
    plane_normal: vector_property("Normal", "A direction across the plane", (1, 0, 0))


def draw_plane_options(column: UILayout, options: Any) -> None:
    """Draw `PlaneOptions`."""
    column.prop(options, "plane")
    if options.plane == "OBJECT":
        draw_object(column, options, "plane_object")
    elif options.plane == "CUSTOM":
        draw_options(column, options, "plane_point", "plane_normal")


class MirrorOptions:
    """The options of Mirror, besides the plane."""

    copy: BoolProperty(
        name="Copy", description="Mirror copies, with actions of their own", options=set()
    )
    animation: BoolProperty(
        name="Animation", description="Mirror the keys too", default=True, options=set()
    )
    geometry: BoolProperty(
        name="Geometry",
        description="Flip the data too. Symmetric props, lights and empties do not need it",
        default=True,
        options=set(),
    )
    max_distance: FloatProperty(
        name="Max Distance",
        description="How far a vertex may stray from its image where keys cannot be mapped exactly",
        subtype="DISTANCE",
        default=DEFAULT_DISTANCE,
        soft_min=LEAST_DISTANCE,
        step=0.01,
        precision=5,
        options=set(),
    )


def draw_mirror_options(column: UILayout, options: Any) -> None:
    """Draw `MirrorOptions`."""
    draw_options(column, options, "copy", "geometry", "animation")
    row = column.row()
    row.active = options.animation
    row.prop(options, "max_distance")


class QUAT_RIG_OT_mirror(PlaneOptions, MirrorOptions, ObjectOperator):
    """Mirror the selected objects in any plane, with their animation and no negative scale"""

    bl_idname = "quat_rig.mirror"
    bl_label = "Mirror Objects"

    actions: actions_property("ALL")

    def run(self, context: Context, **options: Any) -> Report:
        report = mirror(selected_targets(context), scene=context.scene, **options)
        select_created(report, context)
        return report

    def draw(self, context: Context) -> None:
        column = options_column(self.layout)
        draw_plane_options(column, self)
        draw_mirror_options(column, self)


class QUAT_RIG_OT_mirror_camera(PlaneOptions, CameraOperator):
    """Add a camera that sees what the active camera sees in a mirror, flipped left to right"""

    bl_idname = "quat_rig.mirror_camera"
    bl_label = "Mirror Camera"

    def run(self, context: Context, **options: Any) -> Report:
        report = mirror_camera(active_camera(context), scene=context.scene, **options)
        made = bpy.data.objects[report.created[0]]
        select_only([made], made)
        return report

    def draw(self, context: Context) -> None:
        draw_plane_options(options_column(self.layout), self)


class TwinOptions:
    """How the two sides of a rig are paired."""

    axis: EnumProperty(
        name="Axis",
        description="The normal of the rig's plane of symmetry, in the armature's space",
        items=(
            ("AUTO", "Auto", "Find it from the rest pose", 0),
            *(
                (axis, axis, f"The two sides lie along {axis}", number)
                for number, axis in enumerate("XYZ", 1)
            ),
        ),
        options=set(),
    )
    direction: EnumProperty(
        name="Direction",
        description="Which twin changes, where only one of the two is selected",
        items=(
            ("AUTO", "Auto", "The selected one, unless the other side has nothing to give", 0),
            ("TO_SELECTED", "To Selected", "The selected bone takes the image of its twin", 1),
            ("FROM_SELECTED", "From Selected", "The twin takes the image of the selected bone", 2),
        ),
        options=set(),
    )


class MirrorActionOptions:
    """The options of Mirror Action, besides those of the twins."""

    copy: BoolProperty(
        name="Copy",
        description="Mirror a copy of the active action, and keep the original",
        options=set(),
    )
    cycle_offset: FloatProperty(
        name="Cycle Offset",
        description="Delay the result by this fraction of the action: 0.5 for the other leg",
        subtype="FACTOR",
        soft_min=0.0,
        soft_max=1.0,
        options=set(),
    )
    tolerance: tolerance_property(MIRROR_TOLERANCE)
    actions: actions_property("ACTIVE")


def draw_mirror_action_options(column: UILayout, options: Any) -> None:
    """Draw `MirrorActionOptions`."""
    draw_options(column, options, "copy", "cycle_offset", "tolerance", "actions")


class QUAT_RIG_OT_mirror_pose(TwinOptions, ToolOperator):
    """Swap the left and the right of the pose, whatever the bones' rolls"""

    bl_idname = "quat_rig.mirror_pose"
    bl_label = "Mirror Pose"

    def run(self, context: Context, **options: Any) -> Report:
        return mirror_pose(selected_targets(context), scene=context.scene, **options)


class QUAT_RIG_OT_mirror_action(TwinOptions, MirrorActionOptions, ToolOperator):
    """Swap the left and the right of the rig's animation, whatever the bones' rolls"""

    bl_idname = "quat_rig.mirror_action"
    bl_label = "Mirror Action"

    def run(self, context: Context, **options: Any) -> Report:
        return mirror_action(selected_targets(context), scene=context.scene, **options)

    def draw(self, context: Context) -> None:
        column = options_column(self.layout)
        draw_options(column, self, "axis", "direction")
        draw_mirror_action_options(column, self)


CLASSES = (
    QUAT_RIG_OT_mirror,
    QUAT_RIG_OT_mirror_camera,
    QUAT_RIG_OT_mirror_pose,
    QUAT_RIG_OT_mirror_action,
)
