"""Reduces the tracks of whole hierarchies together, to a distance in the world."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...analysis.cuts import with_middles, woven
from ...base.arrays import Floats
from ...base.errors import UneditableError
from ...base.limits import check_size
from ...base.tolerance import Deviation, Tolerance, amount_text
from ...base.words import listed
from ...curves.channels import distinct_frames
from ...curves.playback import values_at
from ...curves.refit import Request
from ...motion.kinds import SampledMotion
from ...scene.actions.clips import ObjectClip
from ...scene.actions.edits import Edit
from ...scene.actions.read_only_tracks import ReadOnlyTrack
from ...scene.characters.family import Family
from ...scene.targets import Target, channel_names, own_local
from ..bake.budget import Budget, Part
from ..job import Job
from .dense import Dense

Tracks = list[tuple[Dense, Tolerance]]


def reduce_in_world(job: Job, tracks: Tracks, distance: float, angle: float) -> list[Deviation]:
    """Plan `tracks`, each within its own tolerance, and all within these bounds in the world."""
    together: dict[Any, list[tuple[Dense, Request]]] = defaultdict(list)
    for dense, tolerance in (each for each in tracks if each[0].fitted.any()):
        clip, target = dense.track.clip, dense.track.target
        root = [target, *target.ancestors][-1]
        with job.skipping(dense.track.name):
            request = dense.request(tolerance)
            # Actions that are active play with each other. Any other plays by itself.
            together[root, clip.active or clip.action].append((dense, request))
    return [each for some in together.values() for each in _reduce(job, some, distance, angle)]


def _reduce(
    job: Job, tracks: list[tuple[Dense, Request]], distance: float, angle: float
) -> Iterator[Deviation]:
    family = Family(dense.track.target for dense, _ in tracks)
    times = with_middles(distinct_frames([dense.frames for dense, _ in tracks]))
    check_size(len(family.members) * len(times), "poses")
    parts = [_part(family, times, *each) for each in tracks]
    wanted = {
        (d.track.target, d.track.property_name): p.wanted
        for (d, _), p in zip(tracks, parts, strict=True)
    }
    read = partial(_read, job, tracks[0][0].track.clip, times, wanted)
    joints, channels = family.joints(read), [own_local(each, read) for each in family.members]
    budget = Budget(joints, channels, times, distance, angle)
    worst_angle, worst = budget.fit(parts).max(axis=1).tolist()
    yield Deviation("DISTANCE", worst, distance)
    yield Deviation("ANGLE", worst_angle, angle)
    for (dense, _), part in zip(tracks, parts, strict=True):
        if part.result:
            result = replace(part.result, deviation=budget.deviation(part), warnings=[])
            if part.limit.unit == "DISTANCE":  # the report gives the one in the world
                result.deviation = Deviation("DISTANCE", worst, distance)
            job.plan(dense.track.name).accept(Edit(dense.track, result.curves), result)
            job.warn_of_modifiers(dense.track)
    if worst > distance:
        size = amount_text(worst, "DISTANCE")
        job.warn(family.members[0].name, f"off by up to {size}, as keys cannot be closer or finer")
    if names := listed(each.name for each in family.members if each.active_constraints):
        job.warn(names, "Max Distance leaves its constraints out of account; Bake takes them in")


def _part(family: Family, times: Floats, dense: Dense, request: Request) -> Part:
    track, motion = dense.track, request.motion
    assert isinstance(motion, SampledMotion)
    wanted = values_at(dense.unflipped_curves, times)
    # Between flipped keys, only its own samples know what is meant.
    own, samples = with_middles(dense.frames), woven(dense.values, dense.middles)
    shared = np.isin(own, times) & np.append(dense.fitted[:-1].repeat(2), False)
    wanted[times.searchsorted(own[shared])] = samples[shared]
    return Part(
        family.numbers[track.target],
        channel_names(track.target).index(track.property_name),
        track.curves.mode,
        wanted,
        wanted,
        request.tolerance,
        motion,
        dense.fitted,
        lambda tolerance: [replace(request, tolerance=tolerance)],
        track.curves,
    )


def _read(
    job: Job, beside: ObjectClip, times: Floats, known: dict[Any, Floats], target: Target, name: str
) -> Floats:
    """What a property's keys play while the clip `beside` does."""
    if (target, name) in known:
        return known[target, name]
    clips = job.animation(target).clips(every_action=not beside.active)
    for clip in (each for each in clips if beside.active or each.action == beside.action):
        with suppress(UneditableError):  # broken keys, which are reported where they are skipped
            if clip.has_keys(target.data_path(name)):
                return values_at(ReadOnlyTrack.of(target, clip, name).curves, times)
    return np.nan_to_num(target.values(name))
