"""Turning a control together with what holds it by a constraint."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.constraints import child_of, constrain, follow_path
from support.judge import about_z, as_wxyz, degrees_apart, world_matrices, world_matrix
from support.rigify import deform_matrices, generated_file, keyed_shot, open_rig
from support.scenes import empty, rig, select, select_bones

QUARTER = np.eye(4)
QUARTER[:3, :3] = about_z(90).as_matrix()
TURNS = {
    "rotate": lambda ops: ops.rotate(pivot="CURSOR"),
    "keys": lambda ops: ops.rotate(pivot="CURSOR", apply_to="KEYS"),
    "stack": lambda ops: ops.apply_stack(pivot="CURSOR", repeat=2),
    "spin": lambda ops: ops.spin(pivot="CURSOR", angle=np.pi / 2, frame_start=1, frame_end=5),
}


def overridden(kind):
    path = generated_file(kind)
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    with bpy.data.libraries.load(str(path), link=True) as (_, wanted):
        wanted.objects = ["rig"]
    bpy.context.scene.collection.objects.link(wanted.objects[0])
    return wanted.objects[0].override_create(remap_local_usages=True)


def deform(character, frames=(5,)):
    return np.array(list(deform_matrices(character, frames).values()))


def orientation(holder):
    return Rotation.from_matrix(world_matrix(holder)[:3, :3])


def switch(character, bone, **values):
    for name, value in values.items():
        character.pose.bones[bone][name] = value
    character.update_tag()


@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize(
    ("kind", "load", "mode"),
    [("human", open_rig, "POSE"), ("wolf", overridden, "POSE"), ("wolf", open_rig, "OBJECT")],
)
def test_a_rig_turns_as_one(ops, kind, load, mode, turn):
    character, prop = load(kind), empty("Prop")
    child_of(prop, character, subtarget="DEF-foot.L")
    # One foot is free of the root, and has to be turned itself.
    switch(character, "thigh_parent.R", IK_parent=0)
    step = bpy.context.scene.quat_rig.stack.steps.add()
    step.axis, step.angle = (0, 0, 1), np.pi / 4
    before, held = deform(character), world_matrix(prop)
    if mode == "OBJECT":
        select(character, prop)
    else:
        names = (each.name for each in character.pose.bones)
        select_bones(character, *(n for n in names if n[:3] not in ("MCH", "ORG", "DEF", "VIS")))
    assert TURNS[turn](ops) == {"FINISHED"}
    assert np.abs(deform(character) - QUARTER @ before).max() < 1e-3
    assert np.abs(world_matrices(prop, [5])[0] - QUARTER @ held).max() < 1e-3


def test_a_whole_shot_turns(api):
    character, frames = keyed_shot(), (1, 6.5, 17, 25)
    before, bones = deform(character, frames), character.pose.bones
    controls = [bones[n] for n in ("foot_ik.L", "hand_ik.R", "torso", "f_index.01.L", "root")]
    report = api.rotate(controls, apply_to="KEYS")
    assert (report.edited, report.warnings) == (("rig/root",), ())
    assert np.abs(deform(character, frames) - QUARTER @ before).max() < 1e-3


@pytest.mark.parametrize("parent", range(6))
@pytest.mark.parametrize("other", ["torso", "head"])
def test_each_parent_of_a_hand(api, parent, other):
    character = open_rig("human")
    switch(character, "upper_arm_parent.L", IK_parent=parent)
    bones = character.pose.bones
    before = orientation(bones["DEF-hand.L"])
    assert not api.rotate([bones["hand_ik.L"], bones[other]], angle=0.5).warnings
    assert degrees_apart(orientation(bones["DEF-hand.L"]), about_z(np.degrees(0.5)) * before) < 0.01


def test_a_head_that_does_not_follow_its_neck_is_turned_itself(api):
    bones = open_rig("human").pose.bones
    before = orientation(bones["DEF-spine.006"])
    api.rotate([bones["neck"], bones["head"]])
    assert degrees_apart(orientation(bones["DEF-spine.006"]), about_z(90) * before) < 0.01


@pytest.mark.parametrize(("kind", "load"), [("human", overridden), ("wolf", open_rig)])
def test_blend_allows_for_the_root(api, kind, load):
    bones, goal = load(kind).pose.bones, empty("Goal")
    goal.rotation_quaternion = as_wxyz(about_z(50))
    start, foot = orientation(bones["foot_ik.L"]), orientation(bones["DEF-foot.L"])
    api.blend([bones["foot_ik.L"], bones["root"]], goal, factor=1)
    assert degrees_apart(orientation(bones["foot_ik.L"]), about_z(50)) < 0.01
    assert degrees_apart(orientation(bones["DEF-foot.L"]), about_z(50) * start.inv() * foot) < 0.1


@pytest.mark.parametrize("tool", ["rotate", "spin"])
def test_a_keyed_switch_is_read_on_the_right_frame_and_reported(api, tool):
    character = open_rig("human")
    bones, bpy.context.scene.frame_end = character.pose.bones, 12
    for frame, value in ((1, 1), (8, 0)):
        switch(character, "thigh_parent.L", IK_parent=value)
        bones["thigh_parent.L"].keyframe_insert('["IK_parent"]', frame=frame)
    bpy.context.scene.frame_set(10 if tool == "spin" else 1)
    options = {"apply_to": "KEYS"} if tool == "rotate" else {}
    report = getattr(api, tool)([bones["root"], bones["foot_ik.L"]], **options)
    assert not any("foot" in each for each in report.edited)
    (warning,) = report.warnings
    assert "rig/foot_ik.L: a switch changes" in warning
    assert "frame 8" in warning


@pytest.mark.parametrize(
    "settings", [{}, {"influence": 0}, {"influence": 0.5}, {"enabled": False}], ids=str
)
@pytest.mark.parametrize("kind", ["object", "bone", "armature", "path"])
def test_what_is_held_turns_once(api, kind, settings):
    held, holder = empty("Held"), empty("Holder")
    if kind == "bone":
        holder, held = rig("A", name="One").pose.bones[0], rig("B", name="Two").pose.bones[0]
        child_of(held, holder.id_data, subtarget="A", set_inverse_pending=True)
        held.constraints[0].inverse_matrix = holder.bone.matrix_local.inverted()
    elif kind == "armature":
        holder = rig("A").pose.bones[0]
        entry = constrain(held, "ARMATURE").targets.new()
        entry.target, entry.subtarget = holder.id_data, "A"
    elif kind == "path":
        follow_path(held, follows=False)
        (holder := held.constraints[0].target).rotation_euler = (0, 0, 0)
    else:
        child_of(held, holder)
    for name, value in settings.items():
        setattr(held.constraints[0], name, value)
    before = orientation(held)
    report = api.rotate([held, holder])
    assert degrees_apart(orientation(held), about_z(90) * before) < 0.01
    assert any("only in part" in each for each in report.warnings) == (0.5 in settings.values())


def test_an_armature_constraint_does_not_follow_the_object(api):
    held, holder = empty("Held"), rig("A")
    entry = constrain(held, "ARMATURE").targets.new()
    entry.target, entry.subtarget = holder, "A"
    api.rotate([held, holder])
    assert degrees_apart(orientation(held), about_z(90)) < 0.01
