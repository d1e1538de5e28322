"""Copies objects, their data and their actions. Each copy is removed if its transaction fails."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from ...base.errors import UneditableError
from ..actions.slots import action_and_slot, assign_action, has_slots
from ..actions.strips import placed_strips
from ..blender_types import Object, Scene
from ..poses.constraints import constraints_in
from ..poses.unkeyed import Unkeyed
from ..targets import Target, check_local

SUFFIX = " Mirror"


def copy_of(block: Any, undo: ExitStack, name: str = "") -> Any:
    """A local copy of any data-block."""
    import bpy

    copy = block.copy()
    undo.callback(bpy.data.batch_remove, [copy])
    copy.name = name or copy.name
    return copy


def replace_on(holder: Any, name: str, value: Any, undo: ExitStack) -> None:
    """Set a property that is not an array, in a way that `undo` takes back."""
    undo.callback(setattr, holder, name, getattr(holder, name))
    setattr(holder, name, value)


def copy_objects(originals: list[Object], scene: Scene, undo: ExitStack) -> dict[Object, Object]:
    """Copies in the same collections, which refer to each other as their originals do."""
    copies = {each: copy_of(each, undo, each.name + SUFFIX) for each in originals}
    for original, copy in copies.items():
        _link_beside(copy, original, scene)
        if original.parent in copies:
            inverse = copy.matrix_parent_inverse.copy()
            copy.parent = copies[original.parent]
            copy.parent_type, copy.parent_bone = original.parent_type, original.parent_bone
            copy.matrix_parent_inverse = inverse
        for part in (*copy.modifiers, *constraints_in(copy)):
            for name in ("object", "target", "pole_target"):
                if getattr(part, name, None) in copies:
                    setattr(part, name, copies[getattr(part, name)])
    return copies


def new_object(name: str, data: Any, beside: Object, scene: Scene, undo: ExitStack) -> Object:
    """A new object in quaternion mode, in the collections of another."""
    import bpy

    made = bpy.data.objects.new(name, data)
    undo.callback(bpy.data.objects.remove, made)
    made.rotation_mode = "QUATERNION"
    _link_beside(made, beside, scene)
    return made


def _link_beside(made: Object, original: Object, scene: Scene) -> None:
    editable = [c for c in original.users_collection if not (c.library or c.override_library)]
    for collection in editable or [scene.collection]:
        collection.objects.link(made)


def copy_active_action(owner: Any, undo: ExitStack) -> tuple[str, ...]:
    """Make a copy of the active action active, keep the original, and give the copy's name."""
    data = owner.animation_data
    if not data or not data.action or (has_slots() and not data.action_slot):
        return ()
    check_local(Target(owner))
    if data.use_tweak_mode:
        raise UneditableError("a strip is in tweak mode; leave that to make a copy")
    action, slot = action_and_slot(data)
    undo.callback(Unkeyed([owner]).restore)
    copy = _copy_of_slot(action, slot, undo)
    assign_action(data, copy, slot and copy.slots[0], undo)
    if not action.users:
        replace_on(action, "use_fake_user", True, undo)
    return (copy.name,)


def own_actions(
    block: Any, undo: ExitStack, wanted: Callable[[Any, Any], bool], suffix: str = SUFFIX
) -> bool:
    """Give `block` copies of the `wanted` actions and slots that it plays. Whether it got any."""
    data = block.animation_data
    if data is None:
        return False
    users = [
        data,
        *(each.strip for track in data.nla_tracks for each in placed_strips(track.strips)),
    ]
    undo.callback(Unkeyed([block] if block.id_type == "OBJECT" else []).restore)
    copies: dict[Any, Any] = {}
    for user in (each for each in users if each.action):
        action, slot = action_and_slot(user)
        if (slot or not has_slots()) and wanted(action, slot):
            if (action, slot) not in copies:
                copies[action, slot] = _copy_of_slot(action, slot, undo, suffix)
            copy = copies[action, slot]
            assign_action(user, copy, slot and copy.slots[0], undo)
    return bool(copies)


def _copy_of_slot(action: Any, slot: Any, undo: ExitStack, suffix: str = SUFFIX) -> Any:
    copy = copy_of(action, undo, suffix and action.name + suffix)
    copy.use_fake_user = False
    for other in [e for e in copy.slots if e.identifier != slot.identifier] if slot else ():
        copy.slots.remove(other)
    return copy


def own_data(owners: list[Any], undo: ExitStack) -> list[Any]:
    """Copy any data of `owners` that is linked or has other users. Returns one owner of each."""
    counts = Counter(owner.data for owner in owners)
    private = {
        data: copy_of(data, undo)
        if data.library or data.override_library or data.users - data.use_fake_user > count
        else data
        for data, count in counts.items()
    }
    for owner in owners:
        if private[owner.data] != owner.data:
            replace_on(owner, "data", private[owner.data], undo)
    return list({owner.data: owner for owner in owners}.values())


def own_camera_data(camera: Any, undo: ExitStack) -> None:
    """See that no other object has this camera's lens, or its keys through a shared data-block."""
    shared = camera.data
    own_data([camera], undo)
    own_actions(camera.data, undo, lambda action, slot: camera.data != shared, suffix="")
