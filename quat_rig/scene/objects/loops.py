"""What an action needs besides its keys in order to be a loop."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...formats.gltf.animations import add_copy
from ..actions.clips import ObjectClip
from ..actions.fcurves import read_field
from ..actions.modifiers import read_cycles
from ..gltf.clips import GltfClip
from ..targets import Assignment, frame_rate


def clip_rate(clip: ObjectClip, scene: Any) -> float:
    """Frames a second. In a glTF file, each clip has its own."""
    if isinstance(clip, GltfClip):
        return float(clip.action.animation.timing.rate)
    return frame_rate(scene)


def cyclic_marks(clip: ObjectClip, start: float, end: float) -> list[Assignment]:
    """The manual frame range and Cyclic Animation, which new strips and exporters go by."""
    marks = {"use_frame_range": True, "frame_start": start, "frame_end": end, "use_cyclic": True}
    if isinstance(clip, GltfClip):  # the format leaves that to the player
        return []
    return [Assignment(clip.action, name, value) for name, value in marks.items()]


def keep_uncut(clip: ObjectClip, scene: Any, undo: ExitStack) -> str:
    """Keep a copy of the action in the file, and give its name."""
    name = f"{clip.action.name} Uncut"
    if isinstance(clip, GltfClip):
        add_copy(scene.file, clip.action.animation, name)
        return name
    import bpy

    copy: Any = clip.action.copy()
    undo.callback(bpy.data.actions.remove, copy)
    copy.name, copy.use_fake_user = name, True
    return str(copy.name)


def unlooped_paths(clip: ObjectClip, looped: Collection[str]) -> list[str]:
    """The data paths, other than the `looped`, whose keys change and do not repeat."""
    if isinstance(clip, GltfClip):
        animation = clip.action.animation
        has_others = len(animation.json["channels"]) > len(animation.samplers)
        return ["morph targets and the like"] * has_others
    return [
        path
        for path, fcurves in clip.by_path.items()
        if path not in looped
        and any(
            each.keyframe_points and not read_cycles(each) and np.ptp(read_field(each, "co")[:, 1])
            for each in fcurves.values()
        )
    ]
