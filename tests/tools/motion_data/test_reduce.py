"""Reduce and Smooth, judged by what Blender plays."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.awkward import INTERPOLATIONS, awkward
from support.judge import (
    TOLERANCE,
    about_z,
    as_wxyz,
    channels,
    degrees_apart,
    in_scene,
    key_frames,
    played,
    snapshot,
    subframes,
)
from support.mocap import dense, wandering
from support.scenes import MODES, add_cycles, curves, empty, keyed, q_z, rig, set_keys
from support.turning import AXIS, about

FRAMES = np.arange(300.0)
BETWEEN = subframes(0, 299, 299 * 8 + 1)


def set_preview(start, end):
    scene = bpy.context.scene
    scene.use_preview_range, scene.frame_preview_start, scene.frame_preview_end = True, start, end


@pytest.mark.parametrize("tolerance", [0.1, 1])
@pytest.mark.parametrize("mode", MODES)
def test_few_keyframes_within_the_tolerance(api, mode, tolerance):
    true = about_z(150) * wandering(FRAMES)
    thing, times = dense(empty(mode=mode), FRAMES, true), np.arange(0, 299, 0.25)
    api.fix_flips(twin := dense(empty("Twin", mode), FRAMES, true))
    before = played(twin, times)
    report = api.reduce(thing, tolerance=np.radians(tolerance))
    error = degrees_apart(played(thing, times), before)
    assert error <= tolerance
    assert np.degrees(report.worst_error) == pytest.approx(error, abs=1e-3)
    assert degrees_apart(played(thing, [0, 299]), true[[0, -1]]) < 1e-4
    assert len({tuple(p.co.x for p in curve.keyframe_points) for curve in curves(thing)}) == 1
    assert len(key_frames(thing)) == len(key_frames(thing, types={"KEYFRAME"})) < 35


def test_holds_and_cuts_stay(ops):
    time = np.clip(FRAMES, None, 100) + np.clip(FRAMES - 140, 0, None) + 500 * (FRAMES > 200)
    true = wandering(time, noise=0)
    thing = dense(empty(mode="XYZ"), FRAMES, true)
    set_keys(thing, [250], interpolation="CONSTANT")
    assert ops.reduce() == {"FINISHED"}
    assert degrees_apart(played(thing, FRAMES), true) <= TOLERANCE
    assert degrees_apart(played(thing, subframes(100, 140)), true[100]) < 1e-4
    assert degrees_apart(played(thing, [250.9]), true[250]) < 1e-4
    assert {200, 201} <= set(key_frames(thing))


@pytest.mark.parametrize(("mode", "most"), [("XYZ", 2), ("QUATERNION", 13)])
def test_whole_turns_stay_for_later_tools(api, mode, most):
    true = about_z(5 * FRAMES)
    thing = dense(empty(mode=mode), FRAMES, true)
    api.reduce(thing)
    assert len(key_frames(thing)) <= most
    api.interpolate(thing)
    assert degrees_apart(played(thing, FRAMES), true) <= 3 * TOLERANCE


def test_location_scope_and_cycles(api):
    points = np.column_stack([np.sin(FRAMES / 30), FRAMES / 100, np.zeros(300)])
    thing = dense(dense(empty(mode="ZXY"), FRAMES, wandering(FRAMES)), FRAMES, points, "location")
    add_cycles(thing)
    outside = np.concatenate([subframes(0, 100), subframes(200, 390)])
    before = channels(thing, outside)
    set_preview(100, 200)
    api.reduce(thing, location=True, distance=0.01, scope="PREVIEW")
    assert channels(thing, outside) == pytest.approx(before, abs=1e-6)
    assert np.linalg.norm(channels(thing, FRAMES, name="location") - points, axis=1).max() <= 0.01
    assert len(curves(thing, name="location")[0].keyframe_points) < 205


def test_errors_do_not_add_up_in_armature_space(api):
    errors = []
    for armature_space in (False, True):
        armature = rig(*"ABCDEF")
        for seed, bone in enumerate(armature.pose.bones):
            bone.rotation_mode = MODES[2 * (seed % 3)]
            if bone.name != "C":
                dense(bone, FRAMES, wandering(FRAMES, seed))
        before = [in_scene(bone, FRAMES) for bone in armature.pose.bones]
        report = api.reduce(armature, tolerance=np.radians(0.5), armature_space=armature_space)
        errors.append(
            max(
                degrees_apart(in_scene(b, FRAMES), old)
                for b, old in zip(armature.pose.bones, before, strict=True)
            )
        )
        assert report.keys_after < report.keys_before / 8
    assert errors[1] <= 0.5 < errors[0]


@pytest.mark.random
@pytest.mark.parametrize("seed", range(30))
def test_awkward_curves_after_a_bake(api, seed):
    thing, frames = awkward(np.random.default_rng(seed), INTERPOLATIONS)
    api.interpolate(thing, keys="EVERY_FRAME", path="SHORTEST")
    whole = np.arange(np.ceil(frames[0]) - 5, frames[-1] + 5)
    before = played(thing, whole)
    report = api.reduce(thing)
    assert degrees_apart(played(thing, whole), before) <= TOLERANCE
    assert report.keys_after <= report.keys_before


def test_sparse_keys_are_left_alone(api):
    thing = keyed({0: q_z(0), 40: q_z(90)})
    before = snapshot()
    assert "no fewer keys" in api.reduce(thing).summary
    assert "nothing changed" in api.smooth(thing).summary
    assert snapshot() == before


@pytest.mark.parametrize("name", ["cmu_12_01_walk.bvh", "Fox.glb"])
def test_real_clips(api, open_real_file, name):
    open_real_file(name)
    armature = next(each for each in bpy.data.objects if each.pose)
    frames = np.arange(1.0, armature.animation_data.action.frame_range[1])
    before = [played(bone, frames) for bone in armature.pose.bones]
    report = api.reduce(armature, tolerance=np.radians(0.5))
    assert (
        max(
            degrees_apart(played(b, frames), old)
            for b, old in zip(armature.pose.bones, before, strict=True)
        )
        <= 0.5
    )
    assert report.keys_after < report.keys_before / 3


UNEVEN = np.cumsum(np.random.default_rng(5).choice([0.25, 0.5, 1, 2], 300))


@pytest.mark.parametrize("frames", [FRAMES, UNEVEN], ids=["even", "uneven"])
@pytest.mark.parametrize("mode", ["QUATERNION", "ZYX", "AXIS_ANGLE"])
def test_smoothing_removes_jitter_without_lag(ops, mode, frames):
    true, noisy = (about_z(150) * wandering(frames, noise=noise) for noise in (0, 1))
    thing = dense(empty(mode=mode), frames, noisy)
    assert ops.smooth(width=5) == {"FINISHED"}
    before, after = (
        (true.inv() * each).magnitude().mean() for each in (noisy, played(thing, frames))
    )
    assert after < 0.55 * before
    assert key_frames(thing) == list(frames)


@pytest.mark.parametrize("speed", [1, 70])
@pytest.mark.parametrize("frames", [FRAMES, UNEVEN], ids=["even", "uneven"])
def test_a_steady_spin_is_unchanged_to_both_ends(api, frames, speed):
    true = about(AXIS, speed * frames) * about_z(40)
    thing = dense(empty(), frames, true)
    api.smooth(thing, width=20)
    assert degrees_apart(played(thing, frames), true) < 1e-3


def test_smoothing_is_the_same_whichever_way_the_axes_point(api):
    noisy, (left, right) = wandering(FRAMES, noise=2), Rotation.random(2, random_state=1)
    things = (
        dense(empty(), FRAMES, noisy),
        dense(empty("Other", "YZX"), FRAMES, left * noisy * right),
    )
    api.smooth(things, width=8)
    assert degrees_apart(left * played(things[0], FRAMES) * right, played(things[1], FRAMES)) < 1e-3


@pytest.mark.parametrize("jump", [90, 3])
def test_a_cut_is_not_smoothed_but_a_spike_is(api, jump):
    true = about_z(0.2 * FRAMES + jump * (FRAMES > 100))
    thing = dense(empty(), FRAMES, about([1, 0, 0], 20 * (FRAMES == 200)) * true)
    dense(thing, FRAMES, np.outer(FRAMES / 100 + 5 * (FRAMES > 100), (1, 0, 0)), "location")
    if jump < 10:
        set_keys(thing, [100], interpolation="CONSTANT")
    api.smooth(thing, width=6, location=True)
    assert degrees_apart(played(thing, FRAMES[:150]), true[:150]) < 1e-3
    assert degrees_apart(played(thing, FRAMES), true) < 4
    assert channels(thing, [100, 101], name="location")[:, 0] == pytest.approx([1, 6.01])


def test_smoothing_keeps_to_its_scope(api):
    thing = dense(empty(mode="XYZ"), FRAMES, wandering(FRAMES, noise=1))
    set_keys(thing, interpolation="BEZIER")
    outside = np.concatenate([subframes(0, 100), subframes(200, 299)])
    before, inside = channels(thing, outside), played(thing, FRAMES)
    set_preview(100, 200)
    api.smooth(thing, scope="PREVIEW")
    assert channels(thing, outside) == pytest.approx(before, abs=1e-6)
    assert degrees_apart(played(thing, FRAMES), inside) > 1


@pytest.mark.parametrize(
    ("tool", "arguments"),
    [("smooth", {"width": 0}), ("reduce", {"distance": -1}), ("reduce", {"tolerance": 0})],
)
def test_bad_arguments(api, tool, arguments):
    with pytest.raises(api.QuatRigError, match=f"{next(iter(arguments))} must be"):
        getattr(api, tool)(empty(), **arguments)


@pytest.mark.parametrize("frames", [100_000 + FRAMES, 0.02 * FRAMES], ids=["far", "crowded"])
@pytest.mark.parametrize("seed", range(4))
def test_frames_that_float32_holds_badly(api, frames, seed):
    thing = dense(empty(mode="XYZ"), frames, wandering(FRAMES, seed))
    before = played(thing, frames)
    assert api.reduce(thing).keys_after < 150
    assert degrees_apart(played(thing, frames), before) <= TOLERANCE


def test_an_easing_across_the_edge_of_the_scope_is_skipped(api):
    thing = dense(empty(mode="XYZ"), FRAMES, wandering(FRAMES))
    points = curves(thing)[0].keyframe_points
    for _ in range(298):
        points.remove(points[1])
    points[0].interpolation = "BOUNCE"
    before = snapshot()
    set_preview(100, 200)
    assert "easing runs across" in api.reduce(thing, scope="PREVIEW").skipped[0].reason
    assert snapshot() == before


@pytest.mark.parametrize("options", [{}, {"armature_space": True}, {"max_distance": 0.01}])
@pytest.mark.parametrize("step", [40, 75, 125])
def test_a_snap_keeps_its_pace_between_frames(api, step, options):
    frames = np.arange(1.0, 31)
    angles = np.radians(frames + step * (frames > 15))
    thing = dense(empty(), frames, as_wxyz(Rotation.from_rotvec(np.outer(angles, AXIS))))
    before = played(thing, times := subframes(1, 30, 29 * 12 + 1))
    assert api.reduce(thing, **options).tolerance_met
    assert len(key_frames(thing)) <= 6
    assert degrees_apart(played(thing, times), before) <= TOLERANCE


def test_keys_of_another_frame_rate_are_held_between_frames(api):
    frames = 0.8 * np.arange(60)
    angles = np.radians(np.cumsum(np.where(np.arange(60) % 12 < 6, 15, -15)))
    thing = dense(empty(), frames, as_wxyz(Rotation.from_rotvec(np.outer(angles, AXIS))))
    before = played(thing, times := subframes(0, frames[-1], 600))
    assert api.reduce(thing).tolerance_met
    assert len(key_frames(thing)) < 40
    assert degrees_apart(played(thing, times), before) <= TOLERANCE
