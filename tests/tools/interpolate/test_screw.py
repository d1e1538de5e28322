"""Interpolate with location=SCREW, judged by where the hinge is in the world."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.judge import as_wxyz, channels, key_frames, snapshot, subframes, world_matrices
from support.scenes import curves, empty, key, rig

HINGE, RADIUS = np.array([1.0, 2.0, 0.5]), 0.8
TILTED = Rotation.from_rotvec([0.4, 0.2, -0.3])


def key_swing(holder, frame, degrees, axis=(0, 0, 1), slide=0.0, start=TILTED):
    turn = Rotation.from_rotvec(np.radians(degrees) * np.array(axis))
    arm = np.cross(axis, [0, 1, 0]) / np.linalg.norm(np.cross(axis, [0, 1, 0])) * RADIUS
    pose = turn * start
    is_quaternion = holder.rotation_mode == "QUATERNION"
    key(holder, {frame: as_wxyz(pose) if is_quaternion else pose.as_euler("xyz")})
    key(holder, {frame: HINGE + turn.apply(arm) + slide * np.array(axis)}, "location")


def door(mode="QUATERNION", angles=(0, 120), **how):
    thing = empty(mode=mode)
    for number, degrees in enumerate(angles):
        key_swing(thing, 1 + 24 * number, degrees, **how)
    return thing


def hinge_drift(holder, end=25, hinge=HINGE, axis=(0, 0, 0)):
    """How far the point that starts on the hinge leaves it, as a share of the radius."""
    matrices = world_matrices(holder, subframes(1, end, 97))
    moved = (matrices @ np.linalg.solve(matrices[0], [*hinge, 1]))[:, :3] - hinge
    return np.linalg.norm(moved - np.outer(moved @ axis, axis), axis=1).max() / RADIUS


def keyed_frames(holder):
    location = {p.co.x for curve in curves(holder, name="location") for p in curve.keyframe_points}
    return location | set(key_frames(holder))


@pytest.mark.parametrize("timing", ["AS_KEYED", "LINEAR", "EASE"])
@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
def test_a_door_keeps_its_hinge(api, mode, timing):
    thing = door(mode)
    assert hinge_drift(thing) > 0.4
    report = api.interpolate(thing, timing=timing, location="SCREW")
    assert hinge_drift(thing) <= 0.002
    assert len(keyed_frames(thing)) <= 5
    assert report.tolerance_met
    assert api.interpolate(thing, timing=timing, location="SCREW").edited == ()


@pytest.mark.parametrize("method", ["SLERP", "NLERP", "SMOOTH", "SQUAD"])
def test_any_method_and_axis(api, method):
    thing = door("XYZ", (0, 70, 100), axis=(0.6, 0, 0.8))
    api.interpolate(thing, method=method, timing="AS_KEYED", location="SCREW")
    assert hinge_drift(thing, 49) <= 0.002


def test_a_lid_that_bounces_and_slides(api):
    thing = door(angles=[0])
    key_swing(thing, 25, 100, slide=0.5)
    for curve in (*curves(thing), *curves(thing, name="location")):
        curve.keyframe_points[0].interpolation = "BOUNCE"
    heights = channels(thing, subframes(1, 25), name="location")[:, 2]
    assert api.interpolate(thing, timing="AS_KEYED", location="SCREW").tolerance_met
    assert hinge_drift(thing, axis=np.array([0, 0, 1.0])) <= 0.002
    assert channels(thing, subframes(1, 25), name="location")[:, 2] == pytest.approx(
        heights, abs=2e-3
    )


@pytest.mark.parametrize("local_location", [True, False])
def test_a_bone_posed_about_a_point(api, local_location):
    armature = rig("Root", "Flap")
    bone = armature.pose.bones["Flap"]
    bone.bone.use_local_location = local_location
    bpy.context.view_layer.update()
    rest = np.array(bone.matrix)
    for frame, degrees in ((1, 0), (25, 110)):
        turn = np.eye(4)
        turn[:3, :3] = Rotation.from_euler("x", degrees, degrees=True).as_matrix()
        turn[:3, 3] = HINGE - turn[:3, :3] @ HINGE
        bone.matrix = (turn @ rest).T.tolist()
        for name in ("location", "rotation_quaternion"):
            bone.keyframe_insert(name, frame=frame)
    api.interpolate(armature, timing="AS_KEYED", location="SCREW")
    assert hinge_drift(bone) * RADIUS / np.linalg.norm((rest[:3, 3] - HINGE)[1:]) <= 0.002


@pytest.mark.parametrize("degrees", [0, 0.01, 1])
def test_without_a_turn_it_is_the_straight_line(api, degrees):
    thing, frames = door(angles=(0, degrees)), subframes(1, 25)
    key(thing, {25: (9, 2, 4)}, "location")
    before = channels(thing, frames, name="location")
    api.interpolate(thing, timing="AS_KEYED", location="SCREW")
    sagitta = np.radians(degrees) / 8 * 9
    assert channels(thing, frames, name="location") == pytest.approx(before, abs=sagitta + 1e-3)


def test_whole_turns_do_not_show_a_hinge(api):
    thing = key(
        key(empty(mode="XYZ"), {1: (0, 0, 0), 25: (0, 0, 2 * np.pi)}),
        {1: (0, 0, 0), 25: (5, 0, 0)},
        "location",
    )
    report = api.interpolate(thing, timing="AS_KEYED", location="SCREW")
    assert "half turn" in report.warnings[0]
    assert np.abs(channels(thing, subframes(1, 25), name="location")[:, 1:]).max() < 1e-3


def test_a_locked_location_leaves_the_rotation_too(api):
    thing = door()
    curves(thing, name="location")[0].lock = True
    before = snapshot()
    with pytest.raises(api.QuatRigError, match="location, its curves are locked"):
        api.interpolate(thing, location="SCREW")
    assert snapshot() == before


def test_auto_update_keeps_the_hinge(api):
    thing = door()
    api.auto_update(thing, timing="AS_KEYED", location="SCREW")
    key_swing(thing, 25, -75)
    bpy.context.view_layer.update()
    assert hinge_drift(thing) <= 0.002
    key(thing, {25: channels(thing, [25], name="location")[0] + (0, 0, 1)}, "location")
    bpy.context.view_layer.update()
    assert channels(thing, [13], name="location")[0, 2] == pytest.approx(HINGE[2] + 0.5, abs=2e-3)
