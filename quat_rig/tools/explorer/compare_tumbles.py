"""Builds a scene of one tumble under four kinds of interpolation."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from ...core import from_euler
from ...curves.key_times import KeyTimes
from ...curves.keys import Interpolation, KeyType, generated_keys
from ...fitting.branches import without_jumps
from ...fitting.modes import QUATERNION
from ...scene.actions.edits import Edit
from ...scene.actions.tracks import active_track
from ...scene.objects.demo_scene import demo_scene
from ...scene.targets import require_blender
from ..declaration import Takes, tool
from ..interpolate.keying import Interpolator
from ..interpolate.options import Options
from ..job import Job
from ..report import Report

_CAPTIONS = ("Euler", "Nlerp", "Slerp", "Smooth")
_INTERPOLATED = {"Slerp": Options.checked(), "Smooth": Options.checked("SMOOTH", cyclic=True)}
_FRAMES = np.array([1.0, 41.0, 81.0, 121.0])
# Wide turns about changing axes, past gimbal lock, and back to the start.
_ANGLES = np.radians([(0, 0, 0), (120, 80, -60), (-60, -30, 130), (0, 0, 0)])


@tool(
    label="Compare Tumbles",
    summary="Build a new scene of one tumble under Euler, nlerp, slerp and the smooth spline",
    targets=Takes.NOTHING,
    has_command=False,
)
def compare_tumbles() -> Report:
    """Build a new scene in which four monkeys pass through the same poses.

    One has linear Euler keys, one linear quaternion keys (nlerp), one slerp and one the smooth
    spline. The report's `created` holds the name of the scene.

    Example:
        print(quat_rig.compare_tumbles())
    """
    require_blender()
    q = without_jumps(QUATERNION, from_euler(_ANGLES), _FRAMES[0] == _FRAMES)
    with ExitStack() as undo:
        scene, monkeys = demo_scene("Tumbles", _CAPTIONS, undo)
        scene.frame_start, scene.frame_end = int(_FRAMES[0]), int(_FRAMES[-1]) - 1
        job = Job("compare_tumbles", monkeys)
        for target, caption, values in zip(job.targets, _CAPTIONS, (_ANGLES, q, q, q), strict=True):
            target.holder.rotation_mode = "QUATERNION" if values is q else "XYZ"
            channels = [generated_keys(_FRAMES, column) for column in values.T]
            for keys in channels:
                keys["type"], keys["interpolation"] = KeyType.KEYFRAME, Interpolation.LINEAR
            track = active_track(target, target.rotation_property, job.animation(target), undo)
            curves = track.curves.with_keys(channels)
            if options := _INTERPOLATED.get(caption):
                Interpolator(job).plan(track, curves, KeyTimes.of(curves), options)
            else:
                job.plan().edits.append(Edit(track, curves))
        job.intent.has_old_keys = False
        report = job.finish(created=(scene.name,))
        undo.pop_all()
    return replace(report, edited=tuple(each.name for each in monkeys), keys_before=0, keys_after=0)
