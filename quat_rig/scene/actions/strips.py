"""Where the NLA's strips place their actions in the scene's time."""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil
from typing import Any, NamedTuple, TypeVar

from ...base.arrays import Floats

_Frames = TypeVar("_Frames", float, Floats)
_MOST_REPEATS = 1000


class TimeMap(NamedTuple):
    """The scene's frame is `scale * frame + offset` for a frame of an action."""

    scale: float = 1.0
    offset: float = 0.0
    is_exact: bool = True  # False where the strip's time is animated

    def in_action(self, frame: _Frames) -> _Frames:
        """The action's frame that plays on this frame of the scene."""
        return (frame - self.offset) / self.scale

    def in_scene(self, frame: _Frames) -> _Frames:
        """The scene's frame on which this frame of the action plays."""
        return self.scale * frame + self.offset

    def within(self, outer: TimeMap) -> TimeMap:
        """This map, and then `outer`."""
        is_exact = self.is_exact and outer.is_exact
        return TimeMap(outer.scale * self.scale, outer.in_scene(self.offset), is_exact)


class Placed(NamedTuple):
    """A strip that has an action, and the meta strips around it, outermost first."""

    strip: Any
    metas: tuple[Any, ...]

    @property
    def times(self) -> list[TimeMap]:
        """The map from the action's time to the scene's, for each of its repeats."""
        strip = self.strip
        first, last, scale = strip.action_frame_start, strip.action_frame_end, strip.scale
        slope, offset = (-scale, scale * last) if strip.use_reverse else (scale, -scale * first)
        repeats = range(min(ceil(strip.repeat), _MOST_REPEATS))
        starts = (strip.frame_start + repeat * scale * (last - first) for repeat in repeats)
        times = [TimeMap(slope, start + offset, not strip.use_animated_time) for start in starts]
        for meta in reversed(self.metas):
            flipped = (-1.0, meta.frame_start + meta.frame_end) if meta.use_reverse else (1.0, 0.0)
            outer = TimeMap(flipped[0], flipped[1], not meta.use_animated_time)
            times = [each.within(outer) for each in times]
        return times

    def action_frame(self, frame: float) -> float:
        """What it plays or holds on this frame of the scene."""
        first, last = self.strip.action_frame_start, self.strip.action_frame_end
        shown = min(max(frame, self.strip.frame_start), self.strip.frame_end)
        played = (time.in_action(shown) for time in self.times)
        return float(min(played, key=lambda each: max(first - each, each - last)))


def placed_strips(strips: Any, metas: tuple[Any, ...] = ()) -> Iterator[Placed]:
    """Those of `strips` that have an action, inside meta strips too."""
    for strip in strips:
        if strip.action:
            yield Placed(strip, metas)
        yield from placed_strips(strip.strips, (*metas, strip))


def active_time(data: Any) -> TimeMap:
    """How the active action of this animation data plays: as its strip, while that is tweaked."""
    if not (data.use_tweak_mode and data.use_nla):
        return TimeMap()
    # The tweaked strip need not be the active one, and only Blender knows which it is.
    zero, far = map(data.nla_tweak_strip_time_to_scene, (0, 1024))
    return TimeMap((far - zero) / 1024, zero)
