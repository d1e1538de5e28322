"""An armature's rest pose, and what its bones hold besides their transforms."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...analysis.symmetry import Skeleton
from ...base.arrays import Floats
from ...core import nearest_rotation
from ..actions.clips import Clip
from ..blender_types import Object
from ..objects.copies import replace_on
from ..targets import Assignment, Target


def read_skeleton(owner: Object) -> tuple[Skeleton, list[Target]]:
    """The rest pose, in the armature's space, and its bones in the same order."""
    pose: Any = owner.pose
    bones = sorted(pose.bones, key=lambda bone: len(bone.parent_recursive))
    names = [bone.name for bone in bones]
    numbers = {name: number for number, name in enumerate(names)}
    parents = np.array([numbers[bone.parent.name] if bone.parent else -1 for bone in bones])
    heads, tails = (
        np.array([getattr(each.bone, end) for each in bones], dtype=np.float64)
        for end in ("head_local", "tail_local")
    )
    return Skeleton(names, parents, heads, tails), [Target(owner, bone) for bone in bones]


def rest_axes(targets: list[Target]) -> Floats:
    """The orientations `(n, 2, 4)`, in the armature's space, of bones' rotations and locations."""
    bones = (target.holder.bone for target in targets)
    pairs = ((bone, bone if bone.use_local_location else bone.parent) for bone in bones)
    matrices = [
        [np.array(each.matrix_local) if each else np.eye(4) for each in pair] for pair in pairs
    ]
    return nearest_rotation(np.array(matrices)[..., :3, :3])


def swapped_switches(target: Target, twin: Target) -> Iterator[Assignment]:
    """Gives `target` the twin's value of each custom number of both, such as an IK switch."""
    import bpy

    own, other = target.holder, twin.holder
    for name in set(own.keys()) & set(other.keys()):
        is_number = isinstance(other[name], int | float) and type(own[name]) is type(other[name])
        if is_number and own[name] != other[name]:
            yield Assignment(own, f'["{bpy.utils.escape_identifier(name)}"]', other[name])


def swap_switch_curves(clip: Clip, twins: dict[Target, Target], undo: ExitStack) -> None:
    """Move the curves of custom properties and constraints to each twin that has their like."""
    moves = []
    for target, twin in twins.items():
        old, new = (each.holder.path_from_id() for each in (twin, target))
        for path, fcurves in clip.by_path.items() if twins.get(twin) == target != twin else ():
            rest = path.removeprefix(old)
            if (
                rest != path
                and rest.startswith(("[", ".constraints["))
                and _resolves(target.owner, new + rest)
            ):
                moves += [(fcurve, new + rest, target) for fcurve in fcurves.values()]
    for fcurve, path, target in moves:
        replace_on(fcurve, "data_path", path, undo)
        if fcurve.group:
            replace_on(fcurve, "group", clip.group(target.group_name, undo), undo)


def _resolves(owner: Object, path: str) -> bool:
    try:
        owner.path_resolve(path)
    except ValueError:
        return False
    return True
