"""Finds NLA fades that turn the long way round, and gives their actions values that agree."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Floats, length
from ...base.errors import UneditableError
from ...core import QuatRigError
from ...curves.maps import map_key_values
from ...scene.actions.clips import ObjectClip
from ...scene.actions.crossfades import Moment, crossfades_of
from ...scene.actions.edits import Edit
from ...scene.actions.read_only_tracks import ReadOnlyTrack
from ...scene.actions.tracks import writable_track
from ...scene.targets import Target
from ..job import Job
from .findings import Finding
from .place import ALREADY_MENDED, Fix, Place, all_of

# Poses a half turn apart are as far either way, but for rounding.
_TIED = 1e-3


class _Mix(NamedTuple):
    """One cross-fade of one rotation."""

    moments: tuple[Moment, Moment]
    values: Floats  # (2, channels)
    is_long: bool


def long_fades(job: Job, every_clip: bool) -> Iterator[Finding]:
    """Those that involve a clip of the `job`, or with `every_clip`, all. The size is the turn."""
    for target in (each for each in job.targets if job.animation(each).layers):
        covered = {clip.identity for clip in job.clips(target)}
        if not (every_clip or covered):
            continue
        with job.skipping(target.name):
            for (lower, upper), values, is_long in _mixes(job, target):
                is_covered = every_clip or covered & {lower.clip, upper.clip}
                if is_long and is_covered and job.scope.start <= upper.scene_frame <= job.scope.end:
                    assert upper.layer
                    clip, bone = upper.layer.clip, target.bone.name if target.bone else ""
                    yield Finding(
                        *("FADE", target.owner.name, bone, clip.name, upper.scene_frame),
                        *(_turn(target, values), upper.frame, upper.frame),
                        *(clip.slot_name, target.rotation_property),
                    )


def shorten_fade(place: Place) -> Fix:
    """Change the sign or the whole turns of one side, and of all that rightly fades with it."""
    job, target, clip, finding = place
    mixes = list(_mixes(job, target))
    wanted = clip.identity, finding.frame
    found = (m for m in mixes if (m.moments[1].clip, m.moments[1].scene_frame) == wanted)
    if not (mix := next((each for each in found if each.is_long), None)):
        return ALREADY_MENDED
    refusal = QuatRigError(
        f"No one set of values suits all the fades of {clip.name}: "
        "give this strip a copy of the action, or take one of its fades away"
    )
    for moved, kept in ((1, 0), (0, 1)):
        family = _family(mix.moments[moved].clip, mixes)
        # The rest pose cannot change.
        if family.isdisjoint({None, mix.moments[kept].clip}):
            change = target.mode.equivalence(mix.values[moved], mix.values[kept])
            clips = [each for each in job.clips(target) if each.identity in family]
            try:
                edits = [_mapped(place, each, *change) for each in clips]
            except UneditableError as reason:
                refusal = reason
            else:
                return Fix("Take the Short Way", edits, detail="the fade takes the short way")
    raise refusal


def _mixes(job: Job, target: Target) -> Iterator[_Mix]:
    path, mode = target.data_path(target.rotation_property), target.mode
    for fade in crossfades_of(target.owner, job.animation(target).layers, path):
        # A channel that a layer lacks keeps the value from below.
        values, rows = target.defaults(target.rotation_property), []
        for moment in fade:
            if moment.layer:
                reading = ReadOnlyTrack.of(target, moment.layer.clip)
                is_keyed = [each is not None for each in reading.fcurves]
                values = np.where(is_keyed, reading.played(np.array([moment.frame]))[0], values)
            rows.append(values)
        sign, offset = mode.equivalence(rows[1], rows[0])
        gain = length(rows[1] - rows[0]) - length(sign * rows[1] + offset - rows[0])
        pair = np.array(rows)
        yield _Mix(fade, pair, bool(gain > _TIED and _turn(target, pair) > np.pi))


def _turn(target: Target, values: Floats) -> float:
    """The angle that is covered along the straight line between two rows of values."""
    if not target.mode.counts_turns:
        return float(target.mode.travel(*values))
    poses = target.mode.pose(np.linspace(values[0], values[1], 257))
    return float(target.mode.gap(poses[:-1], poses[1:]).sum())


def _family(clip: Any, mixes: list[_Mix]) -> set[Any]:
    """`clip`, and all that are tied to it by fades that take the short way."""
    ties = [{each.clip for each in mix.moments} for mix in mixes if not mix.is_long]
    family = {clip}
    while joining := {each for tie in ties if tie & family for each in tie} - family:
        family |= joining
    return family


def _mapped(place: Place, clip: ObjectClip, sign: Floats, offset: Floats) -> Edit:
    animation = place.job.animation(place.target)
    blends = {each.blend for each in animation.layers if each.clip.identity == clip.identity}
    if blends - {"REPLACE", "COMBINE"}:
        raise UneditableError(
            f"the NLA also adds or multiplies {clip.name}; give that strip a copy of it"
        )
    track = writable_track(place.target, clip, place.finding.channels, animation)
    frames = track.curves.frames
    everywhere = (np.tile(each, (len(frames), 1)) for each in (sign, offset))
    return Edit(track, map_key_values(track.curves, all_of(frames), *everywhere))
