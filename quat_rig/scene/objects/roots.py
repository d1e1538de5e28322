"""Finds what carries a character over the ground."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection

import numpy as np

from ...base.arrays import Floats
from ..targets import Target, resolve_targets


def topmost(moving: Collection[Target]) -> list[Target]:
    """Those with no ancestor among them. The first is the one that carries the most bones."""
    every = set(moving)
    found = [each for each in moving if every.isdisjoint(each.ancestors)]
    owners = {each.owner for each in found if each.bone}
    bones = (each for each in resolve_targets(owners) if each.bone) if owners else ()
    carried = Counter(each for bone in bones for each in bone.ancestors)
    return sorted(found, key=lambda each: -carried[each])


def location_axes(target: Target) -> Floats:
    """The matrix `(3, 3)` that takes a change of its location to the world, in the rest pose."""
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
