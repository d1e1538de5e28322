"""Reads which curves something plays, in Blender with action slots and without."""

from typing import Any


def has_slots() -> bool:
    """Whether this Blender keeps curves in slots."""
    import bpy

    return tuple(bpy.app.version) >= (4, 4)


def action_and_slot(user: Any) -> tuple[Any, Any]:
    """The action and the slot that animation data, a strip or a constraint plays."""
    return user.action, user.action_slot if has_slots() else None
