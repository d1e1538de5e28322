# mypy: disable-error-code="valid-type"
"""Options that several operators, and their sidebar panels, share.

The numbers of the enum items are stored in .blend files. They must never change.
"""

from math import radians
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty
from bpy.types import UILayout

from ..quat_rig.base.tolerance import DEFAULT_TOLERANCE, LEAST_TOLERANCE
from ..quat_rig.scene.stored.steps import as_typed


def option_values(properties: Any) -> dict[str, Any]:
    """The options of an operator or a settings group, by name."""
    # Blender 5.3 counts the `name` that every group has as one of ours.
    own = (each.identifier for each in properties.bl_rna.properties if each.is_runtime)
    names = (name for name in own if name != "name")
    values = {name: getattr(properties, name) for name in names}
    return values | ({"angle": as_typed(values["angle"])} if "angle" in values else {})


def options_column(layout: UILayout | None) -> UILayout:
    """A column laid out like Blender's own property panels."""
    assert layout is not None
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    return column


def actions_property(default: str) -> Any:
    """The choice of the actions to edit."""
    return EnumProperty(
        name="Actions",
        description="Which actions to edit",
        items=(
            ("ACTIVE", "Active", "Only the active action", 0),
            ("ALL", "All", "Every action of the selection, NLA strips and stashed ones too", 1),
        ),
        default=default,
        options=set(),
    )


class KeyOptions:
    """Which keys a tool edits."""

    actions: actions_property("ACTIVE")
    scope: EnumProperty(
        name="Scope",
        description="Which part of the animation to edit",
        items=(
            ("ALL", "All Keys", "The whole animation", 0),
            ("SELECTED", "Selected", "Between neighbouring keys that are both selected", 1),
            ("PREVIEW", "Preview", "Between keys that are inside the preview range", 2),
        ),
        options=set(),
    )


def draw_options(column: UILayout, options: Any, *names: str) -> None:
    """Draw these options, in order."""
    for name in names:
        column.prop(options, name)


def draw_key_options(column: UILayout, options: Any) -> None:
    """Draw `KeyOptions`."""
    draw_options(column, options, "actions", "scope")


def tolerance_property(default: float) -> Any:
    """The largest error of a fit."""
    return FloatProperty(
        name="Tolerance",
        description="How far Blender's playback may stray from the true motion, between frames too",
        subtype="ANGLE",
        default=default,
        # No hard minimum: a script that asks for 0 should be told the limit, not be clamped.
        soft_min=LEAST_TOLERANCE,
        soft_max=radians(5.0),
        step=1,
        precision=3,
        options=set(),
    )


class ToleranceOption:
    """How closely a tool fits."""

    tolerance: tolerance_property(DEFAULT_TOLERANCE)


class TimingOption:
    """The easing of a turn."""

    timing: EnumProperty(
        name="Timing",
        description="How each turn is paced",
        items=(
            ("LINEAR", "Linear", "No easing", "IPO_LINEAR", 0),
            ("EASE", "Ease", "Start and end at rest", "IPO_EASE_IN_OUT", 1),
            ("EASE_IN", "Ease In", "Start at rest", "IPO_EASE_IN", 2),
            ("EASE_OUT", "Ease Out", "End at rest", "IPO_EASE_OUT", 3),
        ),
        options=set(),
    )


class FrameOptions:
    """The frames to key."""

    frame_start: IntProperty(
        name="Frame Start", description="The first frame", default=1, options=set()
    )
    frame_end: IntProperty(name="End", description="The last frame", default=100, options=set())


class OptionalFrameOptions(FrameOptions):
    """The current frame, or frames to key."""

    use_range: BoolProperty(
        name="Frame Range",
        description="Follow the scene over a range of frames, with keys",
        options=set(),
    )


def draw_frames(column: UILayout, options: Any) -> None:
    """Draw `FrameOptions` or `OptionalFrameOptions`."""
    if hasattr(options, "use_range"):
        column.prop(options, "use_range")
    if getattr(options, "use_range", True):
        draw_options(column.column(align=True), options, "frame_start", "frame_end")


def draw_object(column: UILayout, options: Any, name: str) -> None:
    """Draw an option that holds an object's name."""
    column.prop_search(options, name, bpy.context.scene, "objects")
