"""An armature's rest pose."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from ...analysis.symmetry import RestPose, Role, believable_tails
from ...base.arrays import Floats, length
from ...core import nearest_rotation
from ..actions.clips import BONE_PATH, ObjectClip, played_actions
from ..blender_types import Object
from ..targets import Target


def read_rest_pose(armature: Target) -> tuple[RestPose, list[Target]]:
    """The rest pose, in the armature's space, and its bones in the same order."""
    above = {each: each.parent for each in armature.bones}
    depth: Any = cache(lambda bone: 1 + depth(above[bone]) if bone in above else 0)
    bones = sorted(above, key=depth)
    numbers: dict[Target | None, int] = {bone: number for number, bone in enumerate(bones)}
    parents = np.array([numbers.get(above[bone], -1) for bone in bones])
    heads, tails = np.array([each.ends for each in bones]).swapaxes(0, 1)
    keyed = cache(lambda: _keyed_bones(armature.owner))

    @cache
    def role(number: int) -> Role:
        bone = bones[number]
        is_control = not bone.is_hidden or bone.holder.custom_shape or bone.holder.name in keyed()
        return Role(bone.collections, bone.deforms, not is_control)

    tails = believable_tails(parents, heads, tails)
    return RestPose([bone.holder.name for bone in bones], parents, heads, tails, role), bones


def bone_lengths(armature: Target) -> dict[Target, float]:
    """Those of its bones, drawn in to the scale of the heads where an importer has made them up."""
    if not armature.bones:
        return {}
    pose, bones = read_rest_pose(armature)
    return dict(zip(bones, length(pose.tails - pose.heads).tolist(), strict=True))


def _keyed_bones(owner: Object) -> set[str]:
    import bpy

    paths = (path for played in played_actions(owner) for path in ObjectClip(*played).by_path)
    return {bpy.utils.unescape_identifier(m[1]) for m in map(BONE_PATH.match, paths) if m}


def rest_axes(targets: list[Target]) -> Floats:
    """The orientations `(n, 2, 4)`, in the armature's space, of bones' rotations and locations."""
    matrices = [
        (own, own if joint.has_local_location else joint.parent_rest)
        for own, joint in ((each.rest[:3, :3], each.joint()) for each in targets)
    ]
    return nearest_rotation(np.array(matrices))
