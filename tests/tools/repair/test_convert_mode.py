"""Converting keeps the motion, as Blender plays it."""

from itertools import permutations

import bpy
import numpy as np
import pytest

from support.awkward import EASINGS, INTERPOLATIONS, awkward
from support.judge import (
    TOLERANCE,
    about_z,
    channels,
    degrees_apart,
    in_scene,
    key_frames,
    played,
    snapshot,
    subframes,
)
from support.scenes import (
    EULER_ORDERS,
    MODES,
    action_curves,
    add_cycles,
    assign,
    curves,
    empty,
    euler,
    key,
    keyed,
    new_group,
    push_down,
    q_z,
    random_poses,
    rig,
    select,
    select_keys,
    set_keys,
)

SWING = {0: euler(0, 0, 0), 40: euler(90, 0, 90)}
TIMES = subframes(-5, 45, 801)


def change_by(convert, holder, times=TIMES):
    before = in_scene(holder, times)
    convert()
    return degrees_apart(in_scene(holder, times), before)


@pytest.mark.parametrize(("old", "new"), list(permutations(MODES, 2)))
def test_every_pair_of_modes(ops, old, new):
    thing = keyed(random_poses(np.random.default_rng(2), old, [0, 17, 40]), old)
    assert change_by(lambda: ops.convert_mode(mode=new), thing) <= TOLERANCE
    assert thing.rotation_mode == new
    assert key_frames(thing, types={"KEYFRAME"}) == [0, 17, 40]
    assert not key_frames(thing, types={"GENERATED"})
    assert len(action_curves(thing.animation_data.action)) == len(curves(thing))


def test_few_keys_are_added(api):
    thing = keyed(SWING, "XYZ", interpolation="LINEAR")
    assert change_by(lambda: api.convert_mode(thing), thing) <= TOLERANCE
    assert len(key_frames(thing)) <= 3


@pytest.mark.parametrize(("turn", "frames"), [(2, 2), (180, 2), (360, 4), (720, 6)])
def test_a_spin_survives_converting_interpolating_and_converting_back(api, turn, frames):
    thing = keyed({0: euler(0, 0, 0), 40: euler(0, 0, turn)}, "XYZ", interpolation="LINEAR")
    times = subframes(0, 40)
    api.convert_mode(thing)
    assert len(key_frames(thing)) == frames
    for tool in (api.fix_flips, api.clear_generated, api.interpolate):
        tool(thing)
    assert degrees_apart(played(thing, times), about_z(turn * times / 40)) <= TOLERANCE
    api.convert_mode(thing, mode="XYZ")
    assert channels(thing, [40])[0] == pytest.approx(euler(0, 0, turn), abs=1e-5)


@pytest.mark.parametrize(("turn", "kind"), [(100, "GENERATED"), (720, "BREAKDOWN")])
def test_generated_keys_stay_generated_unless_a_turn_depends_on_them(api, turn, kind):
    thing = keyed({0: euler(0, 0, 0), 8: euler(0, 0, turn)}, "XYZ")
    api.interpolate(thing, keys="EVERY_FRAME")
    api.convert_mode(thing)
    assert key_frames(thing, types={kind}) == list(range(1, 8))


@pytest.mark.random
@pytest.mark.parametrize("seed", range(80))
def test_awkward_curves(api, seed):
    rng = np.random.default_rng(seed)
    thing, frames = awkward(rng, INTERPOLATIONS + EASINGS + ["CONSTANT"])
    mode = rng.choice([each for each in MODES if each != thing.rotation_mode])
    times = subframes(frames[0] - 1, frames[-1] + 30, 3001)
    before = played(thing, times)
    report = api.convert_mode(thing, mode=mode)
    error = degrees_apart(played(thing, times), before)
    assert error <= (TOLERANCE if report.tolerance_met else 1.5 * np.degrees(report.worst_error))
    assert report.tolerance_met or report.warnings


def test_holds_types_selection_and_groups_survive(api):
    armature = rig("Hip")
    bone = armature.pose.bones[0]
    key(bone, {0: q_z(0), 10: q_z(100), 20: -q_z(150), 30: -q_z(30)})
    for curve in curves(bone):
        curve.group = curves(bone)[0].group if curve.array_index else new_group(bone, "Mine")
    set_keys(bone, [10], interpolation="CONSTANT", type="EXTREME")
    select_keys(bone, 30)
    assert change_by(lambda: api.convert_mode(bone, mode="ZXY"), bone) <= TOLERANCE
    assert [curve.group.name for curve in curves(bone)] == ["Mine"] * 3
    for curve in curves(bone):
        points = curve.keyframe_points
        assert [(p.co.x, p.type) for p in points if p.interpolation == "CONSTANT"] == [
            (10, "EXTREME")
        ]
        assert [p.co.x for p in points if p.select_control_point] == [30]
    assert armature.rotation_mode == "XYZ"


