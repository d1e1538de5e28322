"""Which stretches between the animator's keys a tool may change."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..core import QuatRigError
from ..core._arrays import Bools, Floats, Ints
from .keys import Keys, KeyType, frames_of
from .tracks import SAME_FRAME, Track, UneditableError

if TYPE_CHECKING:
    from bpy.types import Scene

SCOPES = ("ALL", "SELECTED", "PREVIEW")


@dataclass(frozen=True)
class Poses:
    """The frames on which the animator keyed any channel of a track."""

    frames: Floats
    selected: Bools
    in_scope: Bools  # the segment that starts here; the last pose starts none
    whole: bool  # the scope also covers what lies before the first pose and after the last

    def locate(self, keys: Keys) -> tuple[Ints, Bools]:
        """For each key, the pose at or before it (-1 for none), and whether it is on that pose."""
        frames = frames_of(keys)
        pose = self.frames.searchsorted(frames + SAME_FRAME, "right") - 1
        return pose, (pose >= 0) & (frames - self.frames[pose] <= SAME_FRAME)

    def covers(self, segments: Bools, pose: Ints) -> Bools:
        """`segments` looked up at `pose`, which may lie before or after all segments."""
        return np.where((pose < 0) | (pose == len(self.frames) - 1), self.whole, segments[pose])


@dataclass(frozen=True)
class Scope:
    """One of `SCOPES`, with the scene's preview range where it needs it."""

    name: str
    start: float = -np.inf
    end: float = np.inf

    @classmethod
    def of(cls, name: str, scene: Scene | None) -> Scope:
        """The scope `name` in `scene`, which defaults to the current one."""
        import bpy

        if name != "PREVIEW":
            return cls(name)
        scene = scene or bpy.context.scene
        if not isinstance(scene, bpy.types.Scene):
            raise QuatRigError(f"scene must be a Scene, but got {type(scene).__name__}")
        if not scene.use_preview_range:
            raise QuatRigError("There is no preview range: set one in the Timeline, with P")
        return cls(name, scene.frame_preview_start, scene.frame_preview_end)

    def poses(self, track: Track) -> Poses:
        """The poses of `track`, and the segments between them that lie wholly in the scope."""
        own = [curve.keys["type"] != KeyType.GENERATED for curve in track.curves]
        pairs = list(zip(track.curves, own, strict=True))
        keyed = np.concatenate([curve.frames[mask] for curve, mask in pairs])
        if not len(keyed):
            raise UneditableError("all its keys have the type Generated; make some Keyframes")
        frames = np.unique(keyed)
        frames = frames[np.diff(frames, prepend=-np.inf) > SAME_FRAME]
        picked = np.concatenate([curve.keys["select_control_point"][mask] for curve, mask in pairs])
        selected = np.bincount(frames.searchsorted(keyed, "right") - 1, picked) > 0

        in_scope = np.zeros(len(frames), dtype=bool)
        for time in track.clip.times:
            shown = time.scale * frames + time.offset
            inside = (shown >= self.start - SAME_FRAME) & (shown <= self.end + SAME_FRAME)
            if self.name == "SELECTED":
                inside &= selected
            in_scope[:-1] |= inside[:-1] & inside[1:]
        return Poses(frames, selected, in_scope, self.name == "ALL")
