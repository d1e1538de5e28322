"""Which curves something plays, in Blender with action slots and without."""

from contextlib import ExitStack
from typing import Any


def has_slots() -> bool:
    """Whether this Blender keeps curves in slots."""
    import bpy

    return tuple(bpy.app.version) >= (4, 4)


def action_and_slot(user: Any) -> tuple[Any, Any]:
    """The action and the slot that animation data, a strip or a constraint plays."""
    return user.action, user.action_slot if has_slots() else None


def assign_action(user: Any, action: Any, slot: Any, undo: ExitStack) -> None:
    """Have animation data or a strip play this action and this slot."""

    def assign(action: Any, slot: Any) -> None:
        user.action = action
        if action and has_slots():
            user.action_slot = slot

    undo.callback(assign, *action_and_slot(user))
    assign(action, slot)


def ensure_animation_data(owner: Any, undo: ExitStack) -> Any:
    """That of a data-block, which is created if need be."""
    if owner.animation_data is None:
        owner.animation_data_create()
        undo.callback(owner.animation_data_clear)
    return owner.animation_data


def ensure_channels(action: Any, slot: Any) -> None:
    """Give `slot` a place for curves in `action`."""
    layer = action.layers[0] if action.layers else action.layers.new("Layer")
    strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
    strip.channelbag(slot, ensure=True)
