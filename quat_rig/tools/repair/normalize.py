"""Gives quaternions, and the axes of axis-angle, unit length."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Floats, length
from ...base.limits import ZERO_LENGTH
from ...curves.maps import map_key_values
from ...curves.playback import check_nonzero, values_at
from ...fitting.modes import RotationMode
from ...scene.actions.edits import Edit
from ...scene.actions.tracks import Track
from ...scene.blender_types import Scene
from ...scene.targets import Assignment, Target, Targets, check_local, check_pose
from ..declaration import Menu, tool
from ..job import Job
from ..options import BONES, KEY_OPTIONS
from ..report import Report

# Rounding a unit vector to float32 leaves its length within this of 1.
_UNIT_SLACK = float(np.finfo(np.float32).eps)


@tool(
    label="Normalize Rotation",
    summary="Give the quaternions of the pose and of its keys unit length, without turning them",
    menu=(Menu.KEYS, 5),
    options=KEY_OPTIONS | BONES,
)
def normalize(
    targets: Targets,
    *,
    actions: str = "ACTIVE",
    scope: str = "ALL",
    bones: str = "ALL",
    scene: Scene | None = None,
) -> Report:
    """Scale the quaternion, or the axis of axis-angle, to length 1: in the pose and on each key.

    No orientation changes. Here `scope` picks single keys, not the stretches between them.

    Example:
        print(quat_rig.normalize(C.selected_pose_bones))
    """
    job = Job("normalize", targets, actions, scope, scene, bones=bones)
    has_length = [each for each in job.targets if not each.mode.is_euler]
    edits = list(
        filter(
            None,
            job.each_track(
                lambda t: with_unit_keys(job, t),
                lambda t, _: not t.mode.is_euler,
            ),
        )
    )
    posed: dict[Target, Assignment] = {}
    for target in has_length:
        with job.skipping(target.name):
            check_pose(target)
            name = target.rotation_property
            values = target.values(name)
            if ((factor := _factors(target.mode, values[None])[0]) != 1).any():
                check_local(target)
                posed[target] = Assignment(target.holder, name, (factor * values).tolist())
    if job.skipped and not (edits or posed):
        raise job.nothing_to_do()
    detail = "" if edits or posed else "nothing was off unit length"
    return job.finish(edits, list(posed.values()), posed, detail=detail)


def with_unit_keys(job: Job, track: Track) -> Edit | None:
    """The edit that normalises the keys in the scope, unless they need none."""
    mode, times = track.target.mode, job.scope.key_times(track, generated=True)
    values = values_at(track.curves, times.frames)
    check_nonzero(mode, times.frames[times.inside], values[times.inside])
    factor = np.where(times.inside[:, None], _factors(mode, values), 1.0)
    return (
        Edit(track, map_key_values(track.curves, times, factor, 0 * factor))
        if (factor != 1).any()
        else None
    )


def _factors(mode: RotationMode, values: Floats) -> Floats:
    """What to multiply each of `values` `(n, channels)` by."""
    size, factor = length(values[:, mode.normalised]), np.ones(values.shape)
    stray = (np.abs(size - 1) > _UNIT_SLACK) & (size > ZERO_LENGTH)
    factor[stray, mode.normalised] = 1 / size[stray, None]
    return factor
