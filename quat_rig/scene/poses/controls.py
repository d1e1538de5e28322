"""Tells the bones that an animator works with from a rig's hidden mechanism."""

from collections.abc import Iterable
from typing import Any

from ..actions.clips import BONE_PATH, Clip
from ..targets import Target


def is_visible(pose_bone: Any) -> bool:
    """Whether the viewport shows it in Pose Mode."""
    bone = pose_bone.bone
    # Since Blender 5.0 the pose bone has the switch.
    is_hidden = getattr(pose_bone, "hide", bone.hide)
    groups = bone.collections
    return not is_hidden and (not groups or any(each.is_visible_effectively for each in groups))


def controls_among(bones: Iterable[Target], clips: Iterable[Clip]) -> list[Target]:
    """Those of one armature's `bones` that are visible, or keyed in any of `clips`."""
    paths = (BONE_PATH.match(path) for clip in clips for path in clip.by_path)
    keyed = {match[0] for match in paths if match}
    return [
        each for each in bones if each.holder.path_from_id() in keyed or is_visible(each.holder)
    ]