def test_one_channel_jumps_while_another_moves(api):
    thing = key(key(empty(mode="XYZ"), {0: 0, 20: 1, 40: 0.5}, index=0), {0: 0, 40: 1}, index=2)
    curves(thing)[0].keyframe_points[0].interpolation = "CONSTANT"
    assert change_by(lambda: api.convert_mode(thing), thing, [*TIMES, 19.99, 19.999]) <= TOLERANCE


def test_dense_linear_keys_stay_linear_and_get_no_more(api):
    steps = np.random.default_rng(0).normal(scale=0.02, size=(40, 3))
    thing = keyed(dict(enumerate(np.cumsum(steps, axis=0))), "ZYX", interpolation="LINEAR")
    assert change_by(lambda: api.convert_mode(thing), thing) <= TOLERANCE
    assert [p.interpolation for p in curves(thing)[0].keyframe_points] == ["LINEAR"] * 40


@pytest.mark.parametrize("mode", ["QUATERNION", "ZXY", "AXIS_ANGLE"])
@pytest.mark.parametrize("repeat", ["REPEAT", "MIRROR", "REPEAT_OFFSET"])
def test_cycles_go_on_as_before(api, repeat, mode):
    thing = keyed({0: euler(20, 0, 0), 20: euler(50, 10, 170), 40: euler(20, 0, 360)}, "XYZ")
    add_cycles(thing, repeat)
    times = subframes(-90, 130, 900)
    assert change_by(lambda: api.convert_mode(thing, mode=mode), thing, times) <= TOLERANCE


def test_an_offset_that_the_new_mode_cannot_repeat_is_refused(api):
    thing = keyed({0: euler(0, 0, 0), 40: euler(0, 0, 90)}, "XYZ")
    add_cycles(thing, "REPEAT_OFFSET")
    with pytest.raises(api.QuatRigError, match="Repeat with Offset"):
        api.convert_mode(thing)
    assert change_by(lambda: api.convert_mode(thing, mode="ZYX"), thing, 9 * TIMES) <= TOLERANCE


@pytest.mark.parametrize(
    ("mode", "last"), [("QUATERNION", 250), ("ZYX", 2000), ("AXIS_ANGLE", 2000)]
)
def test_an_endless_spin(api, mode, last):
    thing = keyed({0: euler(0, 0, 0), 40: euler(0, 0, 90)}, "XYZ", interpolation="LINEAR")
    for curve in curves(thing):
        curve.extrapolation = "LINEAR"
    times = subframes(0, last)
    report = api.convert_mode(thing, mode=mode)
    assert degrees_apart(played(thing, times), about_z(times * 90 / 40)) <= TOLERANCE
    assert any("to 250, and holds" in each for each in report.warnings) == (mode == "QUATERNION")


def test_curves_that_mean_the_same_in_the_new_order_are_left_alone(api):
    thing = key(key(empty(mode="XYZ"), {0: 9, 40: 20}, index=2), {5: 0, 9: 1}, index=1)
    set_keys(thing, interpolation="ELASTIC")
    before = snapshot()
    assert change_by(lambda: api.convert_mode(thing, mode="YZX"), thing) < 1e-4
    assert (snapshot(), thing.rotation_mode) == (before, "YZX")


@pytest.mark.parametrize("easing", ["AUTO", "EASE_IN", "EASE_IN_OUT"])
@pytest.mark.parametrize("interpolation", ["BOUNCE", "ELASTIC", "BACK", "EXPO"])
def test_easings(api, interpolation, easing):
    thing = keyed({0: euler(0, 0, 0), 20: euler(40, 0, 170)}, "XYZ")
    set_keys(thing, interpolation=interpolation, easing=easing)
    before = played(thing, subframes(0, 20, 8001))
    assert api.convert_mode(thing).tolerance_met
    assert degrees_apart(played(thing, subframes(0, 20, 8001)), before) <= TOLERANCE


@pytest.mark.parametrize("axis", range(3))
def test_best_euler_keeps_a_full_turn_off_the_middle_axis(api, axis):
    thing = keyed({0: (0, *np.eye(3)[axis]), 40: (7, *np.eye(3)[axis])}, "AXIS_ANGLE")
    assert change_by(lambda: api.convert_mode(thing, mode="BEST_EULER"), thing) <= TOLERANCE
    assert thing.rotation_mode[1] != "XYZ"[axis]
    assert not api.convert_mode(thing, mode="BEST_EULER").edited


