"""Smooth and Squad, and loops."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.judge import (
    TOLERANCE,
    about_z,
    as_wxyz,
    degrees_apart,
    in_scene,
    played,
    slerp_between,
    subframes,
    velocity,
)
from support.scenes import add_cycles, curves, euler, key, keyed, q_z, random_poses, set_keys

STEP = 1 / 64


def velocity_jump(thing, before, after=None):
    """The difference between the velocities on two sides of a key, extrapolated to it."""

    def limit(frame, step):
        return 1.5 * velocity(thing, frame, frame + step) - 0.5 * velocity(
            thing, frame + step, frame + 2 * step
        )

    return np.linalg.norm(limit(before, -STEP) - limit(before if after is None else after, STEP))


def turned_about_z(thing, frames):
    return np.degrees(np.unwrap(played(thing, frames).as_rotvec()[:, 2]))


@pytest.mark.parametrize("mode", ["QUATERNION", "YXZ", "AXIS_ANGLE"])
def test_smooth_has_no_jump_in_velocity_where_slerp_has(api, mode):
    frames = [0, 12, 50, 70, 130]
    thing = keyed(random_poses(np.random.default_rng(1), mode, frames), mode)
    poses = played(thing, frames)
    api.interpolate(thing)
    assert max(velocity_jump(thing, frame) for frame in frames[1:-1]) > 2
    api.interpolate(thing, method="SMOOTH")
    inner = [point.co.x for point in curves(thing)[0].keyframe_points][1:-1]
    assert max(velocity_jump(thing, frame) for frame in inner) < 0.02
    assert degrees_apart(played(thing, frames), poses) < 1e-4


@pytest.mark.parametrize("frames", [[0, 40], [0, 3, 40], [0, 1, 2, 30, 31.5, 70, 75]])
def test_a_steady_turn_stays_steady(api, frames):
    def steady(times):
        spin = Rotation.from_rotvec(np.outer(np.radians(4) * np.array(times), [0.6, 0, 0.8]))
        return Rotation.from_rotvec([0.3, 1, -0.4]) * spin

    thing = keyed(dict(zip(frames, as_wxyz(steady(frames)), strict=True)))
    api.interpolate(thing, method="SMOOTH")
    times = subframes(0, frames[-1])
    assert degrees_apart(played(thing, times), steady(times)) <= TOLERANCE


def test_smooth_follows_steady_acceleration_between_uneven_keys(api):
    thing = keyed({frame: q_z(frame + 0.03 * frame**2) for frame in (0, 7, 30, 40, 60)})
    api.interpolate(thing, method="SMOOTH")
    times = subframes(0, 60)
    assert degrees_apart(played(thing, times), about_z(times + 0.03 * times**2)) <= TOLERANCE


def test_no_overshoot_into_or_out_of_a_hold(api):
    thing = keyed({0: q_z(0), 10: q_z(0), 20: q_z(90), 30: q_z(90)})
    api.interpolate(thing, method="SMOOTH")
    assert degrees_apart(played(thing, subframes(0, 10)), about_z(0)) < 1e-4
    assert degrees_apart(played(thing, subframes(20, 30)), about_z(90)) < 1e-4
    assert np.diff(turned_about_z(thing, subframes(0, 30))).min() > -1e-4


def test_no_overshoot_of_a_slow_segment_or_an_extreme(api):
    thing = keyed({0: q_z(0), 5: q_z(100), 45: q_z(102), 55: q_z(20)})
    api.interpolate(thing, method="SMOOTH")
    assert turned_about_z(thing, subframes(0, 55, 551)).max() <= 102 + TOLERANCE


def test_smooth_is_local(api):
    poses = random_poses(np.random.default_rng(2), "QUATERNION", range(0, 80, 10))
    first, second = keyed(poses), keyed(poses | {70: q_z(33)}, name="Other")
    api.interpolate([first, second], method="SMOOTH")
    times = subframes(0, 50)
    assert degrees_apart(played(first, times), played(second, times)) < 1e-4


def test_squad_is_shoemakes(api):
    steps = Rotation.from_rotvec(np.random.default_rng(5).uniform(-0.8, 0.8, (5, 3)))
    poses = [Rotation.identity()]
    for step in steps:
        poses.append(poses[-1] * step)
    thing = keyed({10 * index: as_wxyz(pose) for index, pose in enumerate(poses)})
    api.interpolate(thing, method="SQUAD")

    def inner(i):
        if i in (0, len(poses) - 1):
            return poses[i]
        logs = [(poses[i].inv() * poses[j]).as_rotvec() for j in (i - 1, i + 1)]
        return poses[i] * Rotation.from_rotvec(-sum(logs) / 4)

    for frame in subframes(0, 49.9, 150):
        i, t = int(frame // 10), frame % 10 / 10
        outer, between = (
            slerp_between(poses[i], poses[i + 1], t),
            slerp_between(inner(i), inner(i + 1), t),
        )
        expected = slerp_between(outer, between, 2 * t * (1 - t))
        assert degrees_apart(played(thing, [frame]), expected) <= TOLERANCE


@pytest.mark.parametrize("method", ["SMOOTH", "SQUAD"])
def test_splines_keep_typed_turns(api, method):
    thing = keyed({0: euler(0, 0, 0), 20: euler(0, 0, 720), 40: euler(0, 0, 1440)}, "XYZ")
    api.interpolate(thing, method=method)
    times = subframes(0, 40)
    assert degrees_apart(played(thing, times), about_z(36 * times)) <= TOLERANCE


@pytest.mark.parametrize("method", ["SMOOTH", "SQUAD"])
def test_cyclic_closes_the_loop(api, method):
    poses = random_poses(np.random.default_rng(4), "QUATERNION", [0, 20, 40])
    thing = keyed(poses | {60: poses[0]})
    api.interpolate(thing, method=method)
    assert velocity_jump(thing, 60, 0) > 1
    assert not api.interpolate(thing, method=method, cyclic=True).warnings
    assert velocity_jump(thing, 60, 0) < 0.02


@pytest.mark.parametrize("repeat", ["REPEAT", "REPEAT_OFFSET"])
@pytest.mark.parametrize("method", ["SLERP", "SMOOTH"])
def test_a_loop_that_ends_on_the_opposite_sign_repeats(api, method, repeat):
    thing = keyed({0: q_z(0), 10: q_z(120), 20: q_z(240), 30: q_z(0)})
    add_cycles(thing, repeat)
    api.interpolate(thing, method=method, cyclic=True)
    times = subframes(-60, 120, 721)
    assert degrees_apart(in_scene(thing, times), about_z(12 * times)) <= TOLERANCE


def test_an_euler_spin_keeps_its_offset(api):
    thing = keyed({0: euler(0, 0, 0), 10: euler(0, 0, 100)}, "XYZ")
    add_cycles(thing, "REPEAT_OFFSET")
    assert not api.interpolate(thing, method="SMOOTH", cyclic=True).warnings
    times = subframes(-30, 60)
    assert degrees_apart(played(thing, times), about_z(10 * times)) <= TOLERANCE


def test_a_channel_that_starts_to_move_loops_with_the_others(api):
    thing = key(keyed({}, "XYZ"), {0: 0, 20: 1.2, 40: 0}, index=0)
    add_cycles(key(thing, {0: 0, 20: 1.2, 40: 0}, index=2))
    api.interpolate(thing)
    times = subframes(0, 40, 161)
    assert len(curves(thing)) == 3
    assert degrees_apart(played(thing, times + 80), played(thing, times)) < 1e-3


def test_a_loop_that_does_not_close_is_reported(api):
    report = api.interpolate(keyed({0: q_z(0), 10: q_z(50)}), method="SMOOTH", cyclic=True)
    assert "the loop will jump" in report.warnings[0]


def test_smooth_comes_to_rest_at_a_constant_key(api):
    thing = keyed({0: q_z(0), 10: q_z(60), 20: q_z(120), 30: q_z(150)})
    set_keys(thing, [10], interpolation="CONSTANT")
    api.interpolate(thing, method="SMOOTH")
    assert velocity_jump(thing, 10) < 0.02
    assert degrees_apart(played(thing, subframes(10, 19.99)), about_z(60)) < 1e-4
