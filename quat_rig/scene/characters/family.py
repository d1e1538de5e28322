"""Reads objects and bones as the joints of a hierarchy."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...rig.joints import Joint, Local, turn_of
from ..poses.placement import delta_property
from ..targets import Target

# Gives a property of a target: on one frame, or on many.
Read = Callable[[Target, str], Floats]


def family_of(targets: Iterable[Target]) -> list[Target]:
    """`targets` with their ancestors and the bones below them. Parents come first."""
    chosen = dict.fromkeys(targets)
    family: dict[Target, None] = {}
    owners = dict.fromkeys(each.owner for each in chosen)
    bones = (Target(each, bone) for each in owners if each.pose for bone in each.pose.bones)
    for target in (*chosen, *bones):
        if target in chosen or any(each in chosen for each in target.ancestors):
            line, above = [target], target.ancestors
            while line[-1] not in family and (parent := next(above, None)):
                line.append(parent)
            family |= dict.fromkeys(reversed(line))
    return list(family)


def channel_names(target: Target) -> tuple[str, str, str]:
    """The properties that place it, in the order of `Local`."""
    return "location", target.rotation_property, "scale"


def own_local(target: Target, read: Read) -> Local:
    """What its channels stand for."""
    location, rotation, scale = (read(target, name) for name in channel_names(target))
    return Local(location, turn_of(target.mode.pose(rotation)), scale)


class Family:
    """Some targets, parents first, and what never changes about their joints."""

    def __init__(self, targets: Iterable[Target]) -> None:
        self.members = family_of(targets)
        self.numbers = {each: number for number, each in enumerate(self.members)}
        self._bones = {each: self._bone(each) for each in self.members if each.bone}

    def joints(self, read: Read, offsets: Mapping[Target, Floats] | None = None) -> list[Joint]:
        """One for each member. An object may have its `Joint.offset` in `offsets`."""
        return [
            self._bones.get(each) or self._object(each, read, (offsets or {}).get(each))
            for each in self.members
        ]

    def _object(self, target: Target, read: Read, offset: Floats | None) -> Joint:
        parent, name = next(target.ancestors, None), delta_property(target, target.mode)
        if offset is None:
            offset = np.array(target.owner.matrix_parent_inverse, float) if parent else np.eye(4)
            offset[1, 3] += parent.holder.bone.length if parent and parent.bone else 0.0
        turn = turn_of(target.mode.pose(read(target, name))) if name else np.eye(3)
        deltas = Local(read(target, "delta_location"), turn, read(target, "delta_scale"))
        return Joint(self.numbers[parent] if parent else None, offset, deltas=deltas)

    def _bone(self, target: Target) -> Joint:
        bone, parent = target.holder.bone, next(target.ancestors)
        above = np.array(bone.parent.matrix_local, float) if bone.parent else np.eye(4)
        return Joint(
            self.numbers[parent],
            np.linalg.solve(above, np.array(bone.matrix_local, float)),
            armature=self.numbers[Target(target.owner)],
            is_connected=bone.use_connect and bool(bone.parent),
            inherit_scale=bone.inherit_scale if bone.parent else "FULL",
            inherits_rotation=bone.use_inherit_rotation or not bone.parent,
            has_local_location=bone.use_local_location,
            parent_rest=above[:3, :3],
        )


def has_plain_parent(target: Target) -> bool:
    """False for an object on a vertex, a path or a relative bone, whose offset must be measured."""
    owner: Any = target.owner
    if target.bone or not owner.parent:
        return True
    if owner.parent_type == "BONE":
        bone = next(target.ancestors).bone
        return bone is not None and not bone.bone.use_relative_parent
    return not owner.parent_type.startswith("VERTEX") and owner.parent.type != "CURVE"


def parenting_of(owner: Any) -> dict[str, Any]:
    """The properties that tie an object to its parent, in an order in which they can be set."""
    found = {name: getattr(owner, name) for name in ("parent", "parent_type", "parent_bone")}
    return found | {
        "parent_vertices": owner.parent_vertices[:],
        "matrix_parent_inverse": owner.matrix_parent_inverse.copy(),
    }


def stand_in(parenting: Mapping[str, Any], scene: Any, cleanup: ExitStack) -> Target:
    """A passing empty with this `parenting`. Its world matrix is the space that a child gets."""
    import bpy

    empty = bpy.data.objects.new("Quat Rig Stand-in", None)
    cleanup.callback(bpy.data.objects.remove, empty)
    for name, value in parenting.items():
        setattr(empty, name, value)
    scene.collection.objects.link(empty)
    return Target(empty)
