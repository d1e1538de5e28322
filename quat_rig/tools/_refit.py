"""Rewrites whole tracks through the fitter: in another mode, turned, or both."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Floats, Ints, as_stored, length
from ..curves.batches import in_batches
from ..curves.extrapolation import Cycles, Extrapolation, adds_offset, without_offset
from ..curves.keys import Curve, Keys, frames_of, joined
from ..curves.playback import values_at
from ..curves.rekeying import carry_on, rekeyed
from ..curves.segments import Sampled, Segments, play_segments
from ..fitting.branches import without_jumps
from ..fitting.handles import least_reach
from ..fitting.modes import EulerMode, RotationMode
from ..fitting.problem import Anchors, BezierSpans, Motion
from ..fitting.routes import Route, unwrap
from ..fitting.shortfall import shortfall
from ..fitting.subdivision import fit

# Extrapolation is checked this many frames out, and a loop in these repeats.
_FAR = np.array([10.0, 37.0, 100.0])
_REPEATS = np.array([-1.0, 1.0, 2.0])
# The new keys are within the tolerance; a repeat may add its own error to that.
_REPEAT_SLACK = 2.0


@dataclass(frozen=True)
class Request:
    """A track, and the map `matrix @ pose + offset` that its poses are to go through."""

    source: Sampled
    matrix: Floats | None = None
    offset: Floats | float = 0.0
    near: Floats | None = None  # the values that its first key should be close to
    reach: float | None = None  # as `Motion.reach`; by default, the way from key to key

    def mapped(self, poses: Floats) -> Floats:
        """`poses` `(..., size)` through the map."""
        return poses if self.matrix is None else poses @ self.matrix.T + self.offset


@dataclass
class Refitted:
    """The new keys of one track."""

    keys: list[Keys]
    extrapolation: Extrapolation
    segments: int
    worst_error: float
    warnings: list[str] = field(default_factory=list)
    failure: str = ""  # why these keys will not do


@dataclass(frozen=True)
class Batch:
    """Tracks of one mode, end to end."""

    requests: list[Request]
    mode: RotationMode
    keys: Keys
    segments: Segments
    bounds: Ints
    track: Ints  # for each segment

    @classmethod
    def of(cls, requests: list[Request], mode: RotationMode) -> Batch:
        """The batch of `requests`, whose keys are in `mode`."""
        sources = [request.source for request in requests]
        firsts = np.cumsum([0] + [len(source.keys) for source in sources])
        pairs = zip(sources, firsts, strict=False)
        parts = [replace(each.segments, span=each.segments.span + first) for each, first in pairs]
        sizes = [len(part) for part in parts]
        keys, track = (
            joined([each.keys for each in sources]),
            np.repeat(np.arange(len(sizes)), sizes),
        )
        return cls(requests, mode, keys, Segments.joined(parts), np.cumsum([0, *sizes]), track)

    @property
    def turn(self) -> Floats:
        """As `Motion.turn`."""
        values = self.segments.values
        return self.mode.top_turn(values, np.roll(values, -1, axis=0), self.segments.speeds)

    def poses(self, segment: Ints, fraction: Floats) -> Floats:
        """What plays at `fraction` `(n, k)` of each `segment`, before the map."""
        start, end = self.segments.frames[segment, None], self.segments.frames[segment + 1, None]
        frames = start + fraction * (end - start)
        return self.mode.pose(play_segments(self.keys, self.segments.span[segment], frames))


def refit(
    requests: list[Request], old_mode: RotationMode, mode: RotationMode, tolerance: float
) -> Iterator[Refitted]:
    """Keys in `mode` for each of `requests`, in order."""
    for some in in_batches(requests, lambda request: len(request.source.segments)):
        yield from _refit_batch(Batch.of(some, old_mode), mode, tolerance)


def _refit_batch(batch: Batch, mode: RotationMode, tolerance: float) -> Iterator[Refitted]:
    motion, anchors = _motion(batch, tolerance), _anchors(batch, mode)
    route = unwrap(motion, anchors, mode, tolerance)
    pieces = fit(route, keep_turns=True)
    held = np.flatnonzero(anchors.held)
    ends = motion.sample(held, np.tile([0.0, 1.0], (len(held), 1)))
    missed = mode.gap(ends[:, 0], ends[:, 1]) / motion.reach_of(held)
    for index, request in enumerate(batch.requests):
        rows = slice(*batch.bounds[index : index + 2])
        own = pieces[slice(*pieces.segment.searchsorted([rows.start, rows.stop]))]
        result = _keys(request, route, rows, own)
        if (in_holds := missed[batch.track[held] == index].max(initial=0.0)) > tolerance:
            result.warnings.append(
                f"off by up to {np.degrees(in_holds):.3g}° "
                "just before one channel jumps while others move"
            )
        result.worst_error = max(result.worst_error, float(in_holds))
        allowed = (
            _REPEAT_SLACK * tolerance * motion.reach_of(np.arange(rows.start, rows.stop)).max()
        )
        _settle_beyond(result, request, batch.mode, mode, allowed)
        yield result


def _motion(batch: Batch, tolerance: float) -> Motion:
    requests, segments = batch.requests, batch.segments
    if all(request.matrix is None for request in requests):
        return Motion(batch.poses, batch.turn, detail=segments.detail, straight=segments.straight)
    transposed = np.stack([np.transpose(np.asarray(request.matrix)) for request in requests])
    offsets = np.stack([request.offset * np.ones(transposed.shape[1]) for request in requests])

    def sample(segment: Ints, fraction: Floats) -> Floats:
        track = batch.track[segment]
        return np.asarray(batch.poses(segment, fraction) @ transposed[track] + offsets[track, None])

    reach = None
    if transposed.shape[1] == 3:
        # A point may stray by the tolerance times the way that it covers between two keys.
        points = (
            np.einsum("ni,nij->nj", segments.values, transposed[batch.track]) + offsets[batch.track]
        )
        covered = np.minimum(
            length(segments.speeds),
            length(np.roll(points, -1, axis=0) - points) + length(segments.speeds) / 10,
        )
        given = np.array([request.reach or np.nan for request in requests])[batch.track]
        reach = np.maximum(
            np.where(np.isnan(given), covered, given), least_reach(points, tolerance)
        )
    return Motion(
        sample, batch.turn, reach=reach, detail=segments.detail, straight=segments.straight
    )


def _anchors(batch: Batch, mode: RotationMode) -> Anchors:
    segments = batch.segments
    first = np.diff(batch.track, prepend=-1) > 0
    poses = batch.mode.pose(segments.values).copy()
    near = np.zeros((len(poses), 3 if isinstance(mode, EulerMode) else poses.shape[1]))
    for request, start, stop in zip(batch.requests, batch.bounds, batch.bounds[1:], strict=False):
        poses[start:stop] = request.mapped(poses[start:stop])
        near[start:stop] = 0.0 if request.near is None else request.near
    values = mode.principal(poses, near, 0.0).copy()
    values[first] = mode.nearest(poses[first], near[first], 0.0)
    values = as_stored(without_jumps(mode, values, first))
    fitted = ~segments.held & ~np.roll(first, -1)
    return Anchors(segments.frames, values, first, fitted, segments.held, np.zeros_like(first))


def _keys(request: Request, route: Route, rows: slice, pieces: BezierSpans) -> Refitted:
    anchors = route.anchors[rows]
    own = replace(pieces, segment=pieces.segment - rows.start)
    keys = rekeyed(request.source.pose_keys(), anchors.values, anchors.held, own, route.mode)
    error, extrapolation = (
        float(pieces.error.max(initial=0.0)),
        Extrapolation(request.source.cycles, False),
    )
    return Refitted(
        keys,
        extrapolation,
        int(anchors.fitted.sum()),
        error,
        list(filter(None, [shortfall(route, pieces)])),
    )


def _settle_beyond(
    result: Refitted, request: Request, old: RotationMode, new: RotationMode, allowed: float
) -> None:
    """Make the new keys go on beyond their ends as the old ones did, or say that they cannot."""
    source, frames = request.source, frames_of(result.keys[0])

    def agree(before: Floats, after: Floats) -> bool:
        return bool(new.gap(request.mapped(old.pose(before)), new.pose(after)).max() <= allowed)

    if source.extended.any():
        for keys in result.keys:
            carry_on(keys, source.extended)
        far = np.concatenate([frames[0] - _FAR, frames[-1] + _FAR])
        curves = [Curve(keys, extrapolates=True) for keys in result.keys]
        if agree(values_at(source.track.curves, far), values_at(curves, far)):
            result.extrapolation = Extrapolation(None, True)
        else:
            result.warnings.append(
                f"its linear extrapolation is now keys from frame {frames[0]:g} to {frames[-1]:g}, "
                "and holds beyond those"
            )
    if source.cycles and adds_offset(source.cycles):
        times = np.union1d(frames, (frames[:-1] + frames[1:]) / 2)
        before = values_at(source.track.curves, times)
        after = values_at([Curve(keys) for keys in result.keys], times)
        cycles = loop_that_agrees(source.cycles, before, after, agree)
        result.extrapolation = Extrapolation(cycles, False)
        if cycles is None:
            result.failure = (
                "its Repeat with Offset would play another motion; "
                "key the repeats that you need, and remove the Cycles modifier"
            )


def loop_that_agrees(
    cycles: Cycles, before: Floats, after: Floats, agree: Callable[[Floats, Floats], bool]
) -> Cycles | None:
    """`cycles`, with or without its offset, so that the values `after` repeat as `before` did."""
    repeats = _REPEATS[:, None, None]
    wanted = before + repeats * (before[-1] - before[0])
    if agree(wanted, after + repeats * (after[-1] - after[0])):
        return cycles
    return without_offset(cycles) if agree(wanted, after + 0 * repeats) else None
