"""Splits what some curves play into segments, on which every channel is one smooth span."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, Table, lerp, ragged
from ..base.errors import UneditableError
from ..base.limits import SAME_FRAME, check_size, least_spacing
from .channels import Curve, Curves, Cycles
from .easing import corner_frames
from .extrapolation import endless_sides, shared_cycles
from .insertion import insert_keys
from .keys import SELECTION, Interpolation, Keys, KeyType, generated_keys, joined
from .playback import bezier_controls, outer_slopes, play_spans

# Samples that a span needs where handles bend time, and where an easing plays.
_WARPED_DETAIL = 64
_EASED_DETAIL = 256
# No easing but Circular's infinite one is steeper than this, relative to a straight line.
_STEEPEST_EASING = 10.0
# A handle this near to a third of its span leaves time as good as even.
_EVEN_SLACK = 0.05


@dataclass(frozen=True)
class Segments(Table):
    """Every frame on which a channel has a key, and what plays from there to the next."""

    frames: Floats
    values: Floats  # (n, channels)
    span: Ints  # (n, channels): the key that each channel has last passed
    speeds: Floats  # (n, channels): about the change that the top speed would make
    detail: Floats
    straight: Bools
    held: Bools


@dataclass(frozen=True)
class Playback:
    """What some curves play, with a key in every channel on the first and the last frame."""

    curves: Curves
    keys: Keys  # all the channels', end to end
    segments: Segments
    cycles: Cycles | None
    extended: Bools  # before and after: linear extrapolation has been made into a segment

    def poses(self, step: float) -> Floats:
        """Those on its keys, and others between them that are about `step` radians apart."""
        mode, segments = self.curves.mode, self.segments
        turn = mode.top_turn(segments.values, np.roll(segments.values, -1, axis=0), segments.speeds)
        counts = np.floor(turn / step)
        check_size(float(counts.sum()), "samples")
        segment, place = ragged(counts.astype(np.intp))
        share = (place + 0.5) / counts[segment]
        frames = lerp(segments.frames[segment], segments.frames[segment + 1], share)
        between = play_segments(self.keys, segments.span[segment], frames[:, None])[:, 0]
        return mode.pose(np.concatenate([segments.values, between]))

    def pose_keys(self) -> Keys:
        """One key for each frame, with the type and the selection that its channels have."""
        segments = self.segments
        keys = generated_keys(segments.frames, np.zeros(len(segments)))
        on_key = segments.frames[:, None] - self.keys["co"][:, 0][segments.span] <= SAME_FRAME
        types = np.where(on_key, self.keys["type"][segments.span], KeyType.GENERATED)
        keys["type"] = np.where(on_key.any(axis=1), types.min(axis=1), KeyType.BREAKDOWN)
        keys["type"][np.array([0, -1])[self.extended]] = KeyType.BREAKDOWN
        for field in SELECTION:
            keys[field] = (on_key & self.keys[field][segments.span]).any(axis=1)
        last_kinds = [c.keys["interpolation"][-1] for c in self.curves if len(c.keys)]
        keys["interpolation"][-1] = min(*last_kinds, Interpolation.BEZIER)
        keys["interpolation"][segments.held] = Interpolation.CONSTANT
        return keys


def playback_of(curves: Curves, reached: Sequence[float]) -> Playback:
    """Where `curves` extrapolate, they are followed as far as the `reached` frames."""
    cycles, frames = shared_cycles(curves), _with_corners(curves)
    extended = np.any([outer_slopes(c) for c in curves], axis=0)
    if cycles and (extended & ~np.array(endless_sides(cycles))).any():
        raise UneditableError(
            "it extrapolates linearly where its Cycles modifier ends; "
            "make that Constant, or run Bake first"
        )
    extended &= cycles is None
    ends = np.array(
        [np.floor(min(*reached, frames[0] - 1)), np.ceil(max(*reached, frames[-1] + 1))]
    )
    frames = np.concatenate([ends[:1][extended[:1]], frames, ends[1:][extended[1:]]])

    channels = [_padded(curve, frames) for curve in curves]
    keys = joined(channels)
    segments, jumps = _segments(keys, channels, frames)
    if jumps.any():
        # One channel jumps while others move: they move up to the last moment, and then hold.
        start, end = frames[:-1][jumps[:-1]], frames[1:][jumps[:-1]]
        spacing = least_spacing(start, end)
        last_moments = (end - spacing)[end - start >= 2 * spacing].astype(np.float32)
        segments, jumps = _segments(keys, channels, np.union1d(frames, last_moments))
        segments.held[jumps] = True
    return Playback(curves, keys, segments, cycles, extended)


def play_segments(keys: Keys, span: Ints, frames: Floats) -> Floats:
    """The values `(n, k, channels)` at `frames` `(n, k)`, inside the spans `(n, channels)`."""
    return np.stack([play_spans(keys, channel, frames) for channel in span.T], axis=-1)


def _with_corners(curves: Curves) -> Floats:
    """No Bézier has a corner, so each needs a key, unless another is too near to allow it."""
    frames = curves.frames
    corners = np.unique(np.concatenate([corner_frames(curve.keys) for curve in curves]))
    if not len(corners):
        return frames
    every = np.union1d(frames, corners)
    room = np.minimum(np.diff(every, prepend=-np.inf), np.diff(every, append=np.inf))
    return np.union1d(frames, every[room >= least_spacing(every, every)])


def _padded(curve: Curve, frames: Floats) -> Keys:
    own, ends = curve.frames, np.unique(frames[[0, -1]])
    if len(own):
        ends = ends[(ends < own[0] - SAME_FRAME) | (ends > own[-1] + SAME_FRAME)]
    if not len(ends):
        return curve.keys
    keys = insert_keys(curve, ends)[0]
    # The straight lines that were added must not stop a neighbour from being straight too.
    if not len(own) or ends[0] < own[0]:
        keys["interpolation"][0] = Interpolation.LINEAR
    if len(own) and ends[-1] > own[-1]:
        keys["interpolation"][-2] = Interpolation.LINEAR
    return keys


def _segments(keys: Keys, channels: list[Keys], frames: Floats) -> tuple[Segments, Bools]:
    """Also tells which segments end in a jump of some channels while others move."""
    firsts = np.cumsum([0] + [len(each) for each in channels])
    passed = [each["co"][:, 0].searchsorted(frames + SAME_FRAME, "right") - 1 for each in channels]
    span = np.stack(passed, axis=1) + firsts[:-1]
    key_frames, key_values = keys["co"].T.astype(np.float64)
    values = key_values[span]
    row, channel = np.nonzero(frames[:, None] - key_frames[span] > SAME_FRAME)
    values[row, channel] = play_spans(keys, span[row, channel], frames[row, None])[:, 0]

    speed, detail = _span_speeds(keys, firsts[1:] - 1)
    speeds, kinds = (
        speed[span] * np.diff(frames, append=frames[-1])[:, None],
        keys["interpolation"][span],
    )
    moving, constant = speeds > 0, kinds == Interpolation.CONSTANT
    moves, holds = moving.any(axis=1), constant.any(axis=1)
    holds[-1] = False
    jumps = moves & (constant & (values != np.roll(values, -1, axis=0))).any(axis=1)
    linear = kinds == Interpolation.LINEAR
    straight = (linear | ~moving).all(axis=1) & np.where(moves, True, linear.all(axis=1))
    needed = np.where(moving, detail[span], 0.0).max(axis=1)
    return Segments(frames, values, span, speeds, needed, straight, holds & ~moves), jumps


def _span_speeds(keys: Keys, last: Ints) -> tuple[Floats, Floats]:
    """For the span after each key: about its top change a frame, and the samples that it needs."""
    duration, change = np.diff(keys["co"].astype(np.float64), axis=0, append=0.0).T
    kinds = keys["interpolation"].copy()
    kinds[last], duration[last] = Interpolation.CONSTANT, 1.0
    change = np.where(kinds == Interpolation.CONSTANT, 0.0, np.abs(change))
    detail = np.zeros(len(keys))

    curved = np.flatnonzero(kinds == Interpolation.BEZIER)
    runs, rises = np.diff(bezier_controls(keys, curved), axis=1).T
    change[curved] = 3 * np.abs(rises).max(axis=0)
    warped = (np.abs(runs / duration[curved] - 1 / 3) > _EVEN_SLACK).any(axis=0)
    detail[curved[warped]] = _WARPED_DETAIL

    eased = np.flatnonzero(kinds > Interpolation.BEZIER)
    own = keys[eased]
    swings = duration[eased] / np.maximum(np.abs(own["period"]), 1.0)
    elastic = own["interpolation"] == Interpolation.ELASTIC
    change[eased] = _STEEPEST_EASING * np.where(
        elastic & (change[eased] > 0),
        np.maximum(change[eased], own["amplitude"]) * np.maximum(swings, 1.0),
        change[eased],
    )
    detail[eased] = _EASED_DETAIL
    return change / duration, detail
