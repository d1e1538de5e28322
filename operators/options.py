# mypy: disable-error-code="valid-type"
"""Options that an operator and its sidebar panel share.

The numbers of the enum items are stored in .blend files. They must never change.
"""

from math import radians
from typing import Any

from bpy.props import BoolProperty, EnumProperty, FloatProperty
from bpy.types import UILayout

from ..quat_rig.tools._tolerance import DEFAULT_TOLERANCE, LEAST_TOLERANCE


def option_values(properties: Any) -> dict[str, Any]:
    """The options of an operator or a settings group, by name."""
    names = (each.identifier for each in properties.bl_rna.properties if each.is_runtime)
    return {name: getattr(properties, name) for name in names}


def options_column(layout: UILayout | None) -> UILayout:
    """A column laid out like Blender's own property panels."""
    assert layout is not None
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    return column


class KeyOptions:
    """Which keys a tool edits."""

    actions: EnumProperty(
        name="Actions",
        description="Which actions to edit",
        items=(
            ("ACTIVE", "Active", "Only the active action", 0),
            ("ALL", "All", "Every action of the selection, NLA strips and stashed ones too", 1),
        ),
        options=set(),
    )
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


def draw_key_options(column: UILayout, options: Any) -> None:
    """Draw `KeyOptions`."""
    column.prop(options, "actions")
    column.prop(options, "scope")


class ToleranceOption:
    """How closely a tool fits."""

    tolerance: FloatProperty(
        name="Tolerance",
        description="How far Blender's playback may stray from the true motion, between frames too",
        subtype="ANGLE",
        default=DEFAULT_TOLERANCE,
        # No hard minimum: a script that asks for 0 should be told the limit, not be clamped.
        soft_min=LEAST_TOLERANCE,
        soft_max=radians(5.0),
        step=1,
        precision=3,
        options=set(),
    )


class InterpolateOptions(ToleranceOption):
    """The options of Interpolate."""

    method: EnumProperty(
        name="Method",
        description="How to move from key to key",
        items=(
            ("SLERP", "Slerp", "Constant speed about one axis between each two keys", 0),
            ("SMOOTH", "Smooth", "A spline with no jump in speed or axis, for any key spacing", 1),
            ("SQUAD", "Squad", "The classic quaternion spline, for evenly spaced keys", 2),
            ("NLERP", "Nlerp", "The path of slerp, but faster in the middle. For comparison", 3),
        ),
        options=set(),
    )
    timing: EnumProperty(
        name="Timing",
        description="How each segment of Slerp or Nlerp is paced",
        items=(
            ("LINEAR", "Linear", "No easing", "IPO_LINEAR", 0),
            ("EASE", "Ease", "Start and end each segment at rest", "IPO_EASE_IN_OUT", 1),
            ("EASE_IN", "Ease In", "Start each segment at rest", "IPO_EASE_IN", 2),
            ("EASE_OUT", "Ease Out", "End each segment at rest", "IPO_EASE_OUT", 3),
        ),
        options=set(),
    )
    path: EnumProperty(
        name="Path",
        description="Which way round to turn",
        items=(
            ("AUTO", "Auto", "The short way for quaternions; as typed for Euler and axis-angle", 0),
            ("SHORTEST", "Shortest", "Always the short way, which drops whole turns", 1),
            ("LONGEST", "Longest", "The long way round", 2),
            ("AS_KEYED", "As Keyed", "Keep typed turns, and trust the signs of quaternions", 3),
        ),
        options=set(),
    )
    keys: EnumProperty(
        name="Keys",
        description="What kind of keys to write",
        items=(
            ("BEZIER", "Bézier", "Tune the handles, and add a key only if that is not enough", 0),
            ("LINEAR", "Linear", "As few linear keys as it takes, for game engines", 1),
            ("EVERY_FRAME", "Every Frame", "A key on every frame", 2),
        ),
        options=set(),
    )
    cyclic: BoolProperty(
        name="Cyclic",
        description="Make Smooth or Squad run from the last key into the first without a kink",
        options=set(),
    )


def draw_interpolate_options(column: UILayout, options: Any) -> None:
    """Draw `InterpolateOptions`, with those that the method ignores greyed out."""
    is_spline = options.method in {"SMOOTH", "SQUAD"}
    applies = {"timing": not is_spline, "cyclic": is_spline}
    for name in ("method", "timing", "path", "keys", "tolerance", "cyclic"):
        row = column.row()
        row.active = applies.get(name, True)
        row.prop(options, name)
