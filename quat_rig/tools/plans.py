"""Sends properties through linear maps: exactly where the keys allow, else through the fitter."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.errors import UneditableError
from ..curves.maps import map_channels
from ..curves.playback import check_nonzero
from ..curves.segments import sample_track
from ..motion.channel_maps import ChannelMap
from ..scene.actions.clips import Clip
from ..scene.actions.edits import Edit
from ..scene.actions.nla import leave_gaps
from ..scene.actions.tracks import (
    Track,
    check_local,
    check_not_composed,
    check_undriven,
    has_keys,
    read_track,
)
from ..scene.targets import Assignment, Target
from ._refit import Request, refit
from .job import Job
from .report import Report

if TYPE_CHECKING:
    from bpy.types import Scene

# A value that changes by less than this is left as it is.
_STILL = 1e-7


@dataclass
class Plan:
    """Changes that are written together or not at all."""

    job: Job
    scene: Scene
    reach: float | None = None  # as `Request.reach`
    edits: list[Edit] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    failure: str = ""
    _unfitted: list[tuple[ChannelMap, Track, Request]] = field(default_factory=list)

    def map_property(
        self, target: Target, name: str, mapping: ChannelMap, clips: list[Clip]
    ) -> list[Track]:
        """Map one property's keys in `clips`, and its value unless such keys play now."""
        check_undriven(target, name)
        tracks = list(filter(None, (read_track(target, clip, name, clips) for clip in clips)))
        for track in tracks:
            self.map_track(track, mapping, track)
        if not any(track.clip.active for track in tracks):
            self.set_value(target, name, mapping(target.values(name)))
        return tracks

    def check_not_in_strips(self, target: Target, name: str) -> None:
        """Refuse a property that is keyed only where this run does not reach."""
        finder, path = self.job.finder, target.data_path(name)
        if not any(has_keys(clip, path) for clip in self.job.clips(target)):
            played = filter(finder.users, finder.clips(target.owner, every_action=True)[0])
            if any(has_keys(clip, path) for clip in played):
                raise UneditableError("its keys are in NLA strips; set Actions to All")

    def set_value(self, target: Target, name: str, values: Any) -> None:
        """Set a property, if that changes it."""
        if not np.allclose(values, target.values(name), rtol=_STILL, atol=_STILL):
            check_local(target)
            self.assignments.append(target.assignment(name, values))

    def map_track(self, source: Track, mapping: ChannelMap, destination: Track) -> None:
        """Give `destination` the image of `source`. They may be the same."""
        self.job.warn_of_modifiers(destination)
        self._check_layers(source, mapping)
        if edit := mapping.linear and map_channels(source, *mapping.linear):
            self.edits.append(replace(edit, track=destination))
            return
        sampled = sample_track(source, (self.scene.frame_start, self.scene.frame_end))
        frames, values = sampled.segments.frames, sampled.segments.values
        check_nonzero(mapping.old_mode, frames, values)
        request = Request(
            sampled, mapping.matrix, mapping.offset, mapping.near(values[0]), self.reach
        )
        self._unfitted.append((mapping, destination, request))

    def _check_layers(self, track: Track, mapping: ChannelMap) -> None:
        layers, neutral = self.job.layers(track.target), track.target.defaults(track.property_name)
        if not layers or mapping.keeps(neutral):
            return
        check_not_composed(layers, track)
        mode, ends = mapping.mode, (self.scene.frame_start, self.scene.frame_end)
        is_moved = mode.gap(mode.pose(mapping(neutral)), mapping.old_mode.pose(neutral))
        if is_moved > 1e-4 and leave_gaps(layers, track.data_path, *ends):
            self.job.warn(track.target.name, "it stays as it was on frames where no strip plays")


def fit_plans(plans: Iterable[Plan], tolerance: float) -> None:
    """Fit what could not be mapped exactly. A plan that cannot be carried out gets a `failure`."""
    by_modes = defaultdict(list)
    for plan in plans:
        for mapping, track, request in plan._unfitted:
            by_modes[mapping.old_mode, mapping.mode].append((plan, track, request))
        plan._unfitted.clear()
    for (old_mode, mode), entries in by_modes.items():
        requests = [request for _, _, request in entries]
        results = refit(requests, old_mode, mode, tolerance)
        for (plan, track, _), result in zip(entries, results, strict=True):
            plan.edits.append(Edit(track, result.keys, [result.extrapolation] * len(result.keys)))
            plan.errors.append(result.worst_error)
            plan.failure = plan.failure or result.failure
            for warning in result.warnings:
                plan.job.warn(track.name, warning)


def finish_plans(
    job: Job, plans: list[Plan], posed: Iterable[Target], tolerance: float, **figures: Any
) -> Report:
    """Write `plans`, which have been fitted, and report on them."""
    if errors := [error for plan in plans for error in plan.errors]:
        figures |= {"tolerance": tolerance, "worst_error": max(errors)}
    edits = [edit for plan in plans for edit in plan.edits]
    return job.finish(
        edits, [each for plan in plans for each in plan.assignments], posed, **figures
    )
