"""Which objects, bones, actions and slots a tool reaches."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Slerp

from support.judge import TOLERANCE, about_z, degrees_apart, in_scene, played, snapshot, subframes
from support.scenes import (
    assign,
    curves,
    empty,
    key,
    keyed,
    needs_slots,
    push_down,
    q_z,
    random_poses,
    rig,
    select,
    select_bones,
)

TURN = {0: q_z(0), 40: q_z(120)}
NAMES = ("Hip", 'say "hi" \\ [0]', "腕.L")


def is_slerp(holder, action=None):
    return degrees_apart(played(holder, [10], action), about_z(30)) <= TOLERANCE


def keyed_rig(name="Rig"):
    armature = rig(*NAMES, name=name)
    for holder in (armature, *armature.pose.bones):
        holder.rotation_mode = "QUATERNION"
        key(holder, TURN)
    return armature


def test_object_mode_takes_the_selection_and_all_its_bones(ops):
    other, armature = keyed(TURN), keyed_rig()
    ops.interpolate()
    assert all(map(is_slerp, (armature, *armature.pose.bones)))
    assert not is_slerp(other)


def test_pose_mode_takes_the_selected_bones(ops):
    armature = keyed_rig()
    select_bones(armature, NAMES[1])
    bpy.context.scene.frame_set(7, subframe=0.5)
    ops.interpolate()
    assert [is_slerp(each) for each in (armature, *armature.pose.bones)] == [0, 0, 1, 0]
    assert (bpy.context.mode, bpy.context.scene.frame_current_final) == ("POSE", 7.5)
    assert [bone.name for bone in bpy.context.selected_pose_bones] == [NAMES[1]]


def test_the_viewport_shows_the_result_without_a_frame_change(ops):
    thing = keyed(TURN)
    bpy.context.scene.frame_set(10)
    ops.interpolate()
    bpy.context.view_layer.update()
    assert np.degrees(thing.matrix_world.to_euler().z) == pytest.approx(30, abs=TOLERANCE)


def test_the_api_takes_names_bones_and_collections(api):
    armature = keyed_rig()
    assert api.interpolate(armature.pose.bones["Hip"]).edited == ("Rig/Hip (RigAction)",)
    assert len(api.interpolate(armature.pose.bones).edited) == 2
    assert len(api.interpolate(["Rig", armature], timing="EASE").edited) == 4


def test_a_camera_under_a_parent_with_deltas_slerps_in_the_world(ops):
    parent = empty("Parent", "XYZ")
    parent.rotation_euler = (0.4, -0.2, 1)
    camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    bpy.context.scene.collection.objects.link(camera)
    camera.parent, camera.delta_rotation_euler = parent, (0.3, 0.5, 0.1)
    camera.matrix_parent_inverse = parent.rotation_euler.to_matrix().to_4x4()
    select(key(camera, random_poses(np.random.default_rng(0), "XYZ", [0, 30])))
    expected, times = Slerp([0, 30], in_scene(camera, [0, 30])), subframes(0, 30)
    ops.interpolate(path="SHORTEST")
    assert degrees_apart(in_scene(camera, times), expected(times)) <= TOLERANCE


@needs_slots
@pytest.mark.parametrize("actions", ["ACTIVE", "ALL"])
def test_the_other_slot_is_untouched(ops, actions):
    first, second = keyed(TURN, name="First"), empty("Second")
    action = second.animation_data_create().action = first.animation_data.action
    second.animation_data.action_slot = action.slots.new("OBJECT", "Second")
    before = snapshot()[action.name][0]
    select(key(second, TURN))
    ops.interpolate(actions=actions)
    assert is_slerp(second)
    assert snapshot()[action.name][0] == before


def test_an_action_in_a_strip_needs_all_actions(api):
    thing = keyed(TURN)
    push_down(thing)
    with pytest.raises(api.QuatRigError, match="set Actions to All"):
        api.interpolate(thing)
    api.interpolate(thing, actions="ALL")
    assert degrees_apart(in_scene(thing, [10]), about_z(30)) <= TOLERANCE


@needs_slots
def test_a_strip_without_a_slot_is_skipped_by_name(api):
    thing = keyed(TURN)
    strip = push_down(thing)
    strip.action_slot, strip.name = None, "Orphan"
    report = api.interpolate(key(thing, TURN), actions="ALL")
    assert [each.name for each in report.skipped] == ["Thing (strip Orphan)"]
    assert is_slerp(thing)
    assert not is_slerp(thing, strip.action)


def test_all_finds_a_rigs_spare_actions_but_not_another_rigs(api):
    armature, twin = keyed_rig(), keyed_rig("Twin")
    stranger = rig("Tail", name="Stranger")
    key(stranger.pose.bones[0], TURN)
    spare, foreign = armature.animation_data.action, stranger.animation_data.action
    armature.animation_data.action = stranger.animation_data.action = None
    api.interpolate(armature, actions="ALL")
    assert is_slerp(armature.pose.bones[0], spare)
    assert not is_slerp(twin.pose.bones[0])
    assert not is_slerp(stranger.pose.bones[0], foreign)


def test_a_shared_action_is_edited_once_and_its_other_users_are_named(api):
    first, second, third = keyed(TURN), empty("Second"), empty("Third")
    for user in (second, third):
        assign(user, first.animation_data.action)
    report = api.interpolate([first, second], timing="EASE")
    assert report.keys_before == 8
    assert report.warnings == ("ThingAction: the change also shows on Third",)


def test_a_noise_modifier_stays_and_is_named(api):
    thing = keyed(TURN)
    curves(thing)[1].modifiers.new("NOISE")
    assert "NOISE" in api.interpolate(thing).warnings[0]
    assert [modifier.type for modifier in curves(thing)[1].modifiers] == ["NOISE"]
