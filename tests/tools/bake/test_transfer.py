"""Transfer, judged by how the bones of both armatures deform the world."""

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Quaternion
from scipy.spatial.transform import Rotation

from support.baking import key_count, seen
from support.judge import snapshot, subframes
from support.scenes import action_curves, add_cycles, assign, curves, empty, key, push_down, select
from support.state import differences, state

TIMES = subframes(1, 20, 14)
BONES = {
    "Hips": (None, (0, 0, 1), (0, 0, 1.2)),
    "Chest": ("Hips", (0, 0.05, 1.2), (0, 0, 1.5)),
    "Arm": ("Chest", (0.2, 0, 1.5), (0.6, 0, 1.5)),
    "Hand": ("Arm", (0.6, 0, 1.5), (0.7, -0.05, 1.5)),
    "Leg": ("Hips", (-0.1, 0, 1), (-0.1, -0.1, 0.1)),
}


def figure(name, spell=str):
    armature = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    bpy.context.scene.collection.objects.link(armature)
    select(armature)
    bpy.ops.object.mode_set(mode="EDIT")
    for own, (parent, head, tail) in BONES.items():
        bone = armature.data.edit_bones.new(spell(own))
        bone.head, bone.tail = head, tail
        bone.parent = parent and armature.data.edit_bones[spell(parent)]
    bpy.ops.object.mode_set(mode="OBJECT")
    return armature


def rolled(armature):
    select(armature)
    bpy.ops.object.mode_set(mode="EDIT")
    for bone, roll in zip(armature.data.edit_bones, np.random.default_rng(0).uniform(-3, 3, 99)):  # noqa: B905
        bone.roll = roll
    bpy.ops.object.mode_set(mode="OBJECT")
    return armature


def acting(armature, seed=0):
    rng = np.random.default_rng(seed)
    for bone in armature.pose.bones:
        key(bone, {frame: (1, *rng.normal(0, 0.3, 3)) for frame in (1, 8, 20)})
    key(armature.pose.bones[0], {1: (0, 0, 0), 20: (1, 0.2, 2)}, "location")
    key(armature.pose.bones[1], {1: (1, 1, 1), 20: (1.2, 1.2, 1.2)}, "scale")
    return armature


def deformation(armature, times=TIMES):
    """In the world: how far each bone has turned from its rest pose, and where its head is."""
    bones = armature.pose.bones
    matrices = seen(bones, times)
    rest = np.array([armature.matrix_world @ each.bone.matrix_local for each in bones])
    turns = (matrices @ np.linalg.inv(rest))[..., :3, :3].reshape(-1, 3, 3)
    left, _, right = np.linalg.svd(turns)
    return Rotation.from_matrix(left @ right), matrices[..., :3, 3]


def assert_alike(source, target, degrees=0.01, size=1.0, distance=1e-4, times=TIMES):
    (old_turns, old_heads), (turns, heads) = deformation(source, times), deformation(target, times)
    assert np.degrees((old_turns.inv() * turns).magnitude().max()) < degrees
    assert heads == pytest.approx(size * old_heads, abs=distance)


def test_other_rolls_map_exactly_with_no_key_added(ops):
    source, target = acting(figure("Source")), rolled(figure("Target"))
    add_cycles(source.pose.bones[2])
    for each in (source, target):
        each.pose.bones["Arm"]["IK"] = 0.5
    source.pose.bones["Arm"].keyframe_insert('["IK"]', frame=1)
    old = snapshot()
    assert ops.transfer(source_object="Source") == {"FINISHED"}
    assert_alike(source, target, times=subframes(1, 30, 14))
    assert key_count(target) == key_count(source)
    assert snapshot()["SourceAction"] == old["SourceAction"]


@pytest.mark.parametrize("spell", ["mixamorig:{}", "mixamorig{}", "DEF-{}", "Take|{}"])
def test_names_match_but_for_case_and_prefix(api, spell):
    source = acting(figure("Source", spell.format))
    target = rolled(figure("Target", str.upper))
    assert not api.transfer(target, source_object=source).warnings
    assert_alike(source, target)


def test_bones_without_a_match_are_listed(api):
    source, target = acting(figure("Source")), figure("Target")
    target.data.bones["Hand"].name = "Paw"
    report = api.transfer(target, source_object=source)
    assert report.warnings == ("Source: no match for Hand", "Target: no match for Paw")
    assert not any("Hand" in e.data_path for e in action_curves(target.animation_data.action))


@pytest.mark.parametrize("size", [1, 1.5])
@pytest.mark.parametrize("stands", [True, False])
def test_another_up_axis_unit_and_size(api, size, stands):
    source, target = acting(figure("Source")), rolled(figure("Target"))
    change = Matrix.Rotation(-np.pi / 2, 4, "X") @ Matrix.Scale(100, 4)
    target.data.transform(change @ Matrix.Scale(size, 4))
    target.matrix_basis = change.inverted() if stands else Matrix.Rotation(0.5, 4, "Z")
    api.transfer(target, source_object=source)
    target.matrix_basis = change.inverted()
    assert_alike(source, target, size=size)


