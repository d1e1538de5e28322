"""Tells the bones that an animator works with from a rig's hidden mechanism."""

from typing import Any


def is_visible(pose_bone: Any) -> bool:
    """Whether the viewport shows it in Pose Mode."""
    bone = pose_bone.bone
    # Since Blender 5.0 the pose bone has the switch.
    is_hidden = getattr(pose_bone, "hide", bone.hide)
    groups = bone.collections
    return not is_hidden and (not groups or any(each.is_visible_effectively for each in groups))
