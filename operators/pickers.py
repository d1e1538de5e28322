# mypy: disable-error-code="valid-type"
"""The sidebar's one-click controls for an axis and for a frame range."""

from typing import Any

from bpy.props import BoolProperty, IntProperty, StringProperty
from bpy.types import Context, Operator, UILayout

from ..quat_rig.scene.editors import redraw_editors

_AXES = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
_FRAMES = ("frame_start", "frame_end")
# The paths of the axes whose three numbers are shown, though they are X, Y or Z.
_custom_axes: set[str] = set()


class _Picker(Operator):
    bl_options = {"UNDO", "INTERNAL"}

    path: StringProperty(name="Path", description="That of the setting, from the scene")

    def execute(self, context: Context) -> set[Any]:
        scene: Any = context.scene
        try:
            self.pick(scene)
        except (ValueError, TypeError, AttributeError):
            self.report({"ERROR"}, f"{self.path!r} is no such setting of the sidebar")
            return {"CANCELLED"}
        # A setting that Python changes redraws only the sidebar, and the viewport shows the axis.
        redraw_editors()
        return {"FINISHED"}

    def pick(self, scene: Any) -> None:
        """Change the setting."""


class QUAT_RIG_OT_pick_axis(_Picker):
    """Use this axis. Custom shows its three numbers"""

    bl_idname = "quat_rig.pick_axis"
    bl_label = "Pick Axis"

    index: IntProperty(name="Index", description="X, Y, Z or custom, from 0", min=0, max=3)

    def pick(self, scene: Any) -> None:
        axis = scene.path_resolve(self.path)
        axis[:] = (*_AXES, axis[:])[self.index]
        (_custom_axes.add if self.index == len(_AXES) else _custom_axes.discard)(self.path)


class QUAT_RIG_OT_pick_frames(_Picker):
    """Switch between the scene's frame range and one of your own"""

    bl_idname = "quat_rig.pick_frames"
    bl_label = "Pick Frames"

    own: BoolProperty(name="Own", description="Stop following the scene")

    def pick(self, scene: Any) -> None:
        settings = scene.path_resolve(self.path)
        for name in _FRAMES:
            settings.property_unset(name)
            if self.own:
                setattr(settings, name, getattr(scene, name))


def follows_scene(settings: Any) -> bool:
    """Whether the user has left the frame range of a settings group as the scene has it."""
    return not any(map(settings.is_property_set, _FRAMES))


def draw_axis(layout: UILayout, settings: Any, name: str) -> None:
    """Buttons for X, Y and Z, and the three numbers only where it is another axis."""
    path, axis = settings.path_from_id(name), getattr(settings, name)[:]
    is_custom = path in _custom_axes or axis not in _AXES
    row = _labelled_row(layout, settings.bl_rna.properties[name].name)
    for index, text in enumerate(("X", "Y", "Z", "")):
        is_on = is_custom if index == len(_AXES) else not is_custom and axis == _AXES[index]
        icon = "NONE" if text else "ORIENTATION_GIMBAL"
        button = row.operator("quat_rig.pick_axis", text=text, icon=icon, depress=is_on)
        button.path, button.index = path, index
    if is_custom:
        layout.prop(settings, name, text=" ")


def draw_frames(layout: UILayout, settings: Any) -> None:
    """The scene's range, until the user asks for another."""
    scene, follows = settings.id_data, follows_scene(settings)
    row = _labelled_row(layout, "Frames")
    text = f"Scene, {scene.frame_start} to {scene.frame_end}" if follows else ""
    for name in () if follows else _FRAMES:
        row.prop(settings, name, text="")
    button = row.operator("quat_rig.pick_frames", text=text, icon="NONE" if follows else "X")
    button.path, button.own = settings.path_from_id(), follows


def _labelled_row(layout: UILayout, label: str) -> Any:
    """The right-hand side of a line, as Blender lays out a property."""
    split = layout.split(factor=0.4)
    left, row = split.row(), split.row(align=True)
    left.alignment, row.use_property_split = "RIGHT", False
    left.label(text=label)
    return row


CLASSES = (QUAT_RIG_OT_pick_axis, QUAT_RIG_OT_pick_frames)
