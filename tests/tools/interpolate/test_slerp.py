"""Slerp, its paths, timings and key styles, judged by what Blender plays."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.judge import (
    TOLERANCE,
    about_z,
    as_wxyz,
    channels,
    degrees_apart,
    from_wxyz,
    in_scene,
    key_frames,
    played,
    rounded_alike,
    slerp_error,
    snapshot,
    subframes,
    velocity,
)
from support.scenes import MODES, curves, euler, keyed, q_z, random_poses

T = np.linspace(0, 1, 321)
FRAMES = 40 * T


def test_blender_alone_does_not_slerp(ops):
    thing = keyed({0: q_z(0), 40: q_z(120)}, interpolation="LINEAR")
    assert degrees_apart(in_scene(thing, [10]), about_z(27.8)) < 0.01


@pytest.mark.parametrize(
    ("start", "end", "path", "turn", "redirected"),
    [
        (q_z(0), q_z(120), "AUTO", (0, 120), 0),
        (q_z(10), -q_z(20), "AUTO", (10, 20), 1),
        (q_z(50), -q_z(50), "AUTO", (50, 50), 0),
        (q_z(50), -q_z(50), "AS_KEYED", (50, 50), 0),
        (q_z(50), q_z(50), "LONGEST", (50, 50), 0),
        (q_z(270), q_z(0), "AUTO", (270, 360), 1),
        (q_z(0), q_z(270), "AUTO", (0, -90), 1),
        (q_z(0), q_z(270), "AS_KEYED", (0, 270), 0),
        (q_z(0), q_z(359), "AS_KEYED", (0, 359), 0),
        (q_z(0), q_z(90), "LONGEST", (0, -270), 1),
        (q_z(0), q_z(180), "AUTO", (0, 180), 0),
        (q_z(0), q_z(-180), "SHORTEST", (0, -180), 0),
        (q_z(0), q_z(1e-4), "AUTO", (0, 1e-4), 0),
    ],
)
def test_quaternion_paths(api, start, end, path, turn, redirected):
    thing = keyed({0: start, 40: end})
    report = api.interpolate(thing, path=path)
    expected = about_z(turn[0] + (turn[1] - turn[0]) * T)
    assert degrees_apart(in_scene(thing, FRAMES), expected) <= TOLERANCE
    assert report.direction_changes == redirected


@pytest.mark.parametrize(
    ("typed", "path", "turn"),
    [
        (360, "AUTO", 360),
        (-270, "AUTO", -270),
        (180, "AUTO", 180),
        (-180, "AUTO", -180),
        (900, "AS_KEYED", 900),
        (36000, "AUTO", 36000),
        (270, "SHORTEST", -90),
        (360, "SHORTEST", 0),
        (30, "LONGEST", -330),
    ],
)
@pytest.mark.parametrize("mode", ["XYZ", "YZX", "AXIS_ANGLE"])
def test_typed_turns(api, mode, typed, path, turn):
    poses = {0: euler(0, 0, 0), 40: euler(0, 0, typed)}
    if mode == "AXIS_ANGLE":
        poses = {0: (0, 0, 1, 0), 40: (np.radians(typed), 0, 0, 1)}
    thing = keyed(poses, mode)
    report = api.interpolate(thing, path=path)
    assert degrees_apart(in_scene(thing, FRAMES), about_z(turn * T)) <= TOLERANCE
    assert key_frames(thing) == [0, 40]
    assert report.direction_changes == (typed != turn)


def test_euler_keys_slerp_and_stay_euler(ops):
    thing = keyed({0: euler(0, 0, 0), 40: euler(90, 0, 90)}, "XYZ")
    assert ops.interpolate() == {"FINISHED"}
    middle = from_wxyz([0.866025, 0.288675, 0.288675, 0.288675])
    assert degrees_apart(in_scene(thing, [20]), middle) <= TOLERANCE
    assert thing.rotation_mode == "XYZ"
    assert channels(thing, [40])[0] == pytest.approx(euler(90, 0, 90))


def test_spin_of_a_tilted_wheel_is_kept(api):
    thing = keyed({0: euler(0, 25, 40), 40: euler(720, 25, 40)}, "XYZ")
    api.interpolate(thing)
    expected = Rotation.from_euler("xyz", [(720 * t, 25, 40) for t in T], degrees=True)
    assert degrees_apart(played(thing, FRAMES), expected) < 0.001


def test_turns_that_no_axis_follows_are_reported(api):
    report = api.interpolate(keyed({0: euler(0, 0, 0), 40: euler(10, 0, 720)}, "XYZ"))
    assert "whole turns after frame 0" in report.warnings[0]


@pytest.mark.parametrize("turn", [5, 45, 90, 120, 150, 170, 179, 180])
def test_up_to_a_half_turn_needs_no_key(api, turn):
    start, axis = Rotation.random(random_state=turn), np.array([2, -1, 2]) / 3
    expected = start * Rotation.from_rotvec(np.outer(np.radians(turn) * T, axis))
    thing = keyed({0: as_wxyz(expected[0]), 40: as_wxyz(expected[-1])})
    report = api.interpolate(thing)
    error = degrees_apart(played(thing, FRAMES), expected)
    assert report.keys_before == report.keys_after == 8
    assert error <= TOLERANCE
    assert np.degrees(report.worst_error) == pytest.approx(error, rel=0.03, abs=1e-4)


def test_tuned_handles_take_a_half_turn_to_0_077_degrees(api):
    thing = keyed({0: q_z(0), 40: q_z(180)})
    api.interpolate(thing, tolerance=np.radians(0.077))
    assert key_frames(thing) == [0, 40]
    assert degrees_apart(played(thing, FRAMES), about_z(180 * T)) <= 0.077


@pytest.mark.parametrize("keys", ["BEZIER", "LINEAR"])
@pytest.mark.parametrize("tolerance", [0.1, 20])
def test_raw_length_stays_within_two_percent(api, keys, tolerance):
    thing = keyed({0: 3 * q_z(0), 40: 0.2 * q_z(350)})
    api.interpolate(thing, path="AS_KEYED", keys=keys, tolerance=np.radians(tolerance))
    assert np.abs(np.linalg.norm(channels(thing, FRAMES), axis=1) - 1).max() <= 0.02


@pytest.mark.parametrize("tolerance", [0.002, 0.1, 3])
@pytest.mark.parametrize("keys", ["BEZIER", "LINEAR", "EVERY_FRAME"])
@pytest.mark.parametrize("mode", MODES)
def test_tolerance_holds_in_every_mode(api, mode, keys, tolerance):
    frames = [-30.5, 0, 47, 80.25, 200]
    thing = keyed(random_poses(np.random.default_rng(3), mode, frames), mode)
    poses = played(thing, frames)
    report = api.interpolate(thing, path="SHORTEST", keys=keys, tolerance=np.radians(tolerance))
    assert slerp_error(thing, frames, poses, per_segment=401) <= tolerance
    assert report.tolerance_met
    assert degrees_apart(played(thing, frames), poses) < 1e-4
    assert key_frames(thing, types={"KEYFRAME"}) == frames


@pytest.mark.parametrize(
    ("timing", "progress", "resting"),
    [
        ("EASE", 3 * T**2 - 2 * T**3, [0, 39.99]),
        ("EASE_IN", T**2, [0]),
        ("EASE_OUT", 1 - (1 - T) ** 2, [39.99]),
    ],
)
def test_timing(api, timing, progress, resting):
    thing = keyed({0: q_z(0), 40: q_z(150)})
    api.interpolate(thing, timing=timing)
    assert degrees_apart(played(thing, FRAMES), about_z(150 * progress)) <= TOLERANCE
    for frame in resting:
        assert np.linalg.norm(velocity(thing, frame, frame + 0.01)) < 0.01


def test_nlerp_is_what_blender_makes_of_linear_keys(api):
    thing = keyed({0: q_z(0), 40: -q_z(170)})
    plain = keyed({0: q_z(0), 40: q_z(170)}, name="Plain", interpolation="LINEAR")
    api.interpolate(thing, method="NLERP")
    assert degrees_apart(played(thing, FRAMES), played(plain, FRAMES)) <= TOLERANCE
    assert key_frames(thing) == [0, 40]


def test_linear_keys_never_span_a_half_turn(api):
    thing = keyed({0: euler(0, 0, 0), 40: euler(0, 0, 720)}, "XYZ")
    api.interpolate(thing, keys="LINEAR")
    points = curves(thing)[2].keyframe_points
    assert {point.interpolation for point in points} == {"LINEAR"}
    assert np.diff([point.co.y for point in points]).max() < np.pi
    assert len(points) == 6


def test_every_frame(api):
    thing = keyed({0.5: q_z(0), 12: q_z(170)})
    api.interpolate(thing, keys="EVERY_FRAME")
    assert key_frames(thing) == [0.5, *range(1, 13)]
    assert {p.interpolation for c in curves(thing) for p in c.keyframe_points} == {"LINEAR"}


def test_added_keys_are_generated_and_on_whole_frames(api):
    thing = keyed({0: euler(0, 0, 0), 40: euler(100, 50, 120)}, "XYZ")
    api.interpolate(thing)
    added = key_frames(thing, types={"GENERATED"})
    assert added
    assert all(frame == round(frame) for frame in added)
    assert key_frames(thing) == [0, *added, 40]


@pytest.mark.parametrize(
    "poses",
    [
        [(0, 0, 0), (0, 179, 0)],
        [(0, 0, 0), (0, 90, 0), (0, 170, 0)],
        [(0, 0, 0), (90, 90, 0)],
        [(0, 90, 0), (120, 90, 0)],
        [(10, 60, 0), (170, 61, 180)],
        [(40, 0, 0), (0, 90, 0), (0, 0, 70)],
    ],
)
def test_through_gimbal_lock(api, poses):
    frames = [100 * index for index in range(len(poses))]
    thing = keyed({f: euler(*pose) for f, pose in zip(frames, poses, strict=True)}, "XYZ")
    before = played(thing, frames)
    assert api.interpolate(thing).tolerance_met
    assert slerp_error(thing, frames, before, per_segment=3001) <= TOLERANCE


def test_axis_angle_through_the_rest_pose(api):
    thing = keyed({0: (1.5, 1, 0, 0), 30: (0, 0, 1, 0), 60: (1.5, 0, 0, 2)}, "AXIS_ANGLE")
    before = played(thing, [0, 30, 60])
    api.interpolate(thing)
    assert slerp_error(thing, [0, 30, 60], before, per_segment=3001) <= TOLERANCE


@pytest.mark.parametrize(
    ("poses", "reason"),
    [
        ({0: (-130, -80, -120), 3: (80, 120, 70), 6: (0, 0, 0)}, "gimbal lock"),
        ({0: (0, 0, 0), 40: (0, 0, 3e6)}, "too coarsely"),
        ({0: (0, 0, 0), 0.02: (100, 40, 120)}, "too fast"),
    ],
)
def test_a_missed_tolerance_is_reported_with_its_cause(api, poses, reason):
    thing = keyed({frame: euler(*pose) for frame, pose in poses.items()}, "XYZ")
    report = api.interpolate(thing, method="SMOOTH", tolerance=np.radians(0.01))
    assert not report.tolerance_met
    assert "OVER" in report.summary
    assert reason in report.warnings[0]


@pytest.mark.parametrize("start", [2040, 65530, 100_000])
def test_far_frames(api, start):
    frames = [start, start + 7, start + 20]
    thing = keyed(random_poses(np.random.default_rng(start), "QUATERNION", frames))
    before = played(thing, frames)
    api.interpolate(thing)
    assert slerp_error(thing, frames, before, per_segment=201) <= TOLERANCE


@pytest.mark.parametrize("method", ["SLERP", "SMOOTH", "SQUAD", "NLERP"])
@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ", "ZXY", "AXIS_ANGLE"])
def test_running_twice_equals_running_once(api, mode, method):
    rng = np.random.default_rng(8)
    poses = random_poses(rng, mode, range(0, 1500, 10))
    thing = keyed({frame: 1.5 * pose for frame, pose in poses.items()}, mode)
    api.interpolate(thing, method=method)
    once = snapshot()
    report = api.interpolate(thing, method=method)
    assert snapshot() == rounded_alike(once)
    assert report.direction_changes == 0


def test_a_second_run_follows_an_edited_key(api):
    thing = keyed({0: euler(0, 0, 0), 40: euler(0, 0, 720)}, "XYZ")
    api.interpolate(thing, keys="LINEAR")
    curves(thing)[2].keyframe_points[-1].co.y = np.radians(90)
    api.interpolate(thing)
    assert key_frames(thing) == [0, 40]
    assert degrees_apart(played(thing, subframes(0, 40, 321)), about_z(90 * T)) <= TOLERANCE
