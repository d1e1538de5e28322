"""Which stretches between the animator's keys a tool may change."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...base.arrays import Floats
from ...base.errors import UneditableError
from ...base.limits import SAME_FRAME
from ...core import QuatRigError
from ...curves.key_times import KeyTimes
from ...curves.keys import KeyType
from ..targets import resolve_scene
from .tracks import Track

if TYPE_CHECKING:
    from bpy.types import Scene

SCOPES = ("ALL", "SELECTED", "PREVIEW")


@dataclass(frozen=True)
class Scope:
    """One of `SCOPES`, with the scene's preview range where it needs it."""

    name: str
    start: float = -np.inf
    end: float = np.inf

    @classmethod
    def of(cls, name: str, scene: Scene | None) -> Scope:
        """The scope `name` in `scene`, which defaults to the current one."""
        if name != "PREVIEW":
            return cls(name)
        scene = resolve_scene(scene)
        if not scene.use_preview_range:
            raise QuatRigError("There is no preview range: set one in the Timeline, with P")
        return cls(name, scene.frame_preview_start, scene.frame_preview_end)

    def poses(self, track: Track, generated: bool = False) -> KeyTimes:
        """The poses of `track`, and the segments between them that lie wholly in the scope.

        With `generated`, such keys count as poses too.
        """
        own = [(curve.keys["type"] != KeyType.GENERATED) | generated for curve in track.curves]
        pairs = list(zip(track.curves, own, strict=True))
        keyed = np.concatenate([curve.frames[mask] for curve, mask in pairs])
        if not len(keyed):
            raise UneditableError("all its keys have the type Generated; make some Keyframes")
        frames = np.unique(keyed)
        frames = frames[np.diff(frames, prepend=-np.inf) > SAME_FRAME]
        picked = np.concatenate([curve.keys["select_control_point"][mask] for curve, mask in pairs])
        selected = np.bincount(frames.searchsorted(keyed, "right") - 1, picked) > 0

        inside, in_scope = np.zeros((2, len(frames)), dtype=bool)
        for time in track.clip.times:
            if self.name == "PREVIEW" and not time.is_exact:
                raise UneditableError("its strip's time is animated; use another Scope")
            shown = time.in_scene(frames)
            within = (shown >= self.start - SAME_FRAME) & (shown <= self.end + SAME_FRAME)
            if self.name == "SELECTED":
                within &= selected
            inside |= within
            in_scope[:-1] |= within[:-1] & within[1:]
        return KeyTimes(frames, selected, inside, in_scope, self.name == "ALL")


@dataclass(frozen=True, kw_only=True)
class Around(Scope):
    """The segments that touch some frames of the action, and `reach` more on each side."""

    frames: Floats
    reach: int
    wraps: bool  # the first segment follows the last

    def poses(self, track: Track, generated: bool = False) -> KeyTimes:
        poses = super().poses(track, generated)
        if not (count := len(poses.frames) - 1):
            return poses
        sides = np.add.outer(self.frames, [-SAME_FRAME, SAME_FRAME])
        touched = np.clip(poses.frames.searchsorted(sides) - 1, 0, count - 1)
        reached = np.add.outer(touched, np.arange(-self.reach, self.reach + 1))
        in_scope = np.zeros(count + 1, dtype=bool)
        in_scope[reached % count if self.wraps else np.clip(reached, 0, count - 1)] = True
        return replace(poses, in_scope=in_scope)
