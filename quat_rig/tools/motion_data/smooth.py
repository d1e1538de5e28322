"""Takes the jitter out of dense keys."""

from __future__ import annotations

import numpy as np

from ...analysis.flips import flip_corrections
from ...base.checks import single
from ...base.limits import SAME_FRAME
from ...core import QuatRigError
from ...curves.keys import Interpolation, frames_of
from ...curves.maps import map_key_values
from ...curves.playback import check_nonzero, values_at
from ...fitting.modes import VECTOR, RotationMode
from ...motion.smoothing import find_cuts, smooth_points, smooth_rotations
from ...scene.actions.edits import Edit
from ...scene.actions.tracks import Track
from ...scene.blender_types import Scene
from ...scene.targets import Targets
from ..declaration import Menu, Number, Switch, tool
from ..job import Job
from ..options import KEY_OPTIONS
from ..report import Report

_STILL = 1e-7
# A location cuts only by a step this many times its usual one.
_LOCATION_CUT = 10.0


@tool(
    label="Smooth Rotation",
    summary="Take the jitter out of dense rotation keys, with no lag and not across cuts",
    menu=(Menu.KEYS, 7),
    options={
        "width": Number(
            "Width",
            "Over about how many frames to smooth",
            soft_min=0.5,
            soft_max=100.0,
            step=50,
            precision=1,
        ),
        "location": Switch("Location", "Smooth location keys too"),
        **KEY_OPTIONS,
    },
)
def smooth(
    targets: Targets,
    *,
    width: float = 4.0,
    location: bool = False,
    actions: str = "ACTIVE",
    scope: str = "ALL",
    scene: Scene | None = None,
) -> Report:
    """Filter the rotation of dense keys, with no lag. Steady spins and cuts stay as they are.

    The filter is a bell curve, which is `width` frames wide at half its height.

    Example:
        quat_rig.smooth(C.scene.camera, width=12, location=True)
    """
    if (frames := float(single(width, "width"))) < SAME_FRAME:
        raise QuatRigError(f"width must be at least {SAME_FRAME:g} frames, but got {frames:g}")
    job = Job("smooth", targets, actions, scope, scene)
    results = job.each_track(lambda track: _smoothed(job, track, track.target.mode, frames))
    if location:
        results += job.each_track(
            lambda track: _smoothed(job, track, VECTOR, frames), name="location"
        )
    if not results:
        raise job.nothing_to_do()
    edits = list(filter(None, results))
    return job.finish(
        edits,
        detail=""
        if edits
        else "nothing changed: it is steady, or its keys are farther apart than the width",
    )


def _smoothed(job: Job, track: Track, mode: RotationMode, width: float) -> Edit | None:
    times = job.scope.key_times(track, generated=True)
    frames, values = times.frames, values_at(track.curves, times.frames)
    check_nonzero(mode, frames, values)
    old, is_location = mode.pose(values), track.property_name == "location"
    steps = mode.gap(old[:-1], old[1:])
    if not steps.any():
        return None
    cuts = (
        find_cuts(frames, steps, _LOCATION_CUT * float(np.median(steps)))
        if is_location
        else find_cuts(frames, steps)
    )
    for curve in track.curves:
        holds = curve.frames[:-1][curve.keys["interpolation"][:-1] == Interpolation.CONSTANT]
        cuts[frames.searchsorted(holds + SAME_FRAME) - 1] = True
    new = (smooth_points if is_location else smooth_rotations)(frames, old, cuts, width)

    # A key on the edge of the scope also shapes the motion outside it.
    free = times.whole | (
        np.append(times.in_scope[:-1], True) & np.insert(times.in_scope[:-1], 0, True)
    )
    changes = free & (mode.gap(old, new) > _STILL)
    if not changes.any():
        return None
    _, sign, offset = flip_corrections(mode, frames, values, times.in_scope)
    unflipped = sign * values + offset
    shift = np.where(changes[:, None], mode.nearest(new, unflipped, _STILL) - unflipped, 0.0)
    shift[:, np.abs(shift).max(axis=0) < _STILL] = 0.0
    edit = Edit(track, map_key_values(track.curves, times, sign, offset + shift))
    # Handles tilt with the change, so that those which Blender does not place stay in line.
    tilt = (
        np.gradient(shift, frames, axis=0)
        * (changes & ~np.append(cuts, False) & ~np.insert(cuts, 0, False))[:, None]
    )
    for keys, slopes in zip((curve.keys for curve in edit.curves), tilt.T, strict=True):
        slope = slopes[times.locate(keys)[0]]
        for field in ("handle_left", "handle_right"):
            keys[field][:, 1] += slope * (keys[field][:, 0] - frames_of(keys))
    job.warn_of_modifiers(track)
    return edit
