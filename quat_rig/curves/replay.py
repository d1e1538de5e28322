"""What curves play now, as a motion: to be keyed in another mode, or through a linear map."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..base.arrays import Bools, Floats, Ints, length, lerp
from ..base.errors import UneditableError
from ..base.limits import SAME_FRAME
from ..base.tolerance import Tolerance
from ..core import slerp
from ..fitting.handles import least_reach
from ..fitting.modes import RotationMode
from ..fitting.problem import Anchors, BatchMotion
from ..motion.channel_maps import ChannelMap
from ..motion.kinds import Motion
from .channels import Curve, Curves
from .extrapolation import adds_offset, loop_that_agrees
from .keys import Interpolation, Keys, KeyType, joined
from .playback import check_nonzero, values_at
from .ranges import blank_range
from .refit import Refitted, Request
from .segments import Playback, Segments, play_segments

# Extrapolation is checked this many frames out.
_FAR = np.array([10.0, 37.0, 100.0])
# The new keys are within the tolerance; a repeat may add its own error to that.
_REPEAT_SLACK = 2.0
# With fewer keys than this, it is as quick to measure every segment as to rule some out.
_DENSE = 100
# The share of the tolerance that a bound on the error may take up. It leaves out small terms.
_SURE_SHARE = 0.9
# Within this many radians of gimbal lock, the fitter may choose other angles for a key.
_NEAR_POLE = 1e-2


@dataclass(frozen=True)
class Replayed(Motion):
    """The poses of `source`, through a map if there is one."""

    source: Playback
    mapping: ChannelMap | None = None
    # Not 0 for a point that may stray by this tolerance times the way between two of its keys.
    relative_tolerance: float = 0.0

    @property
    def kind(self) -> Hashable:
        curves = self.source.curves
        return curves.mode, curves.slerps, self.mapping is None, self.relative_tolerance

    def mapped(self, values: Floats) -> Floats:
        """The new poses for the source's channel `values`."""
        poses, mapping = self.source.curves.mode.pose(values), self.mapping
        return poses if mapping is None else poses @ mapping.matrix.T + mapping.offset

    @classmethod
    def batch(cls, motions: Sequence[Self], anchors: Anchors, mode: RotationMode) -> BatchMotion:
        sources, track = [each.source for each in motions], anchors.track
        firsts = np.cumsum([0] + [len(each.keys) for each in sources])
        segments = Segments.joined([each.segments for each in sources])
        keys, span = joined([each.keys for each in sources]), segments.span + firsts[track, None]
        old, values = sources[0].curves, segments.values
        maps = [each.mapping for each in motions if each.mapping]
        transposed = np.array([each.matrix.T for each in maps])
        offsets = np.array([each.offset for each in maps])

        def sample(segment: Ints, fraction: Floats) -> Floats:
            start, end, t = values[segment, None], values[segment + 1, None], fraction[..., None]
            straight = segments.straight[segment] & ~segments.held[segment]
            if straight.all():
                played = lerp(start, end, t)
            else:
                ends = segments.frames[segment, None], segments.frames[segment + 1, None]
                played = play_segments(keys, span[segment], lerp(*ends, fraction))
            if old.slerps:
                played[straight] = slerp(start[straight], end[straight], fraction[straight])
            poses, own = old.mode.pose(played), track[segment]
            return np.asarray(poses @ transposed[own] + offsets[own, None]) if maps else poses

        poses, reach = np.concatenate([e.mapped(e.source.segments.values) for e in motions]), None
        if tolerance := motions[0].relative_tolerance:
            speed, step = length(segments.speeds), length(poses[anchors.following] - poses)
            reach = np.maximum(np.minimum(speed, step + speed / 10), least_reach(poses, tolerance))
        return BatchMotion(
            sample,
            old.mode.top_turn(values, values[anchors.following], segments.speeds),
            poses,
            detail=lambda segment, start, end: segments.detail[segment],
            reach=reach,
            straight=segments.straight,
        )


def replay(motion: Replayed, mode: RotationMode, near: Floats, tolerance: Tolerance) -> Request:
    """The request for whole new curves in `mode`, whose first key is close to `near`."""
    source = motion.source
    check_nonzero(source.curves.mode, source.segments.frames, source.segments.values)
    keys = source.pose_keys()
    blank = Curves(mode, [Curve(keys)] * len(near), source.curves.slerps)

    bounds = _straight_errors(motion, mode)
    sure = bounds < _SURE_SHARE * tolerance.amount
    keys["interpolation"][sure] = Interpolation.LINEAR

    def finish(result: Refitted) -> None:
        if sure.any():
            _straighten(result, source.segments.frames[sure], float(bounds[sure].max()))
        _keep_what_the_path_needs(result.curves, source.segments.frames)
        _check_holds(result, motion)
        _keep_extrapolation(result, motion, _REPEAT_SLACK * result.deviation.tolerance)

    cleared = blank_range(blank, keys, near, source.cycles)
    anchors = replace(cleared.anchors, fitted=cleared.anchors.fitted & ~sure)
    return Request(
        replace(cleared, anchors=anchors), motion, tolerance, KeyType.GENERATED, then=finish
    )


