"""What an action needs besides its keys in order to be a loop."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..actions.clips import Clip
from ..actions.fcurves import read_field
from ..actions.modifiers import read_cycles
from ..targets import Assignment


def cyclic_marks(clip: Clip, start: float, end: float) -> list[Assignment]:
    """The manual frame range and Cyclic Animation, which new strips and exporters go by."""
    marks = {"use_frame_range": True, "frame_start": start, "frame_end": end, "use_cyclic": True}
    return [Assignment(clip.action, name, value) for name, value in marks.items()]


def keep_uncut(clip: Clip, undo: ExitStack) -> str:
    """Keep a copy of the action in the file, and give its name."""
    import bpy

    copy: Any = clip.action.copy()
    undo.callback(bpy.data.actions.remove, copy)
    copy.name, copy.use_fake_user = f"{clip.action.name} Uncut", True
    return str(copy.name)


def unlooped_paths(clip: Clip, looped: Collection[str]) -> list[str]:
    """The data paths, other than the `looped`, whose keys change and do not repeat."""
    return [
        path
        for path, fcurves in clip.by_path.items()
        if path not in looped
        and any(
            each.keyframe_points and not read_cycles(each) and np.ptp(read_field(each, "co")[:, 1])
            for each in fcurves.values()
        )
    ]
