"""Runs whose reports were untrue in 0.2.0."""

from math import radians

import bpy
import pytest

from support.scenes import empty, euler, key, push_down, select
from sweep import shots
from sweep.pressing import press
from sweep.running import Source, run
from sweep.subjects import cut_clip, prepared
from sweep.verdict import assert_true


def assert_measured(outcome):
    """It ran, it moved something that the sweep can measure, and its report says so."""
    assert_true(outcome)
    assert any(gap.amount > 0 for gap in outcome.seen.values())


@pytest.fixture
def mocap(ops, real_file):
    """A walk in metres."""
    path = str(real_file("cmu_12_01_walk.bvh"))
    bpy.ops.import_anim.bvh(filepath=path, global_scale=0.0564, rotate_mode="QUATERNION")
    cut_clip(frames=80)
    return bpy.context.object


def test_reduce_at_half_a_degree_on_mocap(api, mocap, tmp_path):
    assert_measured(press(api, prepared(tmp_path / "walk.blend"), "reduce", tolerance=radians(0.5)))


def test_change_parent_between_two_moving_parents(api, tmp_path):
    shots.prop()
    cart = key(
        empty("Cart", "XYZ"), {1: euler(0, 0, 0), 15: euler(10, 20, 120), 33: euler(0, 0, 200)}
    )
    key(cart, {1: (0, 0, 0), 33: (6, 2, 0)}, "location")
    bpy.data.objects["Hammer"].parent = cart
    assert_measured(press(api, prepared(tmp_path / "cart.blend", root="Hammer"), "change_parent"))


def test_bake_of_strips_of_mocap(api, mocap, tmp_path):
    scene, action = bpy.context.scene, mocap.animation_data.action
    push_down(mocap).scale = 0.7
    mocap.animation_data.action = action
    later = push_down(mocap, scene.frame_start + 30)
    later.scale, later.blend_in, later.extrapolation = 0.6, 12, "HOLD_FORWARD"
    assert_measured(press(api, prepared(tmp_path / "strips.blend"), "bake"))


def test_root_motion_at_one_degree_on_reduced_mocap(api, mocap, tmp_path):
    select(mocap)
    bpy.ops.quat_rig.reduce(tolerance=radians(0.5), location=True)
    subject = prepared(tmp_path / "walk.blend")
    assert_measured(press(api, subject, "root_motion", tolerance=radians(1)))


def test_bake_of_a_shaking_long_lens(api, tmp_path):
    shots.shaking_camera()
    assert_measured(press(api, prepared(tmp_path / "camera.blend"), "bake"))


@pytest.mark.long
def test_reduce_to_a_distance_on_a_knight_with_a_sword(command, real_file, tmp_path):
    knight = Source(real_file("game/Knight.glb"))
    assert_measured(
        run(command, knight, tmp_path, "reduce", "--tolerance", 1, "--max-distance", 0.001)
    )


@pytest.mark.parametrize(
    "name", ["game/bitmoji_dance.glb", "game/silly.fbx"], ids=["legs outside the skin", "FBX"]
)
def test_root_motion_from_file_to_file(command, source, tmp_path, name):
    assert_true(run(command, source(name), tmp_path, "root-motion"), must_run=False)
