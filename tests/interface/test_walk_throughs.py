"""The manual's walk-throughs, each on a scene like the one that it describes."""

import math
import re

import bpy
import extension
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.commands import save
from support.gltf import File, key_count
from support.judge import (
    TOLERANCE,
    degrees_apart,
    in_scene,
    key_frames,
    off_the_arcs,
    played,
    subframes,
    velocity,
    world_matrices,
)
from support.mocap import dense
from support.players import Glb
from support.scenes import curves, euler, key, keyed, rig

PAGE = (extension.ROOT / "docs" / "walk-throughs.md").read_text("utf-8")
FROM_Y_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])


@pytest.fixture
def steps(api):
    """Runs one block of Python in the section whose title starts so."""

    def run(title, number=0):
        section = PAGE.split(f"## {title}")[1].split("\n## ")[0]
        code = re.findall(r"```python\n(.*?)```", section, re.S)[number]
        exec(code, {"quat_rig": api, "C": bpy.context, "radians": math.radians})

    return run


def test_a_hand_keyed_turn(steps):
    prop = keyed({1: euler(0, 0, -40), 33: euler(60, 150, 115)}, "XYZ", "Prop")
    assert off_the_arcs(prop, [1, 33]) > 30
    steps("Fix a hand-keyed")
    key(prop, {33: euler(70, 120, 90)})
    bpy.context.view_layer.update()
    assert off_the_arcs(prop, [1, 33]) <= TOLERANCE
    assert np.linalg.norm(velocity(prop, 1, 1.01)) < 0.02


def captured_walk(name="walk"):
    """Strides of 30 frames that drift, with noise and flipped signs."""
    armature, frames = rig("Hips", "Thigh", "Shin", name=name), np.arange(1.0, 91)
    phase, rng = 2 * np.pi * frames / 30, np.random.default_rng(0)
    for number, bone in enumerate(armature.pose.bones):
        swing = np.outer(np.sin(phase + number) * (1 + frames / 900), [0.4, 0.1, 0.05])
        dense(bone, frames, Rotation.from_rotvec(swing + rng.normal(0, 0.002, swing.shape)))
    hips = armature.pose.bones["Hips"]
    way = np.column_stack([0.03 * np.sin(phase), -0.04 * frames, 0.02 * np.sin(2 * phase)])
    dense(hips, frames, way @ np.array(hips.bone.matrix_local)[:3, :3], "location")
    bpy.context.scene.frame_end = 90
    return armature


def test_a_mocap_take(steps):
    armature = captured_walk()
    steps("Clean up and loop")
    start, end = armature.animation_data.action.frame_range
    assert end - start == 30
    shin, times = armature.pose.bones["Shin"], subframes(start, end, 61)
    first, second = (world_matrices(shin, times + 30 * lap) for lap in (0, 1))
    assert second[:, :3, :3] == pytest.approx(first[:, :3, :3], abs=0.005)
    assert (second - first)[:, :3, 3] == pytest.approx(np.tile((0, -1.2, 0), (61, 1)), abs=0.01)
    assert np.ptp(world_matrices(armature, [start, end])[:, 1, 3]) == pytest.approx(1.2, abs=0.01)
    assert len(key_frames(shin)) < 10


def test_a_chain_of_tools_arrives_in_the_file(api, steps, command, tmp_path):
    source, armature = captured_walk("Mocap"), rig("Hips", "Thigh", "Shin", name="walk")
    bpy.ops.object.mode_set(mode="EDIT")
    for bone in armature.data.edit_bones:
        bone.roll += 1.0
    bpy.ops.object.mode_set(mode="OBJECT")
    api.transfer(armature, source_object=source)
    bpy.data.batch_remove([source.animation_data.action, source])
    steps("Clean up and loop")
    action = armature.animation_data.action
    bpy.data.batch_remove([each for each in bpy.data.actions if each != action])
    frames = subframes(*action.frame_range, 91)
    places = world_matrices(armature.pose.bones["Shin"], frames)[:, :3, 3]
    files = save(tmp_path / "walk.blend"), tmp_path / "in.glb", tmp_path / "small.glb"
    assert command("normalize", files[0], "-o", files[1])[0] == 0
    assert command("reduce", files[1], "-o", files[2], "--tolerance", 0.5, "--location")[0] == 0
    written = Glb(files[2])
    (clip,) = written.clips
    times = written.keys(clip, written.number("Shin"), "rotation")[0]
    assert np.ptp(times) == pytest.approx(30 / 24)
    played_back = written.world(clip, "Shin", np.linspace(*times[[0, -1]], 91))[:, :3, 3]
    # Two bones of about a metre, each within half a degree.
    assert played_back @ FROM_Y_UP.T == pytest.approx(places, abs=0.03)
    assert key_count(File.read(files[2])) < key_count(File.read(files[1])) * 0.7


def test_a_camera_flight(steps):
    bpy.ops.curve.primitive_bezier_curve_add(radius=6)
    bpy.context.object.name = "Rail"
    bpy.ops.object.camera_add()
    scene = bpy.context.scene
    scene.camera, scene.frame_end, frames = bpy.context.object, 60, np.arange(1.0, 61)
    steps("Fly a camera")
    noise = curves(scene.camera)[0].modifiers.new("NOISE")
    noise.strength, noise.scale = 0.05, 8
    seen = in_scene(scene.camera, frames)
    steps("Fly a camera", 1)
    assert not any(curve.modifiers for curve in curves(scene.camera))
    assert degrees_apart(played(scene.camera, frames), seen) <= TOLERANCE
    assert len(key_frames(scene.camera)) < 25
