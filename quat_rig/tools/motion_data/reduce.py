"""Thins dense keys, within a tolerance in degrees."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Floats
from ...base.checks import single
from ...base.tolerance import DEFAULT_TOLERANCE, checked_tolerance
from ...core import QuatRigError
from ...core.kernels import IDENTITY, conjugate, product, relative
from ...curves.batches import in_batches
from ...curves.playback import values_at
from ...curves.replacement import Solution
from ...curves.restretching import restretched
from ...fitting.modes import VECTOR
from ...fitting.problem import BezierSpans
from ...fitting.reduction import Samples, reduce_samples
from ...scene.actions.edits import Edit
from ...scene.actions.read_only_tracks import ReadOnlyTrack
from ...scene.actions.tracks import Track
from ...scene.poses.placement import inherits_rotation
from ...scene.poses.skeletons import rest_axes
from ...scene.targets import Target, Targets
from ..declaration import Menu, Switch, tool
from ..job import Job
from ..options import KEY_OPTIONS, TOLERANCE
from ..report import Report
from .dense import Dense, densely
from .options import DISTANCE

if TYPE_CHECKING:
    from bpy.types import Scene

DEFAULT_DISTANCE = 0.001


@tool(
    label="Reduce Rotation Keys",
    summary="Replace dense keys with the fewest keyframes that stay within an angle of them",
    menu=(Menu.KEYS, 6),
    options={
        "tolerance": TOLERANCE,
        "armature_space": Switch(
            "Armature Space",
            "Bound each bone's error together with its parents', so that none add up",
        ),
        "location": Switch("Location", "Reduce location keys too"),
        "distance": DISTANCE,
        **KEY_OPTIONS,
    },
)
def reduce(
    targets: Targets,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    armature_space: bool = False,
    location: bool = False,
    distance: float = DEFAULT_DISTANCE,
    actions: str = "ACTIVE",
    scope: str = "ALL",
    scene: Scene | None = None,
) -> Report:
    """Replace dense keys with the fewest Bézier keyframes that stay within `tolerance`.

    That holds on every frame, and twice that between frames. Holds, cuts, the first and the last
    pose and whole turns are kept. Curves that would get no fewer keys are left alone.

    Example:
        print(quat_rig.reduce(C.object, tolerance=radians(0.5), location=True))
    """
    tolerance, allowed = checked_tolerance(tolerance), checked_distance(distance)
    job = Job("reduce", targets, actions, scope, scene)
    rotations = job.each_track(lambda track: densely(track, job.scope, track.target.mode))
    locations = (
        job.each_track(lambda track: densely(track, job.scope, VECTOR), name="location")
        if location
        else []
    )
    if not any(each.fitted.any() or scope == "ALL" for each in (*rotations, *locations)):
        raise job.nothing_to_do()

    turning, moving = (
        _Reducing(job, tolerance),
        _Reducing(job, allowed),
    )
    by_depth = defaultdict(list)
    for each in rotations:
        by_depth[each.track.target.depth if armature_space else 0].append(each)
    for depth in sorted(by_depth):
        turning.add(
            [
                turning.allowing_for_parents(each) if armature_space else each
                for each in by_depth[depth]
            ]
        )
    moving.add(locations)
    edits = [*turning.edits.values(), *moving.edits.values()]
    detail = (
        f"locations within {moving.worst:.3g}"
        if moving.edits
        else ""
        if edits
        else "no fewer keys would do"
    )
    return job.finish(edits, tolerance=tolerance, worst_error=turning.worst, detail=detail)


def checked_distance(distance: float) -> float:
    """`distance` as a float, if it is above 0."""
    if (allowed := float(single(distance, "distance"))) <= 0:
        raise QuatRigError(f"distance must be above 0, but got {allowed:g}")
    return allowed


def warn_if_missed(job: Job, track: Track, pieces: BezierSpans) -> None:
    """Say where reduced `pieces` are farther from their samples than was allowed."""
    if (worst := pieces.error_ratio.max()) > 1:
        job.warn(
            track.name,
            f"off by {worst:.3g} times the tolerance near frame "
            f"{pieces.start[pieces.error_ratio.argmax()]:g}, where keys cannot be closer or finer",
        )


@dataclass
class _Reducing:
    """The rotations, or the locations, that one run has reduced so far."""

    job: Job
    allowed: float
    originals: dict[Any, Dense] = field(default_factory=dict)
    edits: dict[Any, Edit] = field(default_factory=dict)
    worst: float = 0.0

    def add(self, tracks: list[Dense]) -> None:
        by_mode = defaultdict(list)
        for each in (each for each in tracks if each.fitted.any()):
            by_mode[each.track.target.mode].append(each)
        for batch in (
            b for same in by_mode.values() for b in in_batches(same, lambda each: len(each.frames))
        ):
            parts = [
                Samples.with_middles(
                    e.frames,
                    e.values,
                    e.middles,
                    self.allowed,
                    e.pinned,
                    e.fitted,
                )
                for e in batch
            ]
            pieces = reduce_samples(Samples.joined(parts), batch[0].mode)
            bounds = pieces.segment.searchsorted(np.cumsum([0, *map(len, parts)]))
            for each, first, stop in zip(batch, bounds, bounds[1:], strict=False):
                with self.job.skipping(each.track.name):
                    self._keep_if_fewer(each, pieces[first:stop])

    def _keep_if_fewer(self, dense: Dense, pieces: BezierSpans) -> None:
        track, pins = dense.track, dense.pinned
        solution = Solution(dense.values[pins], dense.sign[pins], dense.offset[pins], pieces)
        edit = restretched(
            track, dense.frames[pins], dense.fitted[pins], solution, dense.selected[pins]
        )
        if edit.key_count < track.key_count:
            self.edits[track.target, track.clip.identity] = edit
            self.originals[track.target, track.clip.identity] = dense
            self.worst = max(self.worst, float(pieces.error.max()))
            self.job.warn_of_modifiers(track)
            warn_if_missed(self.job, track, pieces)

    def allowing_for_parents(self, dense: Dense) -> Dense:
        """`dense`, turned back by the error that its parents now have."""
        frames = np.empty(2 * len(dense.frames) - 1)
        frames[::2], frames[1::2] = dense.frames, (dense.frames[:-1] + dense.frames[1:]) / 2
        error = self._inherited_error(dense.track, frames)

        def corrected(values: Floats, own: Floats) -> Floats:
            return dense.mode.nearest(relative(own, dense.mode.pose(values)), values, 0.0)

        values = np.where(dense.pinned[:, None], dense.values, corrected(dense.values, error[::2]))
        return replace(dense, values=values, middles=corrected(dense.middles, error[1::2]))

    def _inherited_error(self, track: Track, frames: Floats) -> Floats:
        """The turn that the parents' new keys add in front of a bone's own rotation."""
        chain = [track.target]
        for parent in track.target.ancestors:
            if parent.bone is None or chain[-1].bone is None or not inherits_rotation(chain[-1]):
                break
            chain.append(parent)
        error = np.tile(IDENTITY, (len(frames), 1))
        if len(chain) == 1:
            return error
        rests = rest_axes(chain)[:, 0]
        for depth in range(len(chain) - 1, 0, -1):
            old, new = self._poses(chain[depth], track, frames)
            to_child = relative(rests[depth], rests[depth - 1])
            error = product(
                product(conjugate(product(old, to_child)), error), product(new, to_child)
            )
        return error

    def _poses(self, bone: Target, beside: Track, frames: Floats) -> tuple[Floats, Floats]:
        """A bone's rotation in the same clip, before and after."""
        mode, edit = bone.mode, self.edits.get((bone, beside.clip.identity))
        curves = (
            self.originals[bone, beside.clip.identity].unflipped_curves
            if edit
            else ReadOnlyTrack.of(bone, beside.clip).curves
        )
        old = mode.pose(values_at(curves, frames))
        if edit is None:
            return old, old
        return old, mode.pose(
            values_at([replace(c, keys=k) for c, k in zip(curves, edit.keys, strict=True)], frames)
        )
