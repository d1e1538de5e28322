"""Which stretches between the animator's keys a tool may change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.errors import UneditableError
from ...base.limits import SAME_FRAME
from ...core import QuatRigError
from ...curves.key_times import KeyTimes
from ..host import Host
from .tracks import Track


@dataclass(frozen=True)
class Scope:
    """ "ALL", "SELECTED" or "PREVIEW", with the scene's preview range where it needs it."""

    name: str
    start: float = -np.inf
    end: float = np.inf

    @classmethod
    def of(cls, name: str, host: Host) -> Scope:
        """The scope `name` on this `host`."""
        if name != "PREVIEW":
            return cls(name)
        scene = host.scene
        if not scene.use_preview_range:
            raise QuatRigError("There is no preview range: set one in the Timeline, with P")
        return cls(name, scene.frame_preview_start, scene.frame_preview_end)

    def key_times(self, track: Track, generated: bool = False) -> KeyTimes:
        """The poses of `track`, and the segments between them that lie wholly in the scope.

        With `generated`, such keys count as poses too.
        """
        times, strips = KeyTimes.of(track.curves, generated), track.clip.times
        if self.name != "PREVIEW":
            return times.within(times.selected) if self.name == "SELECTED" else times
        if not all(time.is_exact for time in strips):
            raise UneditableError("its strip's time is animated; use another Scope")
        start, end = self.start - SAME_FRAME, self.end + SAME_FRAME
        shown = (time.in_scene(times.frames) for time in strips)
        return times.within(*((each >= start) & (each <= end) for each in shown))
