"""Rotate and Blend on poses, judged by the matrices that Blender evaluates."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.judge import about_z, degrees_apart, from_wxyz, key_frames, slerp_between, world_matrix
from support.scenes import MODES, curves, empty, euler, keyed, q_z, rig, select, select_bones
from support.turning import AXIS, PIVOT, about, awkward_child, edit_bone, posed, world_turn

STEP = {"axis": 3 * AXIS, "angle": np.radians(70)}
AROUND = {**STEP, "pivot": "CUSTOM", "pivot_point": PIVOT}
TURN = world_turn(about(AXIS, 70), PIVOT)


def near(matrix):
    return pytest.approx(matrix, abs=2e-5)


def orientation(holder):
    return Rotation.from_matrix(world_matrix(holder)[:3, :3])


@pytest.mark.parametrize("parent_scale", [2, -2])
@pytest.mark.parametrize("mode", MODES)
def test_an_object_turns_about_a_line_in_the_world(ops, mode, parent_scale):
    child = awkward_child(mode, parent_scale)
    before = world_matrix(child)
    assert ops.rotate(**AROUND) == {"FINISHED"}
    assert world_matrix(child) == near(TURN @ before)


@pytest.mark.parametrize("option", ["use_local_location", "use_inherit_rotation", "use_deform"])
@pytest.mark.parametrize("mode", ["QUATERNION", "ZXY"])
def test_a_bone_turns_about_the_cursor(ops, mode, option):
    armature = posed(rig("Hip", "Knee"), "XYZ")
    edit_bone(armature, "Knee", **{option: False})
    hip, knee = (posed(bone, mode, n) for n, bone in enumerate(armature.pose.bones))
    armature.scale, hip.scale = (0.01,) * 3, (30,) * 3
    bpy.context.scene.cursor.location = PIVOT
    select_bones(armature, "Knee")
    before = world_matrix(knee)
    ops.rotate(**STEP, pivot="CURSOR")
    assert world_matrix(knee) == near(TURN @ before)


@pytest.mark.parametrize("link", ["BONE", "CHILD_OF"])
def test_other_kinds_of_parent(api, link):
    armature, thing = posed(rig("Hand"), "XYZ"), posed(empty(), "XYZ", 4)
    posed(armature.pose.bones[0], "XYZ", 5)
    if link == "BONE":
        thing.parent, thing.parent_type, thing.parent_bone = armature, "BONE", "Hand"
    else:
        constraint = thing.constraints.new("CHILD_OF")
        constraint.target = armature
        world_matrix(thing)
        posed(armature, "XYZ", 6)
    before = world_matrix(thing)
    api.rotate(thing, **AROUND)
    assert world_matrix(thing) == near(TURN @ before)


@pytest.mark.parametrize("space", ["LOCAL", "PARENT"])
def test_spaces(api, space):
    thing = posed(empty(), "QUATERNION")
    thing.parent = posed(empty("Parent"), "XYZ", 1)
    own, step, location = from_wxyz(thing.rotation_quaternion), about(AXIS, 70), thing.location[:]
    api.rotate(thing, **STEP, space=space)
    expected = own * step if space == "LOCAL" else step * own
    assert degrees_apart(from_wxyz(thing.rotation_quaternion), expected) < 1e-4
    assert thing.location[:] == location


def test_the_centre_of_mass_goes_by_rigid_bodies(ops):
    light = empty("Light")
    bpy.ops.mesh.primitive_cube_add(location=(4, 0, 0))
    heavy = bpy.context.object
    bpy.ops.rigidbody.object_add()
    heavy.rigid_body.mass = 3
    select(light, heavy)
    ops.rotate(pivot="CENTER_OF_MASS")
    assert np.array([light.location, heavy.location]) == near(np.array([(3, -3, 0), (3, 1, 0)]))


def test_thousands_of_steps_keep_unit_length(api):
    thing = empty()
    for _ in range(2000):
        api.rotate(thing, axis=AXIS, angle=np.radians(0.7))
    assert abs(np.linalg.norm(thing.rotation_quaternion[:]) - 1) < 1.2e-7
    assert degrees_apart(orientation(thing), about(AXIS, 1400)) < 1e-3


def test_euler_angles_keep_their_turns(ops):
    thing = empty(mode="XYZ")
    thing.rotation_euler = euler(10, 20, 700)
    ops.rotate(angle=np.radians(400))
    assert thing.rotation_euler[:] == near(euler(10, 20, 1100))


def test_children_move_once(api):
    armature, prop = rig("Hip", "Knee", "Hinge", "Toe"), posed(empty(), "XYZ")
    edit_bone(armature, "Hinge", use_inherit_rotation=False)
    prop.parent, prop.parent_type, prop.parent_bone = armature, "BONE", "Knee"
    holders = [prop, *armature.pose.bones]
    for targets in (holders, [*holders, armature]):
        before = list(map(world_matrix, holders))
        api.rotate(targets, **AROUND)
        assert np.array(list(map(world_matrix, holders))) == near(TURN @ before)


def test_a_connected_bone_only_turns(api):
    armature = rig("Hip", "Knee")
    edit_bone(armature, "Knee", use_connect=True)
    api.rotate(armature.pose.bones["Knee"], **AROUND)
    assert armature.pose.bones["Knee"].location[:] == (0, 0, 0)


def test_locks(api):
    thing = posed(empty(), "XYZ")
    thing.lock_rotation, thing.lock_location = (True, False, False), (False, True, False)
    before = np.array([thing.rotation_euler, thing.location])
    api.rotate(thing, **AROUND)
    unchanged = np.array([thing.rotation_euler, thing.location]) == before
    assert unchanged.tolist() == [[True, False, False], [False, True, False]]
    thing.lock_rotation = (True,) * 3
    with pytest.raises(api.QuatRigError, match="rotation is locked"):
        api.rotate(thing)


@pytest.mark.parametrize("by_component", [False, True])
def test_a_quaternion_locked_to_one_axis(api, by_component):
    thing = empty()
    thing.lock_rotation, thing.lock_rotations_4d = (True, True, False), by_component
    api.rotate(thing, **STEP)
    w, x, y, z = thing.rotation_quaternion
    assert (x, y, np.hypot(w, z)) == pytest.approx((0, 0, 1), abs=1e-7)
    assert z > 0.3


def test_auto_keying(ops):
    thing, scene = keyed({1: q_z(0)}), bpy.context.scene
    scene.frame_set(10)
    ops.rotate()
    assert key_frames(thing) == [1]
    scene.tool_settings.use_keyframe_insert_auto = True
    scene.tool_settings.keyframe_type = "EXTREME"
    ops.rotate()
    assert key_frames(thing, types={"EXTREME"}) == [10]
    assert not curves(thing, name="location")
    scene.tool_settings.auto_keying_mode = "REPLACE_KEYS"
    scene.frame_set(20)
    ops.rotate()
    assert key_frames(thing) == [1, 10]
    scene.frame_set(10)
    assert degrees_apart(orientation(thing), about_z(180)) < 1e-4


def test_keys_on_request_and_a_word_if_they_fail(api):
    thing = posed(empty(), "XYZ")
    api.rotate(thing, **AROUND, insert_keys=True)
    assert len(curves(thing)) == len(curves(thing, name="location")) == 3
    for curve in curves(thing):
        curve.lock = True
    assert "not keyed" in api.rotate(thing, insert_keys=True).warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"axis": (0, 0, 0)}, "axis must not be zero"),
        ({"angle": np.nan}, "angle must be finite"),
        ({"angle": 1e12}, "the limit is"),
        ({"space": "GLOBAL"}, "space must be one of"),
        ({"pivot_point": (1, 2)}, "pivot_point must have shape"),
        ({"apply_to": "ALL"}, "apply_to must be one of"),
    ],
)
def test_bad_arguments(api, arguments, message):
    with pytest.raises(api.QuatRigError, match=message):
        api.rotate(empty(), **arguments)


def test_a_driven_zero_or_flattened_target_is_skipped_by_name(api):
    driven, zero, flat, good = (empty(name) for name in ("Driven", "Zero", "Flat", "Good"))
    driven.driver_add("rotation_quaternion", 1)
    zero.rotation_quaternion, flat.parent = (0, 0, 0, 0), empty("Parent")
    flat.parent.scale.z = 0
    report = api.rotate([driven, zero, flat, good])
    assert {each.name for each in report.skipped} == {"Driven", "Zero", "Flat"}
    assert report.edited == ("Good",)


@pytest.mark.parametrize("factor", [0, 0.3, 1])
@pytest.mark.parametrize("mode", ["QUATERNION", "YXZ", "AXIS_ANGLE"])
def test_blend(ops, mode, factor):
    child = awkward_child(mode)
    child.scale, active = (1, 1, 1), posed(empty("Active"), "XYZ", 7)
    start, goal, location = orientation(child), orientation(active), child.location[:]
    select(active, child)
    assert ops.blend(factor=factor) == {"FINISHED"}
    assert degrees_apart(orientation(child), slerp_between(start, goal, factor)) < 1e-3
    assert degrees_apart(orientation(active), goal) == 0
    assert child.location[:] == location


@pytest.mark.parametrize("active", ["A", "B", "C"])
def test_blend_along_a_chain(ops, active):
    armature = rig("A", "B", "C")
    bones = [posed(bone, "QUATERNION", n) for n, bone in enumerate(armature.pose.bones)]
    select_bones(armature, "A", "B", "C")
    armature.data.bones.active = armature.data.bones[active]
    goal = orientation(armature.pose.bones[active])
    expected = [slerp_between(orientation(bone), goal, 0.5) for bone in bones]
    ops.blend()
    assert max(map(degrees_apart, map(orientation, bones), expected)) < 1e-3


def test_blend_needs_two(ops):
    empty()
    with pytest.raises(RuntimeError, match="another to turn"):
        ops.blend()
