"""Finds the moments at which the NLA mixes one strip's values with another's."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from .clips import time_map

if TYPE_CHECKING:
    from bpy.types import Object


class Moment(NamedTuple):
    """One frame of one strip's action."""

    strip: str
    clip: tuple[Any, Any]  # as `Clip.identity`
    frame: float


def crossfades(owner: Object) -> Iterator[tuple[Moment, Moment]]:
    """For each cross-fade, the strip underneath or before, and the other, when they mix."""
    data: Any = owner.animation_data
    below: list[list[Any]] = []
    for track in (each for each in (data.nla_tracks if data else ()) if not each.mute):
        strips = [strip for strip in track.strips if not strip.mute]
        for first, between, second in zip(strips, strips[1:], strips[2:], strict=False):
            if between.type == "TRANSITION" and first.action and second.action:
                yield _moment(first, first.frame_end), _moment(second, second.frame_start)
        strips = [strip for strip in strips if strip.action and strip.blend_type == "REPLACE"]
        for strip in strips:
            for frame in _fading_frames(strip, below):
                playing = (_playing(lower, frame) for lower in reversed(below))
                if lower := next(filter(None, playing), None):
                    yield _moment(lower, frame), _moment(strip, frame)
        below.append(strips)


def _fading_frames(strip: Any, below: list[list[Any]]) -> Iterator[float]:
    if strip.use_animated_influence:
        for lower in (each for track in below for each in track):
            start, end = (
                max(strip.frame_start, lower.frame_start),
                min(strip.frame_end, lower.frame_end),
            )
            if start <= end:
                yield (start + end) / 2
        return
    if strip.blend_in:
        yield strip.frame_start + strip.blend_in / 2
    if strip.blend_out:
        yield strip.frame_end - strip.blend_out / 2


def _playing(strips: list[Any], frame: float) -> Any:
    """The strip of one track that plays or holds on `frame`, if any."""
    begun = [strip for strip in strips if strip.frame_start <= frame]
    if not begun:
        return strips[0] if strips and strips[0].extrapolation == "HOLD" else None
    last = begun[-1]
    return last if frame <= last.frame_end or last.extrapolation != "NOTHING" else None


def _moment(strip: Any, frame: float) -> Moment:
    shown = min(max(frame, strip.frame_start), strip.frame_end)
    start, end = strip.action_frame_start, strip.action_frame_end
    played = time_map(strip).in_action(shown)
    if end > start and not start - 1e-3 <= played <= end + 1e-3:  # in a repeat
        played = start + (played - start) % (end - start)
        if shown == strip.frame_end and played - start < 1e-3:
            played = end
    return Moment(strip.name, (strip.action, getattr(strip, "action_slot", None)), played)
