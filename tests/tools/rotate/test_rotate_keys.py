"""Rotate on whole animations."""

import bpy
import numpy as np
import pytest

from support.awkward import EASINGS, INTERPOLATIONS, awkward
from support.judge import (
    TOLERANCE,
    channels,
    degrees_apart,
    key_frames,
    played,
    snapshot,
    subframes,
    world_matrices,
)
from support.scenes import (
    MODES,
    assign,
    curves,
    empty,
    euler,
    key,
    keyed,
    push_down,
    q_z,
    random_poses,
    rig,
    set_keys,
)
from support.turning import AXIS, PIVOT, about, awkward_child, world_turn

STEP = {"axis": AXIS, "angle": np.radians(70), "apply_to": "KEYS"}
AROUND = {**STEP, "pivot": "CUSTOM", "pivot_point": PIVOT}
TURN = world_turn(about(AXIS, 70), PIVOT)
WALK = {0: (0, 0, 0), 12: (1, 3, 0.5), 40: (4, 2, 0)}
TIMES = subframes(-5, 45, 151)


def walking(holder):
    key(holder, random_poses(np.random.default_rng(5), holder.rotation_mode, [0, 15, 40]))
    return key(holder, WALK, "location")


@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR", "CONSTANT", "BOUNCE"])
def test_quaternion_keys_and_root_motion_turn_exactly(api, interpolation):
    child = walking(awkward_child("QUATERNION"))
    set_keys(child, interpolation=interpolation)
    before = world_matrices(child, TIMES)
    report = api.rotate(child, **AROUND)
    assert (report.keys_after, report.worst_error) == (report.keys_before, None)
    for curve in curves(child) + curves(child, name="location"):
        curve.update()
    assert world_matrices(child, TIMES) == pytest.approx(TURN @ before, abs=1e-4)


@pytest.mark.parametrize("mode", MODES[1:])
def test_other_modes_go_through_the_fitter(ops, mode):
    child = walking(awkward_child(mode))
    before, poses = world_matrices(child, TIMES), played(child, TIMES)
    ops.rotate(**AROUND)
    assert world_matrices(child, TIMES) == pytest.approx(
        TURN @ before, abs=4 * np.radians(TOLERANCE)
    )
    turns = played(child, TIMES) * poses.inv()
    assert degrees_apart(turns, (played(child, [0]) * poses[15].inv())[0]) <= TOLERANCE


@pytest.mark.random
@pytest.mark.parametrize("space", ["WORLD", "LOCAL"])
@pytest.mark.parametrize("seed", range(25))
def test_awkward_curves(api, seed, space):
    thing, frames = awkward(np.random.default_rng(seed), INTERPOLATIONS + EASINGS)
    times = subframes(frames[0] - 1, frames[-1] + 30, 2001)
    before, step = played(thing, times), about(AXIS, 70)
    report = api.rotate(thing, **STEP, space=space)
    error = degrees_apart(
        played(thing, times), step * before if space == "WORLD" else before * step
    )
    assert error <= (TOLERANCE if report.tolerance_met else 1.5 * np.degrees(report.worst_error))


def test_a_turn_about_the_last_euler_axis_only_adds_to_it(api):
    thing = keyed({0: euler(0, 0, 0), 40: euler(50, 70, 720)}, "XYZ", interpolation="ELASTIC")
    before = channels(thing, TIMES)
    api.rotate(thing, apply_to="KEYS")
    assert channels(thing, TIMES) == pytest.approx(before + euler(0, 0, 90), abs=1e-5)
    assert key_frames(thing) == [0, 40]


def test_location_channels_on_different_frames(api):
    thing = key(key(empty(), {0: 0, 40: 5}, "location", 0), {5: 1, 13: -1, 30: 2}, "location", 1)
    before = world_matrices(thing, TIMES)
    assert api.rotate(thing, **AROUND).tolerance_met
    assert world_matrices(thing, TIMES) == pytest.approx(
        TURN @ before, abs=5 * np.radians(TOLERANCE)
    )


def test_a_walk_cycle_heads_another_way_from_where_it_stands(api):
    thing = key(key(empty(), {0: 0, 20: 2}, "location", 1), {0: 1, 5: 1.2, 10: 1}, "location", 2)
    forward, bob = curves(thing, name="location")
    forward.modifiers.new("CYCLES").mode_after = "REPEAT_OFFSET"
    bob.modifiers.new("CYCLES")
    times = subframes(0, 90, 91)
    before = world_matrices(thing, times)
    bpy.context.scene.frame_set(10)
    api.rotate(thing, apply_to="KEYS")
    turn = world_turn(about([0, 0, 1], 90), np.array([0, 1, 0]))
    assert world_matrices(thing, times) == pytest.approx(turn @ before, abs=1e-5)


def test_a_local_axis_through_an_outside_pivot_is_one_fixed_line(api):
    thing = walking(empty())
    before = world_matrices(thing, TIMES)
    axis = world_matrices(thing, [7])[0, :3, :3] @ AXIS
    api.rotate(thing, **AROUND, space="LOCAL")
    assert world_matrices(thing, TIMES) == pytest.approx(
        world_turn(about(axis, 70), PIVOT) @ before, abs=1e-4
    )


def test_a_root_bone_takes_its_rig_along(api):
    armature = rig("Root", "Tip")
    tip = [walking(bone) for bone in armature.pose.bones][1]
    before = world_matrices(tip, TIMES)
    api.rotate(armature.pose.bones, **AROUND)
    assert world_matrices(tip, TIMES) == pytest.approx(TURN @ before, abs=1e-4)


def test_strips_need_all_actions(api):
    thing = walking(empty())
    push_down(thing)
    before, keys = world_matrices(thing, TIMES), snapshot()
    with pytest.raises(api.QuatRigError, match="set Actions to All"):
        api.rotate(thing, **AROUND)
    assert snapshot() == keys
    api.rotate(thing, **AROUND, actions="ALL")
    assert world_matrices(thing, TIMES) == pytest.approx(TURN @ before, abs=1e-4)


def test_shared_keys_turn_once(api):
    first, second = keyed({0: q_z(0), 40: q_z(50)}), empty("Second")
    assign(second, first.animation_data.action)
    assert "shares its keys" in api.rotate([first, second], apply_to="KEYS").skipped[0].reason
    assert channels(second, [0])[0] == pytest.approx(q_z(90))


def test_a_locked_location_keeps_the_rotation_from_turning_alone(api):
    thing = walking(empty())
    curves(thing, name="location")[0].lock = True
    before = snapshot()
    with pytest.raises(api.QuatRigError, match="locked"):
        api.rotate(thing, **AROUND)
    assert snapshot() == before
