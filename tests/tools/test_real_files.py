"""Rigs and clips made by others."""

from itertools import pairwise

import bpy
import numpy as np
import pytest

from support.judge import (
    TOLERANCE,
    action_slots,
    degrees_apart,
    rotations,
    rounded_alike,
    slerp_between,
    snapshot,
    subframes,
)
from support.scenes import action_curves, property_of


def load(path):
    if path.suffix == ".blend":
        bpy.ops.wm.open_mainfile(filepath=str(path))
    else:
        bpy.ops.import_scene.gltf(filepath=str(path))


def switched_off(curve):
    return any(each.lock or each.mute for each in (curve, curve.group) if each)


def rotation_tracks():
    """The mode and the curves of every complete rotation in the file, found by brute force."""
    holders = [h for o in bpy.data.objects for h in (o, *(o.pose.bones if o.pose else ()))]
    modes = {h.path_from_id(property_of(h.rotation_mode)): h.rotation_mode for h in holders}
    for action in bpy.data.actions:
        for slot in action_slots(action):
            for path, mode in modes.items():
                found = [c for c in action_curves(action, slot) if c.data_path == path]
                if found and not any(map(switched_off, found)):
                    yield mode, sorted(found, key=lambda curve: curve.array_index)


def play(mode, curves, frames):
    return rotations([[curve.evaluate(frame) for curve in curves] for frame in frames], mode)


@pytest.mark.parametrize(
    ("name", "actions"),
    [
        ("robot.blend", 14),
        ("Fox.glb", 3),
        ("BoxAnimated.glb", 1),
        ("InterpolationTest/InterpolationTest.gltf", 3),
        ("06_parent-inverse-anim.blend", 3),
    ],
)
def test_every_rotation_becomes_slerp(api, real_file, name, actions):
    load(real_file(name))
    expected = []
    for mode, curves in rotation_tracks():
        frames = sorted({point.co.x for curve in curves for point in curve.keyframe_points})
        held = {p.co.x for p in curves[0].keyframe_points if p.interpolation == "CONSTANT"}
        poses = play(mode, curves, frames)
        for index, (start, end) in enumerate(pairwise(frames)):
            t = np.linspace(0, 0.98, 15)
            times = subframes(start, start + 0.98 * (end - start), len(t))
            ends = poses[index], poses[index + (start not in held)]
            expected.append((mode, curves, times, slerp_between(*ends, t)))

    report = api.interpolate(bpy.data.objects, actions="ALL")
    locked_and_muted = {"Foot.L (Robot_Running)", "UpperArm.R (Robot_Wave)"}
    skipped = {each.name.split("/")[1] for each in report.skipped}
    assert skipped == (locked_and_muted if name == "robot.blend" else set())
    assert len({edited.rsplit(" (", 1)[1] for edited in report.edited}) == actions
    worst = max(degrees_apart(play(mode, c, times), want) for mode, c, times, want in expected)
    assert worst <= TOLERANCE
    once = snapshot()
    api.interpolate(bpy.data.objects, actions="ALL")
    assert snapshot() == rounded_alike(once)