def _straight_errors(motion: Replayed, mode: RotationMode) -> Floats:
    """For each segment, the most that a straight line can stray, or infinity if that is unknown.

    It is known from dense, straight Euler keys to others, as in a mirrored motion capture. Such a
    line strays from the slerp by an eighth of its angular acceleration at most, and that is no
    more than the products of its three steps, two at a time.
    """
    segments, old = motion.source.segments, motion.source.curves.mode
    if not (motion.mapping and old.is_euler and mode.is_euler and len(segments) >= _DENSE):
        return np.full(len(segments), np.inf)
    values = mode.principal(motion.mapped(segments.values), np.zeros(3), 0.0)
    steps = np.abs(np.diff([segments.values.T, values.T], append=0.0))
    bounds = (steps * steps[:, [1, 2, 0]]).sum(axis=(0, 1)) / 8
    # Float32 rounds angles the more coarsely, the more whole turns they count.
    largest = np.abs(segments.values).max() + np.abs(np.unwrap(values, axis=0)).max() + np.pi
    bounds += 4 * np.finfo(np.float32).eps * largest
    is_clear = np.abs(values[:, "XYZ".index(mode.name[1])]) < np.pi / 2 - _NEAR_POLE
    known = segments.straight & ~segments.held & is_clear & np.roll(is_clear, -1)
    known[-1] = False
    return np.where(known, bounds, np.inf)


def _straighten(result: Refitted, starts: Floats, error: float) -> None:
    """Give the straight segments that the fitter was spared the handles that it would have."""
    spans = result.curves[0].frames.searchsorted(starts - SAME_FRAME)
    for curve in result.curves:
        keys = curve.keys
        for axis in range(2):
            points = keys["co"][:, axis].astype(np.float64)
            start, end = points[spans], points[spans + 1]
            keys["handle_right"][spans, axis] = (2 * start + end) / 3
            keys["handle_left"][spans + 1, axis] = (start + 2 * end) / 3
    worst = max(result.deviation.worst_error, error)
    result.deviation = replace(result.deviation, worst_error=worst)


def _keep_what_the_path_needs(curves: Curves, old_frames: Floats) -> None:
    """Make Generated keys into Breakdowns, unless Interpolate could make them again."""
    generated = curves[0].keys["type"] == KeyType.GENERATED
    if not generated.any():
        return
    stretch, frames = np.cumsum(~generated), curves[0].frames
    interpolated = np.bincount(stretch, generated & np.isin(frames, old_frames)) > 0
    if not curves.mode.counts_turns:
        poses = curves.mode.pose(values_at(curves, frames))
        turn = np.bincount(stretch[:-1], curves.mode.gap(poses[:-1], poses[1:]), len(interpolated))
        interpolated &= turn < np.pi
    for curve in curves:
        curve.keys["type"][generated & ~interpolated[stretch]] = KeyType.BREAKDOWN


def _check_holds(result: Refitted, motion: Replayed) -> None:
    """Where one channel jumps, the others are held for a last moment in which they did move."""
    source, segments = motion.source, motion.source.segments
    if not len(held := np.flatnonzero(segments.held)):
        return
    ends = np.stack([segments.frames[held], segments.frames[held + 1]], axis=1)
    poses = motion.mapped(play_segments(source.keys, segments.span[held], ends))
    missed = float((misses := result.curves.mode.gap(poses[:, 0], poses[:, 1])).max())
    if missed > result.deviation.worst_error:
        frame = float(ends[misses.argmax(), 1])
        result.deviation = replace(result.deviation, worst_error=missed, frame=frame)
        result.cause = "just before one channel jumps while others move"


def _keep_extrapolation(result: Refitted, motion: Replayed, allowed: float) -> None:
    """Make the new keys go on beyond their ends as the old ones did, or say that they cannot."""
    source, curves, frames = motion.source, result.curves, result.curves[0].frames

    def agree(before: Floats, after: Floats) -> bool:
        return bool(
            curves.mode.gap(motion.mapped(before), curves.mode.pose(after)).max() <= allowed
        )

    if source.extended.any():
        for curve in curves:
            _carry_on(curve.keys, source.extended)
        far = np.concatenate([frames[0] - _FAR, frames[-1] + _FAR])
        extended = curves.with_extrapolation(linear=True)
        if agree(values_at(source.curves, far), values_at(extended, far)):
            result.curves = extended
        else:
            result.warnings.append(
                f"its linear extrapolation is now keys from frame {frames[0]:g} to {frames[-1]:g}, "
                "and holds beyond those"
            )
    if source.cycles and adds_offset(source.cycles):
        times = np.union1d(frames, (frames[:-1] + frames[1:]) / 2)
        before, after = values_at(source.curves, times), values_at(curves, times)
        if (cycles := loop_that_agrees(source.cycles, before, after, agree)) is None:
            raise UneditableError(
                "its Repeat with Offset would play another motion; "
                "run Bake first, to key the repeats that you need"
            )
        result.curves = curves.with_extrapolation(cycles=cycles)


def _carry_on(keys: Keys, ends: Bools) -> None:
    """Make linear extrapolation go on in the curve's own direction at these two `ends`."""
    sides = ((0, "handle_left", "handle_right"), (-1, "handle_right", "handle_left"))
    for (end, outer, inner), wanted in zip(sides, ends, strict=True):
        if keys["interpolation"][end] == Interpolation.LINEAR:
            keys["interpolation"][end] = Interpolation.BEZIER
        if wanted:
            keys["interpolation"][end] = Interpolation.BEZIER
            keys[outer][end] = 2 * keys["co"][end] - keys[inner][end]
