"""What the NLA plays on top of what. It mixes raw channel values, and not rotations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import Any

from .clips import ObjectClip
from .slots import action_and_slot
from .strips import Placed, placed_strips


@dataclass(frozen=True)
class Layer:
    """A strip that plays, or the active action above all strips."""

    name: str
    clip: ObjectClip
    level: int  # that of its track
    blend: str
    is_partial: bool  # its influence is animated, or less than 1
    start: float  # as far as it holds
    end: float
    placed: Placed | None = None

    def overlaps(self, other: Layer) -> bool:
        """Whether both play on some frame."""
        return self.start < other.end and other.start < self.end

    def channels(self, data_path: str) -> set[int]:
        """The channels of this property that it has curves for."""
        fcurves = self.clip.fcurves
        return {index for index in range(4) if fcurves and fcurves.find(data_path, index=index)}


def layers_of(owner: Any) -> list[Layer]:
    """The layers that play, from the bottom up. There are none where the NLA plays no part."""
    data = owner.animation_data
    if not data or not data.use_nla or not data.nla_tracks:
        return []
    tracks = playing_tracks(data)
    layers = [each for level, track in enumerate(tracks) for each in _in_track(track, level)]
    if data.action and not data.use_tweak_mode and not has_solo_track(data):
        clip = ObjectClip(*action_and_slot(data))
        first, last = data.action.frame_range
        start = -inf if data.action_extrapolation == "HOLD" else first
        end = last if data.action_extrapolation == "NOTHING" else inf
        mixing = (data.action_blend_type, data.action_influence < 1)
        layers.append(Layer(data.action.name, clip, len(tracks), *mixing, start, end))
    return layers


def has_solo_track(data: Any) -> bool:
    """Whether one track plays alone, which silences the active action too."""
    return bool(data.use_nla) and any(track.is_solo for track in data.nla_tracks)


def playing_tracks(data: Any) -> list[Any]:
    """The tracks of this animation data that are not silenced."""
    is_solo = has_solo_track(data)
    return [each for each in data.nla_tracks if (each.is_solo if is_solo else not each.mute)]


def _in_track(track: Any, level: int) -> Iterator[Layer]:
    strips = [each for each in track.strips if not each.mute]
    for place, outer in enumerate(strips):
        following = strips[place + 1].frame_start if place + 1 < len(strips) else inf
        start = -inf if not place and outer.extrapolation == "HOLD" else outer.frame_start
        end = outer.frame_end if outer.extrapolation == "NOTHING" else following
        for placed in placed_strips([outer]):
            strip, nest = placed.strip, (*placed.metas, placed.strip)
            if not any(each.mute for each in nest):
                yield Layer(
                    strip.name,
                    ObjectClip(*action_and_slot(strip)),
                    level,
                    strip.blend_type,
                    any(each.use_animated_influence for each in nest),
                    start if strip.frame_start <= outer.frame_start else strip.frame_start,
                    end if strip.frame_end >= outer.frame_end else strip.frame_end,
                    placed,
                )


def is_composed(layers: list[Layer], clip: ObjectClip, data_path: str) -> bool:
    """Whether `clip` plays this property by adding to what is below, instead of replacing it."""
    keying = [each for each in layers if each.channels(data_path)]
    # Alone and in full, Combine gives the keyed values back.
    is_alone = len(keying) == 1 and keying[0].blend == "COMBINE" and not keying[0].is_partial
    own = (each for each in keying if each.clip.identity == clip.identity)
    return not is_alone and any(each.blend != "REPLACE" for each in own)


def showing_through(layers: list[Layer], clip: ObjectClip, data_path: str) -> Layer | None:
    """A lower layer that plays some channel of this property which `clip` lacks."""
    for own in (each for each in layers if each.clip.identity == clip.identity):
        for lower in (each for each in layers if each.level < own.level and each.overlaps(own)):
            if own.blend == "REPLACE" and lower.channels(data_path) - own.channels(data_path):
                return lower
    return None


def leave_gaps(layers: list[Layer], data_path: str, start: float, end: float) -> bool:
    """Whether the NLA plays the default of this keyed property anywhere between two frames."""
    spans = sorted((each.start, each.end) for each in layers if each.channels(data_path))
    for first, last in spans:
        start = max(start, last) if first <= start else start
    return bool(spans) and start < end
