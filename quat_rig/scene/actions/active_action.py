"""Creates the active action and its slot, and refuses if the NLA would hide new keys."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Any

from ...base.errors import UneditableError
from ..blender_types import Object
from ..targets import Target
from .nla import Layer, has_solo_track
from .slots import ensure_animation_data, ensure_channels, has_slots


def ensure_active_clip(owner: Object, undo: ExitStack) -> None:
    """Give `owner` an active action, and a slot in it, unless it has them or they are linked."""
    import bpy

    data = ensure_animation_data(owner, undo)
    if data.action is None:
        data.action = bpy.data.actions.new(f"{owner.name}Action")
        undo.callback(bpy.data.actions.remove, data.action)
    action = data.action
    if not has_slots() or action.library or action.override_library:
        return
    if not action.slots:
        data.action_slot = action.slots.new(owner.id_type, owner.name)
    if data.action_slot:
        ensure_channels(action, data.action_slot)


def check_plays_alone(data: Any) -> None:
    """Refuse animation data whose active action does not play as it is keyed."""
    if not data:
        return
    if data.use_tweak_mode:
        raise UneditableError("one of its strips is in tweak mode; leave that first")
    if has_solo_track(data):
        raise UneditableError("a solo NLA track silences its action; turn Solo off")
    is_mixed = data.action_blend_type != "REPLACE" or data.action_influence < 1
    if is_mixed and data.use_nla and data.nla_tracks:
        raise UneditableError(
            "its action is mixed with NLA strips; "
            "set Blending to Replace and Influence to 1, or run Bake first"
        )


def check_hides_nothing(
    target: Target, name: str, layers: list[Layer], frames: tuple[float, float]
) -> None:
    """The first keys of a property hold beyond their ends, and so cover the strips below."""
    data: Any = target.owner.animation_data
    start = frames[0] if data.action_extrapolation == "HOLD" else -float("inf")
    layers = layers if data.action_extrapolation != "NOTHING" else []
    keying = (each.placed for each in layers if each.channels(target.data_path(name)))
    for strip in (each.strip for each in keying if each):
        if strip.frame_start < start or strip.frame_end > frames[1]:
            raise UneditableError(
                f"new keys would hide the strip {strip.name} outside their frames; in the NLA "
                "editor, mute that or set the action's Extrapolation to Nothing"
            )
