"""The rotation stack."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.commands import save
from support.judge import as_wxyz, degrees_apart, from_wxyz, in_scene, subframes, world_matrix
from support.mirroring import householder
from support.scenes import empty, keyed, q_z, select
from support.turning import AXIS, PIVOT, about, awkward_child, posed


def add_step(**settings):
    bpy.ops.quat_rig.stack_add()
    step = bpy.context.scene.quat_rig.stack.steps[-1]
    for name, value in settings.items():
        setattr(step, name, value)
    return step


def composite(api, target=None):
    rotation, space = api.quat_rig.tools.rotate.apply_stack.stack_composite(
        bpy.context.scene, target
    )
    return from_wxyz(rotation), space


def test_every_kind_of_step_in_order(api, ops):
    guide = posed(empty("Guide"), "XYZ", 3)
    guide.scale = (2, 3, 4)
    add_step(axis=AXIS, angle=0.8)
    add_step(kind="QUATERNION", quaternion=(1, 2, 3, 4), invert=True)
    add_step(angle=1, mute=True)
    add_step(kind="OBJECT", object=guide)
    add_step(kind="MIRRORS", first_normal=(1, 2, 0), second_normal=(0, 1, 3))
    expected = (
        Rotation.from_matrix((householder((0, 1, 3)) @ householder((1, 2, 0)))[:3, :3])
        * Rotation.from_euler("xyz", guide.rotation_euler[:])
        * from_wxyz((1, 2, 3, 4)).inv()
        * Rotation.from_rotvec(0.8 * AXIS)
    )
    thing = empty()
    select(thing)
    assert ops.apply_stack() == {"FINISHED"}
    assert degrees_apart(from_wxyz(thing.rotation_quaternion), expected) < 1e-4
    assert degrees_apart(composite(api)[0], expected) < 1e-4


@pytest.mark.parametrize("mode", ["QUATERNION", "ZYX"])
def test_mixed_spaces_and_repeats_equal_one_step_after_another(api, ops, mode):
    child = awkward_child(mode)
    spaces = ["LOCAL", "WORLD", "PARENT", "LOCAL", "WORLD"]
    steps = [{"axis": np.roll(AXIS, n), "angle": 0.3 + n, "space": s} for n, s in enumerate(spaces)]
    pivot = {"pivot": "CUSTOM", "pivot_point": PIVOT}
    for step in steps:
        add_step(**step)
    start, (shown, space) = world_matrix(child), composite(api, child)
    for step in steps:
        ops.rotate(**step, **pivot)
    assert space == "WORLD"
    assert world_matrix(child)[:3, :3] == pytest.approx(shown.as_matrix() @ start[:3, :3], abs=1e-4)
    for step in steps * 2:
        ops.rotate(**step, **pivot)
    ops.apply_stack(repeat=-3, **pivot)
    assert world_matrix(child) == pytest.approx(start, abs=1e-4)


@pytest.mark.parametrize("space", ["WORLD", "LOCAL"])
def test_360_000_degrees_come_back_to_the_start(ops, space):
    thing = empty()
    thing.rotation_quaternion, thing.location = as_wxyz(about([0, 0.6, 0.8], 50)), (3, 1, 2)
    before = [*thing.rotation_quaternion, *thing.location]
    add_step(axis=AXIS, angle=np.radians(1), space=space)
    ops.apply_stack(repeat=360_000, pivot="CURSOR")
    assert [*thing.rotation_quaternion, *thing.location] == pytest.approx(before, abs=1.2e-7)
    ops.apply_stack(repeat=360_030)
    assert degrees_apart(
        from_wxyz(thing.rotation_quaternion), from_wxyz(before[:4])
    ) == pytest.approx(30)


def test_steps_from_a_script_turn_keys(api):
    thing, times = keyed({0: q_z(0), 20: q_z(100)}), subframes(0, 20, 30)
    before, tilt = in_scene(thing, times), about(AXIS, 5)
    steps = [(api.Quaternion.from_array(as_wxyz(tilt)), "LOCAL"), (q_z(10), "WORLD")]
    api.apply_stack(thing, steps=steps, repeat=9, apply_to="KEYS")
    assert (
        degrees_apart(in_scene(thing, times), about([0, 0, 1], 90) * before * about(AXIS, 45))
        < 1e-3
    )


def test_the_list_is_edited_and_saved(ops, tmp_path):
    for angle in (1, 2, 3):
        add_step(angle=angle, space="PARENT", kind="OBJECT", object=empty())
    ops.stack_move(offset=-1)
    ops.stack_move(offset=-5)
    bpy.context.scene.quat_rig.stack.active_index = 2
    ops.stack_remove()
    bpy.ops.wm.open_mainfile(filepath=str(save(tmp_path / "stack.blend")))
    stack = bpy.context.scene.quat_rig.stack
    found = [(step.angle, step.space, step.object.name) for step in stack.steps]
    assert (found, stack.active_index) == ([(3, "PARENT", "Thing.002"), (1, "PARENT", "Thing")], 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mute": True}, "no step"),
        ({"axis": (0, 0, 0)}, "Step 1: axis must not be zero"),
        ({"kind": "QUATERNION", "quaternion": (0, 0, 0, 0)}, "Step 1: quaternion must not be zero"),
        ({"kind": "OBJECT"}, "Step 1: pick an object"),
        ({"kind": "MIRRORS", "second_normal": (0, 0, 0)}, "Step 1: a normal must not be zero"),
    ],
)
def test_a_bad_step_is_named(ops, settings, message):
    thing = empty()
    add_step(**settings)
    with pytest.raises(RuntimeError, match=message):
        ops.apply_stack()
    assert thing.rotation_quaternion[:] == (1, 0, 0, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"repeat": 1.5}, "whole number"),
        ({"repeat": 10**12}, "at most"),
        ({"steps": [q_z(5)]}, "pairs"),
        ({"steps": [(q_z(5), "GLOBAL")]}, "space of step 1"),
    ],
)
def test_bad_arguments(api, arguments, message):
    with pytest.raises(api.QuatRigError, match=message):
        api.apply_stack(empty(), **arguments)
