"""Finds what carries a character over the ground."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...core import as_matrix
from ..gltf.objects import Holder
from ..targets import Target

_Z_UP_FROM_Y_UP = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]])
_HOMES = "quat_rig_root_homes"


def topmost(moving: Collection[Target]) -> list[Target]:
    """Those with no ancestor among them. The first is the one that carries the most bones."""
    every = set(moving)
    found = [each for each in moving if every.isdisjoint(each.ancestors)]
    owners: set[Any] = {each.owner for each in found if each.bone}
    bones = (Target(owner, bone) for owner in owners for bone in owner.pose.bones)
    carried = Counter(each for bone in bones for each in bone.ancestors)
    return sorted(found, key=lambda each: -carried[each])


def location_axes(target: Target) -> Floats:
    """The matrix `(3, 3)` that takes a change of its location to the world, with Z up."""
    if isinstance(target.holder, Holder):
        axes = np.eye(3)
        for each in target.ancestors:
            axes = as_matrix(each.values("rotation_quaternion")) * each.values("scale") @ axes
        return np.asarray(_Z_UP_FROM_Y_UP @ axes)
    world = np.array(target.owner.matrix_world)
    if target.bone is not None:
        bone = target.holder.bone
        world = world @ np.array(bone.matrix_local if bone.use_local_location else np.eye(4))
    elif (parent := next(target.ancestors, None)) is None:
        world = np.eye(4)
    else:
        posed = np.array(parent.holder.matrix) if parent.bone else np.eye(4)
        world = np.array(parent.owner.matrix_world) @ posed
        world = world @ np.array(target.owner.matrix_parent_inverse)
    return world[:3, :3]


def home_of(root: Target, action: Any) -> tuple[Floats, Floats] | None:
    """The rotation and the location that `root` had before it took on the travel of `action`."""
    stored = action.get(_HOMES, {}) if action else {}
    try:
        values = np.array(stored[_key(root)], dtype=np.float64).reshape(7)
    except (KeyError, TypeError, ValueError):
        return None
    return (values[:4], values[4:]) if np.isfinite(values).all() and values[:4].any() else None


def store_home(
    root: Target, action: Any, home: tuple[Floats, Floats] | None, undo: ExitStack
) -> None:
    """Have `action` remember the `home_of` its root, or with None forget it."""

    def store(homes: dict[str, Any]) -> None:
        action.pop(_HOMES, None)
        if homes:
            action[_HOMES] = homes

    old = action[_HOMES].to_dict() if hasattr(action.get(_HOMES), "to_dict") else {}
    undo.callback(store, old)
    others = {name: each for name, each in old.items() if name != _key(root)}
    store(others | ({_key(root): np.concatenate(home).tolist()} if home else {}))


def _key(root: Target) -> str:
    return str(root.holder.name if root.bone else "Object Transforms")
