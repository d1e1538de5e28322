"""Mirror Pose and Mirror Action, judged by the bone matrices that Blender evaluates."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.commands import run_json, save
from support.judge import (
    channels,
    degrees_apart,
    played,
    snapshot,
    subframes,
    world_matrices,
)
from support.mirroring import FLIP_X, armature, biped, householder, movements, twin_names
from support.scenes import (
    MODES,
    action_curves,
    add_cycles,
    assign,
    curves,
    euler,
    key,
    push_down,
    q_z,
    random_poses,
    select_bones,
    set_keys,
)
from support.turning import edit_bone, posed

TIMES = subframes(-3, 43, 181)
TWINS = {"Thigh.L": "Thigh.R", "Thigh.R": "Thigh.L", "Shin.L": "Shin.R", "Shin.R": "Shin.L"}
THIRTY_ABOUT_X = (np.cos(np.radians(15)), np.sin(np.radians(15)), 0, 0)


def assert_mirrored(after, before, twins=TWINS, mirror=FLIP_X, slack=5e-5):
    for name, found in after.items():
        assert found == pytest.approx(mirror @ before[twins.get(name, name)] @ mirror, abs=slack), (
            name
        )


def animated(rig, modes=("QUATERNION",), names=None):
    for number, bone in enumerate(rig.pose.bones):
        bone.rotation_mode = modes[number % len(modes)]
        if names is None or bone.name in names:
            rng = np.random.default_rng(number)
            key(bone, random_poses(rng, bone.rotation_mode, [0, 10 + number, 40]))
            key(bone, {frame: rng.uniform(-0.3, 0.3, 3) for frame in (0, 25, 40)}, "location")
            key(bone, {0: (1, 1, 1), 40: (1 + number / 9,) * 3}, "scale")
    return rig


@pytest.mark.parametrize(
    ("roll", "expected"),
    [(0, THIRTY_ABOUT_X), (180, (0.965926, -0.258819, 0, 0)), (90, (0.965926, 0, 0, 0.258819))],
)
def test_the_worked_twins(ops, roll, expected):
    rig = armature(
        {
            "L": (None, (1, 0, 0), (1, 1, 0), 0),
            "R": (None, (-1, 0, 0), (-1, 1, 0), np.radians(roll)),
        }
    )
    rig.pose.bones["L"].rotation_quaternion = THIRTY_ABOUT_X
    assert ops.mirror_pose() == {"FINISHED"}
    assert rig.pose.bones["R"].rotation_quaternion[:] == pytest.approx(expected, abs=1e-6)
    assert rig.pose.bones["L"].rotation_quaternion[:] == pytest.approx((1, 0, 0, 0))


def test_the_worked_centre_bone(ops):
    bone = armature({"Spine": (None, (0, 0, 0), (0, 1, 0), np.radians(45))}).pose.bones[0]
    bone.rotation_quaternion = THIRTY_ABOUT_X
    ops.mirror_pose()
    assert bone.rotation_quaternion[:] == pytest.approx((0.965926, 0, 0, 0.258819), abs=1e-6)


@pytest.mark.parametrize("names", ["{part}.{side}", "b_{side}{part}_0{n}", "Bone{n}"])
@pytest.mark.parametrize("axis", range(3))
def test_any_names_axis_rolls_and_modes(api, axis, names):
    rig = biped(names=names, axis=axis)
    edit_bone(rig, rig.pose.bones[1].name, use_local_location=False)
    rest = movements(rig)
    api.mirror_pose(rig)
    assert_mirrored(movements(rig), rest, {}, np.eye(4))
    for number, bone in enumerate(rig.pose.bones):
        posed(bone, MODES[number], number).scale = (1 + number / 9,) * 3
    before = movements(rig)
    report = api.mirror_pose(rig)
    assert (len(report.pairs), report.warnings) == (2, ())
    assert_mirrored(movements(rig), before, twin_names(report), householder(np.eye(3)[axis]))
    api.mirror_pose(rig)
    assert_mirrored(movements(rig), before, {}, np.eye(4))


def test_scale_follows_the_axes_and_switches_swap(api):
    rig = armature(
        {"L": (None, (1, 0, 0), (1, 1, 0), 0), "R": (None, (-1, 0, 0), (-1, 1, 0), np.pi / 2)}
    )
    left, right = rig.pose.bones
    left.scale, left["ik"], right["ik"] = (2, 3, 4), 1.0, 0.0
    before = movements(rig)
    api.mirror_pose(rig)
    assert_mirrored(movements(rig), before, {"L": "R", "R": "L"})
    assert (left["ik"], right["ik"]) == (0, 1)
    key(right, {0: (1, 1, 1)}, "scale").keyframe_insert('["ik"]')
    api.mirror_action(rig)
    paths = {curve.data_path for curve in action_curves(rig.animation_data.action)}
    assert paths == {'pose.bones["L"].scale', 'pose.bones["L"]["ik"]'}


def test_a_one_sided_bone_is_named_and_left(api):
    rig = armature(
        {"Spine": (None, (0, 0, 0), (0, 0, 1), 0), "Sword": ("Spine", (1, 0, 1), (1, 1, 1), 0)}
    )
    rig.pose.bones["Sword"].rotation_quaternion = q_z(40)
    assert "Sword" in api.mirror_pose(rig, axis="X").warnings[0]
    assert rig.pose.bones["Sword"].rotation_quaternion[:] == pytest.approx(q_z(40))


@pytest.mark.parametrize(
    ("rolls", "mode"), [(None, "QUATERNION"), (0.7, "ZXY"), (0.7, "AXIS_ANGLE")]
)
def test_an_action_is_mirrored_exactly_and_twice_restores_it(api, rolls, mode):
    rig = animated(biped(rolls), [mode])
    before = movements(rig, TIMES)
    report = api.mirror_action(rig)
    assert (report.keys_after, report.worst_error) == (report.keys_before, None)
    assert_mirrored(movements(rig, TIMES), before)
    api.mirror_action(rig)
    assert_mirrored(movements(rig, TIMES), before, {}, np.eye(4))


def test_twins_in_different_modes(api):
    rig = animated(biped(), ["XYZ", "QUATERNION", "ZXY", "AXIS_ANGLE", "QUATERNION"])
    before = movements(rig, TIMES)
    assert api.mirror_action(rig).worst_error <= np.radians(0.01)
    assert_mirrored(movements(rig, TIMES), before, slack=2e-3)


def test_a_twin_without_keys_and_a_missing_channel(api):
    rig = animated(biped(), names=["Thigh.L"])
    posed(rig.pose.bones["Thigh.R"], "XYZ")
    key(posed(rig.pose.bones["Shin.R"], "QUATERNION"), {0: 0.1, 30: 0.9}, index=2)
    before = movements(rig, TIMES)
    api.mirror_action(rig)
    assert_mirrored(movements(rig, TIMES), before, slack=1e-3)
    assert not curves(rig.pose.bones["Thigh.L"])


def test_a_copy_keeps_the_original(ops, tmp_path):
    rig = animated(biped())
    before, keys = movements(rig, TIMES), snapshot()["RigAction"]
    ops.mirror_action(copy=True)
    assert rig.animation_data.action.name == "RigAction Mirror"
    assert_mirrored(movements(rig, TIMES), before)
    bpy.ops.wm.open_mainfile(filepath=str(save(tmp_path / "copy.blend")))
    assert snapshot()["RigAction"] == keys


def test_the_armatures_own_motion_and_strips(api):
    rig = animated(biped())
    key(rig, {0: euler(90, 0, 90), 40: euler(80, 10, 150)})
    key(rig, {0: (1, 2, 0), 40: (5, 4, 1)}, "location")
    push_down(rig)
    rest = [np.linalg.inv(rig.data.bones[name].matrix_local) for name in ("Shin.L", "Shin.R")]
    before = world_matrices(rig.pose.bones["Shin.L"], TIMES) @ rest[0]
    api.mirror_action(rig, actions="ALL")
    after = world_matrices(rig.pose.bones["Shin.R"], TIMES) @ rest[1]
    assert after == pytest.approx(householder((0, 1, 0), (1, 2, 0)) @ before @ FLIP_X, abs=1e-4)


@pytest.mark.parametrize("cycles", [False, True])
@pytest.mark.parametrize(
    ("selected", "direction"),
    [("R", "AUTO"), ("L", "AUTO"), ("R", "TO_SELECTED"), ("L", "FROM_SELECTED")],
)
def test_one_legs_walk_from_the_other(ops, selected, direction, cycles):
    rig = biped()
    left = rig.pose.bones["Thigh.L"]
    key(left, {0: q_z(0), 7: q_z(100), 19: q_z(230), 40: q_z(360)})
    key(left, {0: (0, 0, 0), 13: (0, 0.5, 0.2), 40: (0, 2, 0)}, "location")
    if cycles:
        add_cycles(left)
        for curve in curves(left, name="location"):
            curve.modifiers.new("CYCLES").mode_before = "REPEAT_OFFSET"
    times = subframes(0, 40, 161)[:-1]
    before, source = movements(rig, (times - 10) % 40)["Thigh.L"], channels(left, times)
    select_bones(rig, f"Thigh.{selected}")
    ops.mirror_action(cycle_offset=0.25, direction=direction)
    stride = np.array(left.bone.matrix_local)[:3, 1] * 2
    before[:, :3, 3] += np.outer(0.25 - (times < 10), stride)
    assert movements(rig, times)["Thigh.R"] == pytest.approx(FLIP_X @ before @ FLIP_X, abs=1e-4)
    assert (channels(left, times) == source).all()


@pytest.mark.parametrize("copy", [False, True])
def test_one_locked_curve_stops_the_whole_action(api, copy):
    rig = animated(biped())
    curves(rig.pose.bones["Shin.R"])[0].lock = True
    before = snapshot()
    with pytest.raises(api.QuatRigError, match=r"Shin\.R, its curves are locked"):
        api.mirror_action(rig, copy=copy)
    assert snapshot() == before
    assert not rig.animation_data.action.use_fake_user


def test_on_the_command_line(command, tmp_path):
    before = movements(animated(biped()), TIMES)
    path = save(tmp_path / "rig.blend")
    report = run_json(command, "mirror-action", path, "--in-place", "--copy")
    assert report["pairs"] == [["Shin.L", "Shin.R"], ["Thigh.L", "Thigh.R"]]
    assert_mirrored(movements(bpy.data.objects["Rig"], TIMES), before)
    assert (
        len(run_json(command, "mirror-pose", path, "--in-place", "--bone", "Hips")["edited"]) == 1
    )
    assert "no camera" in command("mirror-camera", path, "--in-place")[2]


@pytest.mark.parametrize("anonymous", [False, True])
@pytest.mark.parametrize(
    ("name", "pairs"), [("cmu_12_01_walk.bvh", 12), ("Fox.glb", 7), ("robot.blend", 18)]
)
def test_real_rigs(api, open_real_file, name, pairs, anonymous):
    open_real_file(name)
    rig = next(each for each in bpy.data.objects if each.pose)
    if name == "robot.blend":
        assign(rig, bpy.data.actions["Robot_Punch"])
    bones = list(rig.pose.bones)
    named = twin_names(api.mirror_pose(rig))
    twins = [bones.index(rig.pose.bones[named.get(bone.name, bone.name)]) for bone in bones]
    for number, bone in enumerate(bones if anonymous else ()):
        bone.name = f"{number} joint"
    times = subframes(*rig.animation_data.action.frame_range, 97)
    before = movements(rig, times)
    report = api.mirror_action(rig)
    assert (len(report.pairs), report.notes) == (pairs, ())
    after, flip = movements(rig, times), FLIP_X[:3, :3]

    def own_turn(found, bone):
        parent = found[bone.parent.name] if bone.parent else np.eye(4)
        return (np.linalg.inv(parent) @ found[bone.name])[:, :3, :3]

    for bone, twin in zip(bones, twins, strict=True):
        # IK solves the legs, which differ a little between the sides.
        slack = 3 if any(each.constraints for each in (bone, *bone.children)) else 0.01
        turns = own_turn(after, bone), flip @ own_turn(before, bones[twin]) @ flip
        assert degrees_apart(*map(Rotation.from_matrix, turns)) <= slack, bone.name


@pytest.mark.parametrize("tolerance", [0.01, 0.2])
@pytest.mark.parametrize("modes", [("ZXY", "ZXY"), ("XYZ", "YZX")])
def test_dense_euler_keys_keep_the_tolerance_between_frames(api, modes, tolerance):
    """They speed up, so that some segments can be straight and others cannot, and cross a pole."""
    rig, frames = biped(), np.arange(300.0)
    left, right = (rig.pose.bones[f"Thigh.{side}"] for side in "LR")
    left.rotation_mode, right.rotation_mode = modes
    turned = (frames / 60) ** 2
    angles = np.stack([turned, 2 * np.sin(turned), -0.7 * turned], axis=1)
    key(left, dict(zip(frames, angles, strict=True)))
    set_keys(left, interpolation="LINEAR")
    times = subframes(0, 299, 1197)
    rests = [Rotation.from_matrix(np.array(b.bone.matrix_local)[:3, :3]) for b in (left, right)]
    before = (rests[0] * played(left, times) * rests[0].inv()).as_rotvec() * (1, -1, -1)
    report = api.mirror_action(rig, tolerance=np.radians(tolerance))
    after = rests[1] * played(right, times) * rests[1].inv()
    assert report.tolerance_met
    assert degrees_apart(after, Rotation.from_rotvec(before)) <= np.degrees(report.worst_error)
    assert report.keys_after < 1.1 * report.keys_before
