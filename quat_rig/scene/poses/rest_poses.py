"""An armature's rest pose, and which of its bones an animator sees."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from ...analysis.symmetry import RestPose, Role
from ...base.arrays import Floats
from ...core import nearest_rotation
from ..actions.clips import BONE_PATH, ObjectClip, played_actions
from ..blender_types import Object
from ..targets import Target

_REST = {
    "location": (0, 0, 0),
    "scale": (1, 1, 1),
    "rotation_quaternion": (1, 0, 0, 0),
    "rotation_euler": (0, 0, 0),
    "rotation_axis_angle": (0, 0, 1, 0),
}


def read_rest_pose(owner: Object) -> tuple[RestPose, list[Target]]:
    """The rest pose, in the armature's space, and its bones in the same order."""
    pose: Any = owner.pose
    depth: Any = cache(lambda bone: 1 + depth(bone.parent) if bone.parent else 0)
    bones = sorted(pose.bones, key=depth)
    numbers = {bone: number for number, bone in enumerate(bones)}
    parents = np.array([numbers.get(bone.parent, -1) for bone in bones])
    rest = [each.bone for each in bones]
    heads, tails = (
        np.array([getattr(each, end)[:] for each in rest]) for end in ("head_local", "tail_local")
    )
    targets, keyed = [Target(owner, bone) for bone in bones], cache(lambda: _keyed_bones(owner))

    @cache
    def role(number: int) -> Role:
        bone, collections = bones[number], frozenset(rest[number].collections.keys())
        is_control = not is_hidden(targets[number]) or bone.custom_shape or bone.name in keyed()
        return Role(collections, rest[number].use_deform, not is_control)

    return RestPose([bone.name for bone in bones], parents, heads, tails, role), targets


def _keyed_bones(owner: Object) -> set[str]:
    import bpy

    paths = (path for played in played_actions(owner) for path in ObjectClip(*played).by_path)
    return {bpy.utils.unescape_identifier(m[1]) for m in map(BONE_PATH.match, paths) if m}


def rest_axes(targets: list[Target]) -> Floats:
    """The orientations `(n, 2, 4)`, in the armature's space, of bones' rotations and locations."""
    bones = (target.holder.bone for target in targets)
    pairs = ((bone, bone if bone.use_local_location else bone.parent) for bone in bones)
    matrices = [
        [np.array(each.matrix_local) if each else np.eye(4) for each in pair] for pair in pairs
    ]
    return nearest_rotation(np.array(matrices)[..., :3, :3])


def is_hidden(target: Target) -> bool:
    """Whether a bone cannot be seen in Pose Mode, and so cannot be selected."""
    pose_bone, bone = target.holder, target.holder.bone
    # From Blender 5.0, the pose bone has this switch.
    if (pose_bone if hasattr(pose_bone, "hide") else bone).hide:
        return True
    return bool(bone.collections) and not any(c.is_visible_effectively for c in bone.collections)


def is_at_rest(target: Target) -> bool:
    """Whether its channels have the very values that clearing them gives."""
    holder, names = target.holder, ("location", "scale", target.rotation_property)
    return all(getattr(holder, name)[:] == _REST[name] for name in names)
