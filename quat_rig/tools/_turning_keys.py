"""Turns whole animations: exactly where the map is linear in the keys, else through the fitter."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import EULER_ORDERS, left_matrix, right_matrix
from ..core._arrays import Floats, length
from ..core._kernels import from_rotation_vector
from ..core.fitting import LOCATION, chart_for
from ..core.turns import Turn
from ..scene.edits import Assignment, Edit
from ..scene.mixing import mixed
from ..scene.placement import Placement
from ..scene.sampling import sample_track
from ..scene.targets import Target, rotation_property
from ..scene.tracks import (
    Track,
    UneditableError,
    check_local,
    check_nonzero,
    check_undriven,
    has_keys,
    read_track,
)
from ._job import Job
from ._posing import values_after
from ._refit import Batch, Request, refit
from .report import Report

if TYPE_CHECKING:
    from bpy.types import Scene

# A turn across an Euler axis of less than this many radians is the rounding of none.
_ALONG_AXIS = 1e-6


@dataclass
class _Plan:
    """All that changes for one target. It is written whole or not at all."""

    edits: list[Edit] = field(default_factory=list)
    requests: list[tuple[str, Request]] = field(default_factory=list)  # with the chart's name
    assignments: list[Assignment] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)


@dataclass
class KeyTurning:
    """The animations that one run of a tool is to turn."""

    job: Job
    scene: Scene
    tolerance: float
    turned: dict[Target, _Plan] = field(default_factory=dict)
    _claimed: dict[Any, Target] = field(default_factory=dict)

    def add(self, placement: Placement, turn: Turn, pivot: Floats | None, moves: bool) -> None:
        """Plan to turn one target about `pivot`, or about where it is now."""
        target, plan = placement.target, _Plan()
        if pivot is not None and turn.inner.any():
            # Together with a point, the local axis makes one line to turn everything about.
            turn = turn.about_fixed_axis(placement.pose)
        with self.job.skipping(target.name):
            self._add_rotation(plan, placement, turn)
            if moves and turn.outer.any():
                pose = Turn(turn.outer, np.zeros(3)).applied(placement.pose)
                centre = placement.origin if pivot is None else pivot
                self._add_location(
                    plan, placement, *placement.location_map(placement.world_turn(pose), centre)
                )
            self.turned[target] = plan

    def finish(self) -> Report:
        """Fit what could not be mapped exactly, and write it all."""
        by_mode = defaultdict(list)
        for target, plan in self.turned.items():
            for mode, request in plan.requests:
                by_mode[mode].append((target, plan, request))
        for mode, entries in by_mode.items():
            batch = Batch.of([request for _, _, request in entries], chart_for(mode))
            results = refit(batch, batch.chart, self.tolerance)
            for (target, plan, request), result in zip(entries, results, strict=True):
                track = request.source.track
                plan.edits.append(Edit(track, result.keys, [result.beyond] * len(result.keys)))
                plan.errors.append(result.worst_error)
                for warning in result.warnings:
                    self.job.warn(track.name, warning)
                if result.failure:
                    self.job.skip(track.name, result.failure)
                    self.turned.pop(target, None)
        if not self.turned:
            raise self.job.nothing_to_do()
        plans = self.turned.values()
        errors = [error for plan in plans for error in plan.errors]
        return self.job.finish(
            [edit for plan in plans for edit in plan.edits],
            [each for plan in plans for each in plan.assignments],
            self.turned,
            **({"tolerance": self.tolerance, "worst_error": max(errors)} if errors else {}),
        )

    def _add_rotation(self, plan: _Plan, placement: Placement, turn: Turn) -> None:
        target, chart = placement.target, placement.chart
        matrix = left_matrix(from_rotation_vector(turn.outer)) @ right_matrix(
            from_rotation_vector(turn.inner)
        )
        linear = _linear_in_keys(target.mode, turn, matrix)
        values = values_after(placement, turn.applied(placement.pose)[None])
        if linear:
            values = linear[0] @ chart.tidy(placement.rotation_values) + linear[1]
        for track in self._tracks(plan, target, rotation_property(target.mode), values):
            if edit := linear and mixed(track, *linear):
                plan.edits.append(edit)
            else:
                source = sample_track(track, (self.scene.frame_start, self.scene.frame_end))
                check_nonzero(chart, source.segments.frames, source.segments.values)
                near = source.segments.values[0]
                near = near if chart.counts_turns else matrix @ near
                plan.requests.append((target.mode, Request(source, matrix, near=near)))

    def _add_location(
        self, plan: _Plan, placement: Placement, matrix: Floats, offset: Floats
    ) -> None:
        values = matrix @ placement.location + offset
        for track in self._tracks(plan, placement.target, "location", values):
            if edit := mixed(track, matrix, offset):
                plan.edits.append(edit)
            else:
                source = sample_track(track, (self.scene.frame_start, self.scene.frame_end))
                plan.requests.append((LOCATION, Request(source, matrix, offset)))

    def _tracks(self, plan: _Plan, target: Target, name: str, values: Floats) -> list[Track]:
        """The tracks of one property. Unless one plays now, the property itself gets `values`."""
        clips, path = self.job.clips(target), target.data_path(name)
        tracks = list(filter(None, (read_track(target, clip, name, clips) for clip in clips)))
        for track in tracks:
            self.job.warn_of_modifiers(track)
            if (first := self._claimed.setdefault((track.clip.identity, path), target)) != target:
                raise UneditableError(
                    f"it shares its keys with {first.name}, and so turns as that does"
                )
        if not tracks and any(
            has_keys(clip, path) and self.job.finder.users(clip)
            for clip in self.job.finder.clips(target.owner, True)[0]
        ):
            raise UneditableError("its keys are in NLA strips; set Actions to All")
        stays = np.allclose(
            values, target.values(name), rtol=_ALONG_AXIS / 10, atol=_ALONG_AXIS / 10
        )
        if not stays and not any(track.clip.active for track in tracks):
            check_local(target)
            check_undriven(target, name)
            plan.assignments.append(Assignment(target.holder, name, values.tolist()))
        return tracks


def _linear_in_keys(mode: str, turn: Turn, matrix: Floats) -> tuple[Floats, Floats] | None:
    """The matrix and the offset that do `turn` to the channels of `mode`, if there are any."""
    if mode == "QUATERNION":
        return matrix, np.zeros(4)
    if mode not in EULER_ORDERS:
        return None
    # A turn about the first Euler axis, or after the last, only adds to that angle.
    first, last = (np.eye(3)["XYZ".index(letter)] for letter in mode[::2])
    across = length(turn.inner * (1 - first)) + length(turn.outer * (1 - last))
    return (np.eye(3), turn.inner * first + turn.outer * last) if across < _ALONG_AXIS else None
