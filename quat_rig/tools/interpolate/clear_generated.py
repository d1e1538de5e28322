"""Takes a rotation back to the animator's own keys."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...curves.channels import Curve
from ...curves.key_times import KeyTimes
from ...curves.keys import Handle, KeyType
from ...scene.actions.edits import Edit
from ...scene.blender_types import Scene
from ...scene.targets import Targets
from ..declaration import Menu, tool
from ..job import Job
from ..judging.intent import Keeps
from ..options import BONES, KEY_OPTIONS
from ..report import Report


@tool(
    label="Clear Generated Keys",
    summary="Remove generated rotation keys, and give your own keys Blender's default handles",
    menu=(Menu.KEYS, 2),
    options=KEY_OPTIONS | BONES,
)
def clear_generated(
    targets: Targets,
    *,
    actions: str = "ACTIVE",
    scope: str = "ALL",
    bones: str = "ALL",
    scene: Scene | None = None,
) -> Report:
    """Remove `GENERATED` rotation keys, and give the rest Blender's default handles.

    Keys of other types stay, as does a rotation that has only generated keys.

    Example:
        print(quat_rig.clear_generated(C.selected_pose_bones))
    """
    job = Job("clear_generated", targets, actions, scope, scene, bones=bones)
    job.intend(Keeps.CONTACTS)
    edits, segments = [], 0
    for track, times in job.each_track(lambda track: (track, job.scope.key_times(track))):
        if times.whole or times.in_scope.any():
            cleared = (_cleared(curve, times) for curve in track.curves)
            edits.append(Edit(track, track.curves.with_channels(cleared)))
            segments += int(times.in_scope.sum())
    if not edits:
        raise job.nothing_to_do()
    return job.finish(edits, segments=segments)


def _cleared(curve: Curve, times: KeyTimes) -> Curve:
    """The keys that stay, with their handles in the scope reset."""
    keys = curve.keys
    pose, on_pose = times.locate(keys)
    sides = np.stack([times.covers(times.in_scope, p) for p in (pose - on_pose, pose)], axis=1)
    # A generated key on the edge of the scope still shapes the curve outside it.
    stays = (keys["type"] != KeyType.GENERATED) | ~sides.all(axis=1)
    keys = keys[stays]
    sides = times.handles_in_scope(keys)
    keys["handle_left_type"][sides[:, 0]] = Handle.AUTO_CLAMPED
    keys["handle_right_type"][sides[:, 1]] = Handle.AUTO_CLAMPED
    return replace(curve, keys=keys, automatic=sides)
