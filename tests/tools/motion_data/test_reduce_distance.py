"""Reduce with `max_distance` and `scale`."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.baking import apart, farthest, key_count, parts_of, seen, skin_of, skinned
from support.judge import as_wxyz, channels, degrees_apart, played, snapshot
from support.mocap import dense
from support.scenes import curves, empty, key, push_down, rig, select_keys

FRAMES = np.arange(1.0, 81)


def waves(seed, size):
    rng = np.random.default_rng(seed)
    smooth = np.sin(
        FRAMES[:, None, None] * rng.uniform(0.05, 0.4, (3, 3)) + rng.normal(size=(3, 3))
    )
    return size * smooth.sum(axis=2)


def limb(count=6):
    """A chain of 20 cm bones in a scaled armature, with a key on every frame."""
    armature = rig(*(f"Bone{n}" for n in range(count)))
    armature.scale = (0.2, 0.2, 0.2)
    for seed, bone in enumerate(armature.pose.bones):
        dense(bone, FRAMES, as_wxyz(Rotation.from_rotvec(waves(seed, 0.1))))
    return armature


def key_densely(holder, name, values):
    key(holder, dict(zip(FRAMES.tolist(), values, strict=True)), name)


@pytest.mark.parametrize("armature_space", [False, True])
def test_no_skin_moves_farther(api, armature_space):
    armature = limb()
    root, *_, tip = bones = armature.pose.bones
    body, times = skinned(armature), np.arange(1, 80, 0.25)
    key_densely(root, "location", waves(8, 0.3))
    key_densely(bones[2], "scale", 1 + waves(9, 0.05))
    before, turns = seen(bones, times), [played(each, times) for each in bones]
    skin = skin_of(body, times)
    options = {"location": True, "scale": True, "armature_space": armature_space}
    report = api.reduce(armature, max_distance=0.0005, **options)
    distance = farthest(skin, skin_of(body, times))
    assert 0.0002 < distance <= 0.0005
    own = max(map(degrees_apart, turns, (played(each, times) for each in bones)))
    assert (apart(before, seen(bones, times))[0] if armature_space else own) <= 0.1
    (reported,) = (each for each in report.errors if each.unit == "DISTANCE")
    assert reported.worst_error == pytest.approx(distance, rel=0.01)
    assert report.ok
    assert len(report.edited) == 6
    assert len(curves(tip)[0].keyframe_points) < len(curves(root)[0].keyframe_points)


def test_a_distance_that_never_binds_costs_no_keys(api):
    options = {"armature_space": True, "tolerance": np.radians(0.5)}
    plain = api.reduce(limb(), **options).keys_after
    assert api.reduce(limb(), max_distance=10, **options).keys_after == plain


def test_it_takes_fewer_keys_than_one_angle_that_is_as_close(api):
    def reduced(**options):
        armature = limb(8)
        before = seen(parts_of(armature), FRAMES)
        api.reduce(armature, **options)
        return key_count(armature), apart(before, seen(parts_of(armature), FRAMES))[1]

    keys, distance = reduced(tolerance=np.radians(0.05))
    assert reduced(tolerance=np.radians(1), max_distance=distance)[0] < keys


def test_objects_count_with_their_children_and_stashed_actions_by_themselves(api):
    armature, parent = limb(3), empty("Parent")
    stashed = push_down(armature).action
    armature.animation_data.nla_tracks[0].mute = True
    armature.parent, armature.location = parent, (4, 0, 0)
    dense(parent, FRAMES, as_wxyz(Rotation.from_rotvec(waves(5, 0.2))))
    dense(armature.pose.bones[0], FRAMES, as_wxyz(Rotation.from_rotvec(waves(6, 0.2))))
    before, count = seen(parts_of(armature), FRAMES), len(snapshot()[stashed.name][0][0][-1])
    assert api.reduce([parent, armature], max_distance=0.001, actions="ALL").tolerance_met
    assert apart(before, seen(parts_of(armature), FRAMES))[1] <= 0.001
    assert len(snapshot()[stashed.name][0][0][-1]) < 0.75 * count


def test_flips_go_and_what_is_outside_the_scope_stays(api):
    armature = limb(3)
    for point in (
        e for curve in curves(armature.pose.bones[0]) for e in curve.keyframe_points[30:]
    ):
        point.co.y *= -1
    for bone in armature.pose.bones:
        select_keys(bone, *range(10, 61))
    before = seen(parts_of(armature), FRAMES)
    report = api.reduce(armature, max_distance=0.001, scope="SELECTED")
    after = seen(parts_of(armature), FRAMES)
    assert report.keys_after < report.keys_before
    assert apart(before, after)[1] <= 0.001
    assert after[60:] == pytest.approx(before[60:], abs=1e-6)
    assert np.abs(np.diff(channels(armature.pose.bones[0], FRAMES), axis=0)).max() < 0.1


def test_scale_is_thinned_only_when_asked_and_by_its_own_size(api):
    thing = empty()
    key_densely(thing, "scale", values := 0.01 * (1 + waves(1, 0.1)))
    with pytest.raises(api.QuatRigError):
        api.reduce(thing)
    report = api.reduce(thing, scale=True)
    assert report.keys_after < report.keys_before / 3
    assert np.abs(channels(thing, FRAMES, name="scale") / values - 1).max() <= np.radians(0.1)


def test_a_negative_distance_is_refused(api):
    with pytest.raises(api.QuatRigError, match="0, for off"):
        api.reduce(limb(2), max_distance=-1)


def test_the_distance_holds_on_what_follows_a_control(api):
    armature, times = rig("Control", "Arm", "Hand"), np.arange(1, 80, 0.25)
    bpy.ops.object.mode_set(mode="EDIT")
    armature.data.edit_bones["Arm"].parent = None
    bpy.ops.object.mode_set(mode="OBJECT")
    control, arm, _ = armature.pose.bones
    control.bone.use_deform = False
    constraint = arm.constraints.new("COPY_ROTATION")
    constraint.target, constraint.subtarget = armature, "Control"
    dense(control, FRAMES, as_wxyz(Rotation.from_rotvec(waves(1, 0.1))))
    before = skin_of(body := skinned(armature), times)
    report = api.reduce(armature, tolerance=np.radians(2), max_distance=0.004)
    distance = farthest(before, skin_of(body, times))
    assert 0.001 < distance <= 0.004
    assert report.errors[1].worst_error == pytest.approx(distance, rel=0.01)


def test_real_mocap(api, open_real_file):
    open_real_file("cmu_12_01_walk.bvh")
    armature, frames = bpy.context.object, np.arange(1, 525)
    armature.scale = (0.0564,) * 3
    before = seen(parts_of(armature), frames)
    assert api.reduce(armature, location=True, distance=1, max_distance=0.002).tolerance_met
    assert apart(before, seen(parts_of(armature), frames))[1] <= 0.002
