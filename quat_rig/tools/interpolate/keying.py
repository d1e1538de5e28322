"""Plans slerps and splines between the poses of tracks, and reports on them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from ...base.tolerance import Tolerance
from ...base.words import listed
from ...core.kernels import gap
from ...curves.channels import Curves
from ...curves.extrapolation import adds_offset, without_offset
from ...curves.key_times import KeyTimes
from ...curves.keys import KeyType
from ...curves.playback import check_nonzero, values_at
from ...curves.ranges import KeyRange, range_in_scope
from ...curves.refit import Refitted, Request
from ...fitting.problem import Anchors, Waypoints
from ...motion.interpolation import Interpolated
from ...scene.actions.edits import Edit
from ...scene.actions.tracks import Track
from ...scene.stored.settings import remembering
from ...scene.targets import Assignment, Target
from ..job import Job
from ..plan import Plan
from ..report import Report
from .options import Options


def plan_interpolation(
    job: Job, track: Track, times: KeyTimes, options: Options, curves: Curves | None = None
) -> Plan:
    """The plan to interpolate `track`, or other `curves` in its place, in the scope of `times`."""
    curves = curves or track.curves
    cleared = range_in_scope(curves, times)
    fitted, held = cleared.anchors.fitted, cleared.anchors.held
    ends = times.frames[fitted | np.roll(fitted, 1)]
    check_nonzero(curves.mode, ends, values_at(curves, ends))
    earlier = _generated_waypoints(curves, cleared.anchors)
    motion = Interpolated(options.method, options.timing, options.path, options.cyclic, earlier)

    def finish(result: Refitted) -> None:
        if (lost := result.flags["loses_turns"]).any():
            result.warnings.append(
                f"no single axis follows the whole turns after frame {listed(times.frames[lost])}, "
                "so they are gone; undo, and add a key for each half turn"
            )
        _settle_loop(result, cleared, options)

    plan, tolerance = job.plan(track.name), Tolerance(options.tolerance)
    plan.refit(track, Request(cleared, motion, tolerance, KeyType.GENERATED, options.keys, finish))
    plan.assignments += remembering(track.target, asdict(options))
    if (part_held := times.in_scope & ~fitted & ~held).any():
        plan.warn(
            track.name,
            f"left as it was after frame {listed(times.frames[part_held])}, where only some "
            "channels are Constant; make all of them Constant, or none",
        )
    job.warn_of_modifiers(track)
    return plan


def plan_scope(job: Job, options: Mapping[Target, Options]) -> None:
    """Plan the job's scope, for each target that has `options`."""

    def plan(track: Track) -> None:
        if (times := job.scope.key_times(track)).in_scope.any():
            plan_interpolation(job, track, times, options[track.target])

    job.each_track(plan, lambda target, clip: target in options)


def finish_interpolation(
    job: Job, edits: Sequence[Edit] = (), assignments: Sequence[Assignment] = ()
) -> Report:
    """Fit and write the planned interpolations, along with `edits` and `assignments`."""
    results = [each for plan in job.fit() for each in plan.results]
    if job.skipped and not (results or edits or assignments):
        raise job.nothing_to_do()
    return job.finish(
        edits,
        assignments,
        segments=sum(each.segments for each in results),
        direction_changes=sum(int(each.flags["redirected"].sum()) for each in results),
    )


def _generated_waypoints(curves: Curves, anchors: Anchors) -> Waypoints:
    """The values at every key of the segments that hold generated keys."""
    generated = [curve.frames[curve.keys["type"] == KeyType.GENERATED] for curve in curves]
    frames = np.unique(np.concatenate(generated)) if curves.mode.counts_turns else np.zeros(0)
    frames = frames[(frames > anchors.frames[0]) & (frames < anchors.frames[-1])]
    if not len(frames):
        return Waypoints(np.zeros(0, np.intp), frames, anchors.values[:0])
    frames = np.setdiff1d(frames, anchors.frames)
    inner = anchors.frames.searchsorted(frames) - 1
    holding = np.unique(inner)
    segment = np.concatenate([inner, holding, holding])
    frames = np.concatenate([frames, anchors.frames[holding], anchors.frames[holding + 1]])
    fraction = (frames - anchors.frames[segment]) / anchors.durations[segment]
    return Waypoints(segment, fraction, values_at(curves, frames))[np.lexsort((frames, segment))]


def _settle_loop(result: Refitted, cleared: KeyRange, options: Options) -> None:
    """Make the new keys repeat as the rotation should, or warn that they do not."""
    mode, cycles, solution = cleared.curves.mode, cleared.cycles, result.solution
    if not len(solution.spans) or not (cycles or options.cyclic):
        return
    ends, warn = solution.values[[0, -1]], result.warnings.append
    is_closed = gap(*mode.pose(ends)) <= options.tolerance
    if options.cyclic and not is_closed and not adds_offset(cycles):
        warn("the loop will jump, as its last pose is not its first; copy that key")
    if cycles is None or not adds_offset(cycles):
        return
    values, keyed = solution.spans.values, cleared.anchors.values
    drift = gap(mode.pose(values + ends[1] - ends[0]), mode.pose(values)).max()
    if is_closed and drift > 2 * options.tolerance:
        warn("its Cycles modifier now repeats without an offset, which would bend it")
        result.curves = result.curves.with_extrapolation(cycles=without_offset(cycles))
    elif not is_closed and not np.allclose(ends[1] - ends[0], keyed[-1] - keyed[0], atol=1e-4):
        warn("its last key has new values, so Repeat with Offset now plays differently")
