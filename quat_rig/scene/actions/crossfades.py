"""Finds the moments at which the NLA mixes one layer's values with another's."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...analysis.faults import runs
from ...base.arrays import Floats, length
from ...curves.playback import values_at
from ...fitting.modes import QUATERNION
from ..blender_types import Object
from ..targets import ROTATION_PROPERTIES, Target
from .edits import Edit
from .nla import Layer, playing_tracks
from .read_only_tracks import ReadOnlyTrack

# Another sign moves a quaternion by up to 2, and a whole turn moves an angle by 2π.
_WIDER = 1.0


class Moment(NamedTuple):
    """One frame of one layer's action, or with no layer, the pose of no rotation."""

    layer: Layer | None
    frame: float = 0.0
    scene_frame: float = 0.0

    @property
    def clip(self) -> Any:
        """As `ObjectClip.identity`, or None."""
        return self.layer.clip.identity if self.layer else None

    @property
    def name(self) -> str:
        """The name for reports."""
        return self.layer.name if self.layer else "the rest pose"

    def values(self, edit: Edit, is_edited: bool = True) -> Floats:
        """What it gives the rotation of `edit`: with the new keys, or else at present."""
        track = edit.track
        if self.layer is None:
            return track.target.defaults(track.property_name)
        curves = (
            edit.curves if is_edited else ReadOnlyTrack.of(track.target, self.layer.clip).curves
        )
        return np.asarray(values_at(curves, np.array([self.frame]))[0])


Fade = tuple[Moment, Moment]


def crossfades(owner: Object, layers: list[Layer]) -> Iterator[Fade]:
    """For each cross-fade, the layer underneath or before, and the other, when they mix."""
    return _fades(owner, layers, exactly=False)


def crossfades_of(owner: Object, layers: list[Layer], data_path: str) -> Iterator[Fade]:
    """Those of one property. It fades from the nearest layer that keys it, or else from rest."""
    return _fades(owner, [each for each in layers if each.channels(data_path)], exactly=True)


def _fades(owner: Object, layers: list[Layer], exactly: bool) -> Iterator[Fade]:
    by_strip = {each.placed.strip: each for each in layers if each.placed}
    for track in playing_tracks(owner.animation_data) if layers else ():
        for first, second in _transitions(track.strips):
            if first in by_strip and second in by_strip:
                yield (
                    _at(by_strip[first], first.frame_end),
                    _at(by_strip[second], second.frame_start),
                )
    for layer in layers:
        below = [each for each in reversed(layers) if each.level < layer.level]
        for frame in (_mixing_frames if exactly else _fading_frames)(layer, below):
            lower = next((each for each in below if each.start <= frame <= each.end), None)
            if layer.blend == "COMBINE" or (exactly and not lower and layer.blend == "REPLACE"):
                yield Moment(None), _at(layer, frame)
            elif lower and layer.blend == lower.blend == "REPLACE":
                yield _at(lower, frame), _at(layer, frame)


def spoilt_fades(
    edits: Sequence[Edit], layers: Callable[[Target], list[Layer]]
) -> Iterator[tuple[Edit, Fade]]:
    """The fades that `edits` would send the long way round, by other signs or whole turns."""
    turning = [e for e in edits if e.track.property_name in ROTATION_PROPERTIES and not e.replaces]
    planned = {(each.track.target, each.track.clip.identity): each for each in turning}
    fades = {e.owner: list(crossfades(e.owner, layers(e))) for e in {t.object for t, _ in planned}}
    for edit in turning:
        target, path = edit.track.target, edit.track.data_path
        for fade in fades[target.owner]:
            has_both = all(not each.layer or each.layer.channels(path) for each in fade)
            if has_both and edit.track.clip.identity in (each.clip for each in fade):
                others = [planned.get((target, each.clip)) for each in fade]
                before = [each.values(edit, is_edited=False) for each in fade]
                after = [
                    each.values(other) if other else old
                    for each, other, old in zip(fade, others, before, strict=True)
                ]
                if _is_far(after, edit) and not _is_far(before, edit):
                    yield edit, fade


def _is_far(pair: list[Floats], edit: Edit) -> bool:
    if edit.track.target.mode == QUATERNION:
        return bool(pair[0] @ pair[1] < 0)
    return bool(length(pair[0] - pair[1]) > np.pi + _WIDER)


def _transitions(strips: Any) -> Iterator[tuple[Any, Any]]:
    playing = [each for each in strips if not each.mute]
    for first, between, second in zip(playing, playing[1:], playing[2:], strict=False):
        if between.type == "TRANSITION":
            yield first, second
    for each in playing:
        yield from _transitions(each.strips)


def _fading_frames(layer: Layer, below: list[Layer]) -> Iterator[float]:
    if layer.is_partial:
        start, end = _extent(layer)
        shared = ((max(start, first), min(end, last)) for first, last in map(_extent, below))
        yield from [(first + last) / 2 for first, last in shared if first <= last] or [start]
    elif layer.placed:
        for strip in (*layer.placed.metas, layer.placed.strip):
            ends = (strip.frame_start + strip.blend_in / 2, strip.frame_end - strip.blend_out / 2)
            for frame, fades in zip(ends, (strip.blend_in, strip.blend_out), strict=True):
                if fades and layer.start <= frame <= layer.end:
                    yield frame


def _mixing_frames(layer: Layer, below: list[Layer]) -> Iterator[float]:
    """As `_fading_frames`, but an animated influence counts only while it is between 0 and 1."""
    if not (layer.placed and layer.is_partial):
        yield from _fading_frames(layer, below)
        return
    frames = np.arange(layer.placed.strip.frame_start, layer.placed.strip.frame_end + 0.25, 0.5)
    shares = np.ones(len(frames))
    for strip in (*layer.placed.metas, layer.placed.strip):
        if strip.use_animated_influence:
            curve = strip.fcurves.find("influence")
            is_keyed = curve and curve.keyframe_points
            shares *= list(map(curve.evaluate, frames.tolist())) if is_keyed else strip.influence
    for _, nearest_half, _ in runs((shares > 0) & (shares < 1), -np.abs(shares - 0.5)):
        yield float(frames[nearest_half])


def _extent(layer: Layer) -> tuple[float, float]:
    if layer.placed:
        return layer.placed.strip.frame_start, layer.placed.strip.frame_end
    return layer.clip.action.frame_range[0], layer.clip.action.frame_range[1]


def _at(layer: Layer, frame: float) -> Moment:
    return Moment(layer, layer.placed.action_frame(frame) if layer.placed else frame, frame)
