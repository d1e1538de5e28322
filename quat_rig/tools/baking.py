"""Sets properties from what is measured in the scene: now, or with keys over a range."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Floats, lerp
from ..base.errors import UneditableError
from ..base.words import listed
from ..fitting.modes import VECTOR
from ..motion.recording import Recording
from ..scene.actions.edits import transaction
from ..scene.actions.tracks import check_local, check_undriven
from ..scene.sampling import keyed_frames, on_frame
from ..scene.targets import Assignment, Target
from ._baking import FOR_MEASURING, MOST_DETAIL, recorded, unmodified_track
from ._overwriting import Path, overwrite
from .job import Job
from .plans import Plan, finish_plans
from .poses import key_poses
from .report import Report

if TYPE_CHECKING:
    from bpy.types import Scene

# A spin faster than this many radians a frame is a jump, which no keys can follow.
_TOP_SPEED = 20.0


@dataclass(frozen=True)
class Channel:
    """One property, and where in the measured rows its values are."""

    target: Target
    name: str
    columns: slice
    # From rows `(n, columns)`, how far it may stray. A rotation keeps to the tolerance.
    slack: Callable[[Floats], float] | None = None
    # Makes its poses a function of frames, where they are not the measured values themselves.
    derive: Callable[[Recording], Callable[[Floats], Floats]] | None = None

    @classmethod
    def rotation(cls, target: Target) -> Channel:
        """The rotation, which is the quaternion in the first four columns."""
        return cls(target, target.rotation_property, slice(0, 4))


@dataclass
class Following:
    """What one run of a tool has measured, and is to write."""

    job: Job
    scene: Scene
    frames: tuple[float, float] | None
    tolerance: float
    insert_keys: bool | None
    undo: ExitStack
    plans: dict[Target, Plan] = field(default_factory=dict)
    _unkeyed: dict[Target, list[str]] = field(default_factory=dict)

    def add(
        self,
        target: Target,
        measure: Callable[[], Floats],
        channels: list[Channel],
        watched: list[Target],
    ) -> None:
        """Plan `channels`, or note why `target` is skipped. The `watched` keys are measured too."""
        with self.job.skipping(target.name), transaction(self.undo) as undo:
            for channel in channels:
                check_local(channel.target)
                check_undriven(channel.target, channel.name)
            plan, recording = (
                Plan(self.job, self.scene),
                self._record(measure, channels, [target, *watched]),
            )
            for channel in channels:
                self._plan(plan, channel, recording, undo)
            if names := [
                each.name for each in target.holder.constraints if each.enabled and each.influence
            ]:
                self.job.warn(
                    target.name, f"its constraint {listed(names)} plays on top of the result"
                )
            self.plans[target] = plan

    def finish(self, *more: Assignment) -> Report:
        """Write it all, and key single poses if that is wanted."""
        if not self.plans:
            raise self.job.nothing_to_do()
        plans = [*self.plans.values(), Plan(self.job, self.scene, assignments=list(more))]
        report = finish_plans(self.job, plans, self.plans, self.tolerance)
        wanted, frame = (True, self.frames[0]) if self.frames else (self.insert_keys, None)
        return replace(
            report,
            warnings=(*report.warnings, *key_poses(self._unkeyed, self.scene, wanted, frame)),
        )

    def _record(
        self, measure: Callable[[], Floats], channels: list[Channel], watched: list[Target]
    ) -> Recording:
        def checked() -> Floats:
            try:
                return measure()
            except UneditableError as reason:
                where = f"on frame {self.scene.frame_current_final:g}, " if self.frames else ""
                raise UneditableError(f"{where}{reason}") from None

        now = self.scene.frame_current + self.scene.frame_subframe
        start, end = self.frames or (now, now)
        with on_frame(self.scene, start):
            row = checked()
        if start == end:
            return Recording.still(start, row)
        allowed = np.full(len(row), self.tolerance / 2)
        for channel in channels:
            allowed[channel.columns] = channel.slack(row[None]) if channel.slack else allowed[0]
        keyed = keyed_frames(
            [part for each in watched for part in (each, *each.ancestors)], self.job.finder
        )
        return recorded(self.scene, checked, keyed, (start, end), allowed)

    def _plan(self, plan: Plan, channel: Channel, recording: Recording, undo: ExitStack) -> None:
        target, name = channel.target, channel.name
        mode = VECTOR if channel.slack else target.mode
        at = (
            channel.derive(recording)
            if channel.derive
            else lambda frames: recording.at(frames)[..., channel.columns]
        )
        times = recording.times
        poses, rows = at(times), recording.samples.reshape(-1, recording.samples.shape[-1])
        slack = channel.slack(rows) if channel.slack else self.tolerance
        first = mode.nearest(poses[0], target.values(name), 0.0)
        if self.frames is None or self.frames[0] == self.frames[1]:
            plan.assignments.append(target.assignment(name, first))
            self._unkeyed.setdefault(target, []).append(name)
            return
        if (
            not self.job.is_keyed(target, name)
            and mode.gap(poses, mode.pose(target.values(name))).max() <= FOR_MEASURING * slack
        ):
            return

        start, end = self.frames
        speed = (
            0.0
            if channel.slack
            else min((mode.gap(poses[1:], poses[:-1]) / np.diff(times)).max(), _TOP_SPEED)
        )
        path = Path(
            lambda t: at(lerp(np.array(start), np.array(end), t)),
            mode,
            first,
            turn=speed * (end - start),
            reach=slack / self.tolerance,
            holds=tuple(
                zip(recording.starts[recording.jumps], recording.ends[recording.jumps], strict=True)
            ),
            detail=min(len(times), MOST_DETAIL),
        )
        track = unmodified_track(target, name, undo, self.frames)
        result = overwrite(track, path, self.frames, (1 - FOR_MEASURING) * self.tolerance)
        plan.edits.append(result.edit)
        plan.errors.append(result.worst_error)
        for warning in result.warnings:
            self.job.warn(track.name, warning)