def test_best_euler_is_the_best(api):
    thing = keyed(random_poses(np.random.default_rng(11), "QUATERNION", [0, 20, 40]))
    poses = played(thing, TIMES)
    middles = {order: np.abs(poses.as_euler(order.lower())[:, 1]).max() for order in EULER_ORDERS}
    api.convert_mode(thing, mode="BEST_EULER")
    assert thing.rotation_mode == min(middles, key=middles.get)


@pytest.mark.parametrize("mode", ["QUATERNION", "YZX"])
@pytest.mark.parametrize("animated", [False, True])
def test_the_pose_and_the_delta_are_converted(api, animated, mode):
    thing = empty(mode="XYZ")
    thing.rotation_euler, thing.delta_rotation_euler = (0.3, 1, -2), (1, 0.5, 0.2)
    thing.delta_rotation_quaternion = q_z(77)
    if animated:
        key(thing, SWING, "delta_rotation_euler")
    with pytest.raises(api.QuatRigError, match="no delta rotation"):
        bpy.context.scene.frame_set(20) or api.convert_mode(thing, mode="AXIS_ANGLE")
    assert change_by(lambda: api.convert_mode(thing, mode=mode), thing) <= TOLERANCE


def test_every_action_is_converted(api):
    armature = rig("Hip", "Knee")
    bone, actions = armature.pose.bones[1], []
    for seed in range(3):
        key(bone, random_poses(np.random.default_rng(seed), "QUATERNION", [0, 40]))
        actions.append(armature.animation_data.action)
        if seed == 0:
            push_down(armature)
        elif seed == 1:
            armature.animation_data.action = None
    before = [played(bone, TIMES, action) for action in actions]
    with pytest.raises(api.QuatRigError, match="set Actions to All"):
        api.convert_mode(bone, mode="XYZ", actions="ACTIVE")
    api.convert_mode(armature, mode="XYZ")
    for action, old in zip(actions, before, strict=True):
        assert degrees_apart(played(bone, TIMES, action), old) <= TOLERANCE


def test_users_of_one_action_are_converted_together_or_not_at_all(api):
    first, second = keyed(SWING, "XYZ"), empty("Second", "XYZ")
    assign(second, first.animation_data.action)
    with pytest.raises(api.QuatRigError, match="also animate Second"):
        api.convert_mode(first)
    assert change_by(lambda: api.convert_mode([first, second]), second) <= TOLERANCE


def read_by_driver(thing, kind):
    variable = empty("Reader").driver_add("location", 0).driver.variables.new()
    variable.type = kind
    read = variable.targets[0]
    read.id, read.data_path, read.transform_type = thing, "rotation_euler[2]", "ROT_Z"


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda thing: thing.driver_add("rotation_euler", 1), "driver controls"),
        (lambda thing: thing.driver_add("rotation_quaternion", 1), "driver controls"),
        (lambda thing: read_by_driver(thing, "SINGLE_PROP"), "driver on Reader"),
        (lambda thing: read_by_driver(thing, "TRANSFORMS"), "Auto Euler"),
        (lambda thing: curves(thing)[0].modifiers.new("NOISE"), "NOISE"),
        (lambda thing: setattr(curves(thing)[0], "lock", True), "locked"),
        (lambda thing: thing.keyframe_insert("rotation_mode"), "keys its rotation mode"),
    ],
)
def test_nothing_is_left_dead(api, spoil, reason):
    good, bad = keyed(SWING, "XYZ", "Good"), keyed(SWING, "XYZ", "Bad")
    spoil(bad)
    before = snapshot()["BadAction"]
    (skipped,) = api.convert_mode([good, bad]).skipped
    assert (skipped.name, reason in skipped.reason) == ("Bad", True)
    assert (good.rotation_mode, bad.rotation_mode) == ("QUATERNION", "XYZ")
    assert snapshot()["BadAction"] == before


def test_a_constraint_keeps_its_euler_order(ops):
    thing = keyed(random_poses(np.random.default_rng(1), "ZXY", [0, 40]), "ZXY")
    limit = thing.constraints.new("LIMIT_ROTATION")
    limit.use_limit_y, limit.min_y, limit.max_y = True, -0.1, 0.1
    select(thing)
    assert change_by(lambda: ops.convert_mode(tolerance=1e-4), thing) <= TOLERANCE


def test_unused_keys_of_the_new_mode_are_replaced_with_a_word(api):
    thing = key(keyed(SWING, "XYZ"), {3: q_z(70)}, "rotation_quaternion")
    before = played(thing, TIMES)
    assert "unused keys on rotation_quaternion are replaced" in api.convert_mode(thing).warnings[0]
    assert degrees_apart(played(thing, TIMES), before) <= TOLERANCE
