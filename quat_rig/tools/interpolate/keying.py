"""Fits slerps and splines between the poses of tracks, and writes them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from ...base.arrays import Bools
from ...base.words import listed
from ...core import kernels
from ...curves.batches import in_batches
from ...curves.extrapolation import Cycles, adds_offset, without_offset
from ...curves.ranges import Anchored
from ...curves.replacement import Solution, splice
from ...fitting.modes import RotationMode
from ...fitting.problem import Anchors, Waypoints
from ...fitting.routes import Route, unwrap
from ...fitting.shortfall import shortfall
from ...fitting.subdivision import fit
from ...motion.arcs import Arcs, choose_arcs, same_arcs
from ...scene.actions.edits import Edit
from ...scene.actions.modifiers import all_repeating
from ...scene.stored.settings import remembering
from ...scene.targets import Assignment
from ..job import Job
from ..report import Report
from .options import Options


def fit_tracks(
    job: Job, tracks: Mapping[Options, list[Anchored]], assignments: Sequence[Assignment] = ()
) -> Report:
    """Fit each list of `tracks` with its options, and write all that with the `assignments`."""
    alike: dict[tuple[Options, RotationMode], list[Anchored]] = defaultdict(list)
    for options, some in tracks.items():
        for each in some:
            alike[options, each.track.target.mode].append(each)
    outcomes = [
        outcome
        for (options, mode), some in alike.items()
        for batch in in_batches(some, lambda each: len(each.anchors))
        for outcome in _fit_together(job, batch, mode, options)
    ]
    if job.has_skipped and not (outcomes or assignments):
        raise job.nothing_to_do()
    used = {each.edit.track.target: each.options for each in outcomes}
    memory = [each for target, own in used.items() for each in remembering(target, asdict(own))]
    worst = max(outcomes, key=lambda each: each.worst_error / each.options.tolerance, default=None)
    return job.finish(
        [outcome.edit for outcome in outcomes],
        [*assignments, *memory],
        segments=sum(outcome.segments for outcome in outcomes),
        direction_changes=sum(outcome.direction_changes for outcome in outcomes),
        tolerance=worst.options.tolerance if worst else None,
        worst_error=worst.worst_error if worst else None,
    )


@dataclass(frozen=True)
class _Outcome:
    edit: Edit
    segments: int
    direction_changes: int
    worst_error: float
    options: Options


def _fit_together(
    job: Job, tracks: list[Anchored], mode: RotationMode, options: Options
) -> list[_Outcome]:
    """Fit all the tracks of one rotation mode in one batch."""
    bounds = np.cumsum([0] + [len(each.anchors) for each in tracks])
    anchors = Anchors.joined([each.anchors for each in tracks])
    earlier = Waypoints.joined(
        [
            replace(each.earlier, segment=each.earlier.segment + first)
            for each, first in zip(tracks, bounds, strict=False)
        ]
    )
    arcs = choose_arcs(anchors, mode, options.path, earlier)
    route = _settled(anchors, arcs, mode, options)
    pieces, outcomes = fit(route, options.keys), []

    for each, first, stop in zip(tracks, bounds, bounds[1:], strict=False):
        rows, fitted = slice(first, stop), each.anchors.fitted
        own = pieces[slice(*pieces.segment.searchsorted([first, stop]))]
        values, sign, offset = route.anchors.values[rows], route.sign[rows], route.offset[rows]
        solution = Solution(values, sign, offset, replace(own, segment=own.segment - first))
        with job.skipping(each.track.name):
            keys = splice(each.track, each.poses, fitted, each.keys, solution)
            if missed := shortfall(route, own):
                job.warn(each.track.name, missed)
            _warn_of_limits(job, each, arcs.loses_turns[rows] & fitted)
            cycles = _loop(job, each, solution, mode, options)
            outcomes.append(
                _Outcome(
                    Edit(each.track, keys, all_repeating(each.track, cycles)),
                    int(fitted.sum()),
                    int((arcs.redirected[rows] & fitted).sum()),
                    float(own.error.max(initial=0.0)),
                    options,
                )
            )
    return outcomes


def _settled(anchors: Anchors, arcs: Arcs, mode: RotationMode, options: Options) -> Route:
    """The route along `arcs`, worked out from the very values that its keys will have."""
    route = unwrap(options.motion(anchors, arcs), anchors, mode, options.tolerance)
    if not mode.counts_turns or np.array_equal(route.anchors.values, anchors.values):
        return route
    # Moving a key by whole turns rounds it. A second run starts from the rounded value, and
    # gives the same keys only if this one does too.
    arcs = same_arcs(arcs, route.anchors, mode)
    again = unwrap(options.motion(anchors, arcs), route.anchors, mode, options.tolerance)
    offset = again.sign * route.offset + again.offset
    return replace(again, sign=again.sign * route.sign, offset=offset)


def _warn_of_limits(job: Job, anchored: Anchored, loses_turns: Bools) -> None:
    name, frames = anchored.track.name, anchored.poses.frames
    if loses_turns.any():
        job.warn(
            name,
            f"no single axis follows the whole turns after frame {listed(frames[loses_turns])}, "
            "so they are gone; undo, and add a key for each half turn",
        )
    if anchored.part_held.any():
        job.warn(
            name,
            f"left as it was after frame {listed(frames[anchored.part_held])}, where only some "
            "channels are Constant; make all of them Constant, or none",
        )
    job.warn_of_modifiers(anchored.track)


def _loop(
    job: Job, anchored: Anchored, solution: Solution, mode: RotationMode, options: Options
) -> Cycles | None:
    """The Cycles settings with which the new keys repeat as the rotation should."""
    name, cycles, ends = anchored.track.name, anchored.cycles, solution.values[[0, -1]]
    if not len(solution.pieces) or not (cycles or options.cyclic):
        return None
    closed = kernels.gap(*mode.pose(ends)) <= options.tolerance
    if options.cyclic and not closed and not adds_offset(cycles):
        job.warn(name, "the loop will jump, as its last pose is not its first; copy that key")
    if cycles is None or not adds_offset(cycles):
        return cycles
    values = solution.pieces.values
    drift = kernels.gap(mode.pose(values + ends[1] - ends[0]), mode.pose(values)).max()
    if closed and drift > 2 * options.tolerance:
        job.warn(name, "its Cycles modifier now repeats without an offset, which would bend it")
        return without_offset(cycles)
    keyed = anchored.anchors.values
    if not closed and not np.allclose(ends[1] - ends[0], keyed[-1] - keyed[0], atol=1e-4):
        job.warn(name, "its last key has new values, so Repeat with Offset now plays differently")
    return cycles