def test_the_objects_own_travel_is_carried_over(api):
    source, target = acting(figure("Source")), rolled(figure("Target"))
    key(source, {1: (0, 0, 0), 20: (3, 1, 0)}, "location")
    key(source, {1: (0, 0, 0), 20: (0, 0, 2)})
    change = Matrix.Rotation(-np.pi / 2, 4, "X") @ Matrix.Scale(100, 4)
    target.data.transform(change @ Matrix.Scale(2, 4))
    target.matrix_basis = change.inverted()
    bpy.context.scene.frame_set(9)
    api.transfer(target, source_object=source)
    assert_alike(source, target, 0.1, size=2, distance=3e-3)


def test_an_a_pose_takes_the_motion_of_a_t_pose(api):
    source, target = acting(figure("Source")), rolled(figure("Target"))
    select(target)
    bpy.ops.object.mode_set(mode="POSE")
    target.pose.bones["Arm"].rotation_quaternion = lowered = Quaternion((1, 0.3, 0.2), 0.8)
    bpy.ops.pose.armature_apply()
    bpy.ops.object.mode_set(mode="OBJECT")
    target.pose.bones["Arm"].rotation_quaternion = lowered.inverted()
    bpy.context.view_layer.update()
    for bone in source.pose.bones:
        bone.matrix_basis = Matrix()
    api.transfer(target, source_object=source, match="POSE")
    old, new = (seen(each.pose.bones, TIMES)[..., :3, 1::2] for each in (source, target))
    assert new == pytest.approx(old, abs=1e-4)


def test_the_target_keeps_its_rotation_modes(api):
    source, target = acting(figure("Source")), rolled(figure("Target"))
    target.pose.bones["Hand"].rotation_mode = "ZXY"
    assert api.transfer(target, source_object=source).tolerance_met
    assert len(curves(target.pose.bones["Hand"], name="rotation_euler")) == 3
    assert_alike(source, target, 0.1)


def test_all_actions_are_copied_and_none_is_lost(api):
    source, target = acting(figure("Source")), acting(rolled(figure("Target")), 2)
    walk, own = push_down(source).action, target.animation_data.action
    acting(source, 1)
    report = api.transfer(target, source_object=source, actions="ALL")
    assert len(report.created) == 2
    assert own.use_fake_user
    assert_alike(source, target)
    (track,) = target.animation_data.nla_tracks
    assert (track.mute, track.strips[0].frame_start, track.strips[0].frame_end) == (True, 1, 20)
    assign(source, walk)
    assign(target, track.strips[0].action)
    assert_alike(source, target)


@pytest.mark.parametrize(
    ("target", "source", "message"),
    [
        ("Target", "", "source_object is empty"),
        ("Target", "Thing", "no armature"),
        ("Source", "Target", "no action to copy"),
        ("Source", "Source", "Select the armature"),
        ("Stranger", "Source", "none of its bones"),
    ],
)
def test_refusals_change_nothing(api, target, source, message):
    acting(figure("Source")), figure("Target"), figure("Stranger", "{}x".format), empty()
    before = state()
    with pytest.raises(api.QuatRigError, match=message):
        api.transfer(target, source_object=source)
    assert not differences(before, state())


def test_every_action_of_the_fox_with_random_rolls(api, open_real_file):
    open_real_file("Fox.glb")
    source = next(each for each in bpy.data.objects if each.pose)
    target, actions = source.copy(), list(bpy.data.actions)
    target.data = source.data.copy()
    target.animation_data_clear()
    bpy.context.scene.collection.objects.link(target)
    report = api.transfer(rolled(target), source_object=source, actions="ALL")
    assert (len(report.created), report.warnings) == (3, ())
    for action in actions:
        assign(source, action)
        assign(target, bpy.data.actions[f"{action.name} {target.name}"])
        assert key_count(target) == key_count(source)
        assert_alike(source, target, distance=0.01, times=subframes(*action.frame_range, 40))


@pytest.mark.parametrize("is_active", [True, False])
def test_what_fitted_keys_add_up_to_is_reported_in_the_world(api, is_active):
    source, target = acting(figure("Source")), rolled(figure("Target"))
    action = source.animation_data.action
    for bone in target.pose.bones:
        bone.rotation_mode = "XYZ"
    if not is_active:
        push_down(source)
    report = api.transfer(target, source_object=source, actions="ALL", tolerance=np.radians(1))
    assign(source, action)
    assign(target, bpy.data.actions[report.created[0]])
    times = np.linspace(1, 20, 381)
    (old_turns, old_heads), (turns, heads) = (deformation(e, times) for e in (source, target))
    angle, distance = report.unbounded
    assert (angle.space, angle.clip) == ("WORLD", report.created[0])
    assert angle.worst_error == pytest.approx((old_turns.inv() * turns).magnitude().max(), rel=0.1)
    assert angle.worst_error > report.worst_error
    moved = np.linalg.norm(heads - old_heads, axis=-1).max()
    assert 0.95 * moved < distance.worst_error < 1.5 * moved
