"""Samples a track on every frame, for Reduce."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...analysis.flips import flip_corrections
from ...analysis.holds import ends_of_holds
from ...base.arrays import Bools, Floats, as_stored, length, unit
from ...base.limits import SAME_FRAME, check_size
from ...base.tolerance import Tolerance
from ...curves.channels import Curves
from ...curves.key_times import KeyTimes
from ...curves.keys import Interpolation, KeyType, joined, map_values
from ...curves.playback import check_nonzero, outer_slopes, values_at
from ...curves.ranges import range_in_scope
from ...curves.refit import Request
from ...fitting.modes import QUATERNION
from ...formats.gltf.samplers import sample_frames
from ...motion.kinds import SampledMotion
from ...scene.actions.scope import Scope
from ...scene.actions.tracks import Track

_CLEAR_OF_KEYS = 1 / 32
# Linear quaternion keys lead or lag an even turn by up to this times the cube of their angle.
_LAG = 0.004
# A lag of more than this share of the tolerance is part of the motion.
_SEEN_LAG = 0.5


@dataclass(frozen=True)
class Dense:
    """A track on its keys and on every whole frame of the scope, without flips."""

    track: Track
    frames: Floats
    values: Floats
    middles: Floats  # halfway to the next
    sign: Floats  # with `offset`, takes the keyed values to `values`
    offset: Floats
    fitted: Bools  # the way to the next is to be reduced
    pinned: Bools  # it must stay a key
    selected: Bools
    style: str = "BEZIER"  # that of the new keys
    places: Bools | None = None  # as in `SampledMotion`
    sag: Floats | None = None  # each middle's keyed length, as a share of its neighbours'

    @cached_property
    def unflipped_curves(self) -> Curves:
        """The track's curves, with what plays between flipped keys put right."""
        curves = self.track.curves.with_keys(joined([each.keys]) for each in self.track.curves)
        for curve, sign, offset in zip(curves, self.sign.T, self.offset.T, strict=True):
            sample = self.frames.searchsorted(curve.frames + SAME_FRAME) - 1
            map_values(curve.keys, sign[sample], offset[sample])
        return curves

    def request(self, tolerance: Tolerance) -> Request:
        """The request for the fewest Keyframes that stay within `tolerance` of it."""
        pins, fitted = self.pinned, self.fitted[self.pinned]
        times = KeyTimes(self.frames[pins], self.selected[pins], fitted, fitted, whole=False)
        middles = self.middles
        if self.sag is not None:
            # Through a middle of unit length, the new curve would take a wide step evenly.
            steps = self.track.curves.mode.travel(self.values[:-1], self.values[1:])
            is_wide = _LAG * steps**3 > _SEEN_LAG * tolerance.amount
            middles = np.where(is_wide[:, None], unit(middles) * self.sag[:, None], middles)
        motion = SampledMotion(
            self.frames, self.values, middles, self.sign, self.offset, self.places
        )
        cleared = range_in_scope(self.track.curves, times)
        return Request(cleared, motion, tolerance, KeyType.KEYFRAME, self.style)


def densely(track: Track, scope: Scope, style: str = "BEZIER") -> Dense:
    """Sample `track`. Holds, cuts made with Constant keys, and the scope's ends are pinned."""
    mode, times = track.curves.mode, scope.key_times(track, generated=True)
    keyed = times.frames
    constant = np.zeros(len(keyed), dtype=bool)
    for curve in track.curves:
        holds = curve.keys["interpolation"][:-1] == Interpolation.CONSTANT
        if holds.any():
            constant |= np.append(holds, False)[curve.frames.searchsorted(keyed + SAME_FRAME) - 1]
    free = times.in_scope & ~constant
    if not track.clip.rules.has_frames:
        frames, places = sample_frames(track.curves, free, style == "LINEAR")
    else:
        check_size(keyed[-1] - keyed[0], "samples")
        whole = np.arange(np.ceil(keyed[0]), keyed[-1])
        pose = keyed.searchsorted(whole, "right") - 1
        clear = np.minimum(whole - keyed[pose], keyed[pose + 1] - whole) > _CLEAR_OF_KEYS
        frames, places = np.union1d(keyed, whole[free[pose] & clear]), None
        if _has_corners_between_frames(track.curves):
            # A curve that bends round such a corner swings in the long step beside it, unless held.
            is_long = free[keyed.searchsorted(frames[:-1], "right") - 1] & (np.diff(frames) > 0.5)
            frames = np.union1d(frames, as_stored((frames[:-1] + frames[1:])[is_long] / 2))
            places = np.ones(len(frames), dtype=bool)
    pose = keyed.searchsorted(frames, "right") - 1
    fitted = free[pose]

    values, middles = (
        values_at(track.curves, frames),
        values_at(track.curves, (frames[:-1] + frames[1:]) / 2),
    )
    check_nonzero(mode, frames, values)
    flips, sign, offset = flip_corrections(mode, frames, values, fitted)
    values = sign * values + offset
    # What plays between two flipped keys is no part of the motion.
    middles = np.where(
        flips[:, None], (values[:-1] + values[1:]) / 2, sign[:-1] * middles + offset[:-1]
    )
    sag = None
    if times.whole and not constant.any() and not np.any([outer_slopes(c) for c in track.curves]):
        if mode == QUATERNION and not track.curves.slerps:
            sag = 2 * length(middles) / (length(values[:-1]) + length(values[1:]))
        values, middles = mode.tidy(values), mode.tidy(middles)

    pinned = ~fitted | ~np.roll(fitted, 1) | ends_of_holds(frames, values, middles)
    arrays = frames, values, middles, sign, offset, fitted, pinned, times.selected[pose]
    return Dense(track, *arrays, style, places, sag)


def _has_corners_between_frames(curves: Curves) -> bool:
    """As have the linear keys of a clip that was made at another frame rate."""
    corners = (e.frames[e.keys["interpolation"] == Interpolation.LINEAR] for e in curves)
    return any((np.abs(each - np.rint(each)) > _CLEAR_OF_KEYS).sum() > 2 for each in corners)
