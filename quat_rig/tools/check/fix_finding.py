"""Mends one finding of the motion check."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.limits import SAME_FRAME
from ...core import QuatRigError, slerp
from ...curves.keys import NO_KEYS
from ...curves.maps import map_key_values
from ...curves.playback import check_nonzero, values_at
from ...scene.actions.clips import Clip
from ...scene.actions.edits import Edit
from ...scene.actions.tracks import Track, writable_track
from ...scene.blender_types import Scene
from ...scene.targets import (
    ROTATION_PROPERTIES,
    Assignment,
    Target,
    check_local,
    resolve_object,
    usual_mode,
)
from ..declaration import Takes, tool
from ..job import Job
from ..repair.convert_mode import convert_mode
from ..repair.fix_flips import without_flips
from ..repair.normalize import with_unit_keys
from ..report import Report
from .findings import Finding

# A jump is spread over this many more keys on each side.
_SPREAD = 3
# Keys this few frames apart are samples, which may be moved. Others are the animator's poses.
_DENSE = 1.001


class _Place(NamedTuple):
    job: Job
    target: Target
    clip: Clip
    finding: Finding

    def track(self) -> Track:
        name = self.finding.channels
        return writable_track(self.target, self.clip, name, self.job.animation(self.target))


@tool(
    label="Fix Finding",
    summary="Mend the selected finding, and check that bone or object again",
    targets=Takes.NOTHING,
    has_command=False,
)
def fix_finding(finding: Finding, *, scene: Scene | None = None) -> Report:
    """Mend one of the `findings` of `analyze`.

    Flips and non-unit keys are mended all along that rotation's curves, and a pop by a slerp
    across it. Gimbal lock converts the target to quaternions. Ignored keys get their rotation
    mode back, or are deleted if the present mode has keys too.

    Example:
        for finding in quat_rig.analyze(C.object).findings[:1]:
            print(quat_rig.fix_finding(finding))
    """
    place = _located(finding)
    if finding.kind == "GIMBAL":
        return convert_mode(place.target, mode="QUATERNION", scene=scene)
    with place.job.skipping(place.target.name):
        return _FIXES[finding.kind](place)
    raise place.job.nothing_to_do()


def remedy(finding: Finding) -> str:
    """What `fix_finding` would do, in a few words."""
    if finding.kind == "IGNORED":
        job = Job("fix_finding", target := target_of(finding))
        return "Delete Ignored Keys" if _has_other_keys(job, target) else "Restore Their Mode"
    return _REMEDIES[finding.kind]


def target_of(finding: Finding) -> Target:
    """The object or the bone that `finding` is about."""
    if not isinstance(finding, Finding):
        raise QuatRigError(f"finding must come from analyze, but got {type(finding).__name__}")
    owner = resolve_object(finding.object, "finding")
    bone = owner.pose.bones.get(finding.bone) if owner.pose and finding.bone else None
    if finding.bone and bone is None:
        raise QuatRigError(f"{owner.name} has no bone {finding.bone!r} now: check the motion again")
    return Target(owner, bone)


def _located(finding: Finding) -> _Place:
    target = target_of(finding)
    job = Job("fix_finding", target, "ALL")
    is_ignored = finding.channels != target.rotation_property
    for clip in job.clips(target) if is_ignored == (finding.kind == "IGNORED") else ():
        named = (clip.action.name, clip.slot_name) == (finding.action, finding.slot)
        if named and clip.has_keys(target.data_path(finding.channels)):
            return _Place(job, target, clip, finding)
    raise QuatRigError(f"The keys of {target.name} have changed: check the motion again")


def _unflip(place: _Place) -> Report:
    also = place.finding.start if place.finding.kind == "LONG_WAY" else None
    edit, flips = without_flips(place.job, place.track(), also)
    return place.job.finish([edit] if flips else [], segments=flips, direction_changes=flips)


def _normalize(place: _Place) -> Report:
    edit = with_unit_keys(place.job, place.track())
    return place.job.finish([edit] if edit else [])


def _bridge(place: _Place) -> Report:
    track, mode = place.track(), place.target.mode
    times = place.job.scope.key_times(track, generated=True)
    frames, values = times.frames, values_at(track.curves, times.frames)
    check_nonzero(mode, frames, values)
    q, final = mode.pose(values), len(frames) - 1
    ends = frames.searchsorted(np.array([place.finding.start, place.finding.end]) - SAME_FRAME)
    first, last = np.minimum(ends, final).tolist()
    if first == 0 < last == 1 < final:  # such as a rest pose in front of a capture
        rows, wanted = np.array([0]), q[1:2]
    elif 0 < first == final - 1:
        rows, wanted = np.array([final]), q[-2:-1]
    else:
        if mode.gap(q[first], q[last]) > place.finding.size / 2:
            first, last = max(first - _SPREAD, 0), min(last + _SPREAD, final)
        rows = np.arange(first + 1, last)
        share = (frames[rows] - frames[first]) / (frames[last] - frames[first])
        wanted = slerp(q[first], q[last], share)
    if not len(rows) or (np.diff(frames[max(rows[0] - 1, 0) : rows[-1] + 2]) > _DENSE).any():
        raise QuatRigError("This pop is between your own poses: move those keys apart to soften it")
    offset = np.zeros(values.shape)
    near = values[1:2] if rows[0] == 0 else values[rows[0] - 1 : rows[0]]
    offset[rows] = mode.nearest(wanted, near, 0.0) - values[rows]
    edit = Edit(track, map_key_values(track.curves, times, np.ones(values.shape), offset))
    return place.job.finish([edit], segments=len(rows) + 1)


def _has_other_keys(job: Job, target: Target) -> bool:
    return job.is_keyed(target, target.rotation_property)


def _heed(place: _Place) -> Report:
    job, target = place.job, place.target
    if _has_other_keys(job, target):
        track = place.track()
        return job.finish([Edit(track, track.curves.with_keys(NO_KEYS for _ in track.curves))])
    check_local(target)
    mode = usual_mode(place.finding.channels).name
    # Blender converts the pose along with the mode, which would change the unkeyed channels.
    kept = [target.assignment(name, target.values(name)) for name in ROTATION_PROPERTIES]
    report = job.finish([], [Assignment(target.holder, "rotation_mode", mode), *kept], [target])
    return replace(report, detail=f"rotation mode {mode}")


_FIXES: dict[str, Callable[[_Place], Report]] = {
    "FLIP": _unflip,
    "LONG_WAY": _unflip,
    "NON_UNIT": _normalize,
    "POP": _bridge,
    "IGNORED": _heed,
}
_REMEDIES = {
    "FLIP": "Fix Flips",
    "LONG_WAY": "Take the Short Way",
    "NON_UNIT": "Normalize",
    "POP": "Smooth Over It",
    "GIMBAL": "Convert to Quaternion",
}
