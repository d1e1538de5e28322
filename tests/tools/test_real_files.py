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
        ("InterpolationTest/InterpolationTest.gltf", 2),
        ("06_parent-inverse-anim.blend", 3),
    ],
)
def test_every_rotation_becomes_slerp(api, open_real_file, name, actions):
    open_real_file(name)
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


def test_mocap_ends_with_no_flips(api, real_file):
    bpy.ops.import_anim.bvh(filepath=str(real_file("01_01.bvh")), rotate_mode="QUATERNION")
    before = [key_values(curves) for _, curves in rotation_tracks()]
    assert api.fix_flips(bpy.context.object).direction_changes == 16
    for old, (_, curves) in zip(before, rotation_tracks(), strict=True):
        new = key_values(curves)
        assert (new[1:] * new[:-1]).sum(axis=1).min() > 0
        assert ((new == old).all(axis=1) | (new == -old).all(axis=1)).all()


def key_values(curves):
    return np.array([[point.co.y for point in curve.keyframe_points] for curve in curves]).T


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("robot.blend", "BEST_EULER"),
        ("robot.blend", "AXIS_ANGLE"),
        ("Fox.glb", "XYZ"),
        ("BoxAnimated.glb", "ZXY"),
        ("InterpolationTest/InterpolationTest.gltf", "XYZ"),
        ("06_parent-inverse-anim.blend", "QUATERNION"),
        ("06_parent-inverse-anim.blend", "YZX"),
        ("cmu_12_01_walk.bvh", "QUATERNION"),
    ],
)
def test_converting_keeps_every_action(api, open_real_file, name, mode):
    open_real_file(name)
    for action in bpy.data.actions:
        for slot in action_slots(action):
            for curve in filter(switched_off, action_curves(action, slot)):
                for each in filter(None, (curve, curve.group)):
                    each.lock = each.mute = False

    def everything():
        holders = (h for o in bpy.data.objects for h in (o, *(o.pose.bones if o.pose else ())))
        for holder in holders:
            path = holder.path_from_id(property_of(holder.rotation_mode))
            for action, slot in played_by(holder.id_data):
                found = [c for c in action_curves(action, slot) if c.data_path == path]
                if found:
                    times = subframes(*action.frame_range, 173)
                    found.sort(key=lambda curve: curve.array_index)
                    yield play(holder.rotation_mode, found, times)

    before = list(everything())
    report = api.convert_mode(bpy.data.objects, mode=mode)
    assert not report.skipped
    assert max(degrees_apart(*pair) for pair in zip(everything(), before, strict=True)) <= TOLERANCE


def played_by(owner):
    """A rig has all the actions of these files; another object has those that it refers to."""
    data = owner.animation_data
    if owner.pose:
        return [(action, slot) for action in bpy.data.actions for slot in action_slots(action)]
    uses = [data, *(strip for track in data.nla_tracks for strip in track.strips)] if data else []
    return [(use.action, getattr(use, "action_slot", None)) for use in uses if use.action]
