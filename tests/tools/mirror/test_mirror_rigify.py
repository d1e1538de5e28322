"""Mirror Pose and Mirror Action on Rigify's rigs, judged by the deforming bones in the world."""

from dataclasses import replace

import bpy
import numpy as np
import pytest

from support.commands import save
from support.rigify import open_rig
from support.scenes import action_curves, key, select_bones
from support.twin_shots import TIMES, as_override, key_switch, other_side, shot, skin, stray

MILLIMETRE = 1e-3


def shown(rig):
    return [
        bone
        for bone in rig.pose.bones
        if not (bone if hasattr(bone, "hide") else bone.bone).hide
        and any(each.is_visible for each in bone.bone.collections)
    ]


def hide_idle_controls(rig):
    """As an animator does. Rigify itself hides the pole that is not in use."""
    for name in ("Arm.L (IK)", "Arm.R (FK)"):
        rig.data.collections_all[name].is_visible = False


@pytest.mark.parametrize("kind", ["human", "wolf"])
@pytest.mark.parametrize("way", ["object", "pose mode", "controls"])
def test_the_deforming_bones_end_on_their_twins_images(api, kind, way):
    rig = targets = shot(kind)
    if way == "pose mode":
        hide_idle_controls(rig)
        rig.pose.bones[
            f"{'upper_arm' if kind == 'human' else 'front_thigh'}_ik.L"
        ].location.x = 0.01
        select_bones(rig, *(bone.name for bone in shown(rig)))
        targets = bpy.context.selected_pose_bones
    elif way == "controls":
        rig.data.collections_all["Leg.L (Tweak)"].is_visible = False
        rig.data.collections_all["Leg.R (Tweak)"].is_visible = False
        targets = [api.quat_rig.scene.targets.Target(rig), *shown(rig)]
    before, pose = skin(rig, TIMES), skin(rig)
    assert stray(before, before) > 0.3
    report = api.mirror_pose(targets)
    assert (report.notes, report.detail) == ((), "")
    assert stray(skin(rig), pose) < MILLIMETRE
    api.mirror_pose(targets)
    report = api.mirror_action(targets)
    assert (report.notes, report.detail) == ((), "")
    assert stray(skin(rig), pose) < MILLIMETRE
    assert stray(skin(rig, TIMES), before) < MILLIMETRE


@pytest.mark.parametrize("kind", ["human", "wolf"])
def test_a_library_override_keeps_the_result(api, kind, tmp_path):
    rig = as_override(shot(kind), tmp_path)
    before, pose = skin(rig, TIMES), skin(rig)
    assert api.mirror_pose(rig).notes == ()
    assert stray(skin(rig), pose) < MILLIMETRE
    api.mirror_pose(rig)
    report = api.mirror_action(rig, copy=True)
    assert (report.warnings, report.skipped) == ((), ())
    assert [each.kind for each in report.harms] == ["OTHER_CLIP"]
    bpy.ops.wm.open_mainfile(filepath=str(save(tmp_path / "shot.blend")))
    assert stray(skin(bpy.data.objects["rig", None], TIMES), before) < MILLIMETRE


@pytest.mark.parametrize("from_rest", [True, False])
def test_auto_keying_keys_what_changed_and_nothing_else(api, ops, from_rest):
    rig, scene = shot("human"), bpy.context.scene
    scene.tool_settings.use_keyframe_insert_auto = True
    bpy.context.preferences.edit.use_keyframe_insert_available = False
    bpy.context.preferences.edit.use_auto_keyframe_insert_needed = False

    def paths():
        return {curve.data_path for curve in action_curves(rig.animation_data.action)}

    def values():
        return {path: np.array(rig.path_resolve(path)).tolist() for path in paths()}

    pose, old = skin(rig), paths()
    ops.mirror_pose(from_rest=from_rest)
    scene.frame_set(14)
    scene.frame_set(13)
    assert stray(skin(rig), pose) < MILLIMETRE
    keyed = {
        curve.data_path
        for curve in action_curves(rig.animation_data.action)
        if any(point.co.x == 13 for point in curve.keyframe_points)
    }
    assert 'pose.bones["upper_arm_parent.R"]["IK_FK"]' in keyed
    assert len(keyed) < 2 * len(old)
    mirrored = values()
    api.mirror_pose(rig, insert_keys=False, from_rest=from_rest)
    assert keyed == {path for path, value in values().items() if value != mirrored[path]}


def test_one_legs_switches_go_with_it_round_the_cycle(api):
    rig = open_rig("human")
    bones = rig.pose.bones
    key(bones["foot_ik.L"], {1: (0, 0, 0), 9: (0, -0.3, 0.2), 25: (0, 0, 0)}, "location")
    key(bones["thigh_fk.L"], {1: (1, 0.3, 0, 0), 15: (1, -0.3, 0, 0.1), 25: (1, 0.3, 0, 0)})
    key_switch(bones["thigh_parent.L"], "IK_FK", {1: 0.0, 8: 1.0, 16: 1.0, 25: 0.2})
    key_switch(bones["thigh_parent.L"], "pole_vector", {3: False, 18: True})
    key_switch(bones["thigh_parent.R"], "IK_Stretch", {1: 0.0, 25: 0.5})
    times = np.arange(1.25, 25, 1.5)
    before, source = skin(rig, tuple((times - 13) % 24 + 1)), skin(rig, tuple(times))
    leg = [bone for bone in shown(rig) if "Leg.R" in bone.bone.collections[0].name]
    assert api.mirror_action(leg, cycle_offset=0.5).notes == ()
    after = skin(rig, tuple(times))
    assert max(stray(after, before, f"{part}.R") for part in ("thigh", "shin", "toe")) < MILLIMETRE
    assert after["DEF-foot.L"] == pytest.approx(source["DEF-foot.L"], abs=1e-6)


def test_keys_on_the_mechanism_do_not_stop_the_action(api):
    rig = shot("human")
    for side in "LR":
        rig.pose.bones[f"MCH-f_index.02_drv.{side}"].keyframe_insert("rotation_euler")
    key(rig.pose.bones["f_index.01_master.L"], {1: (1, 1, 1), 25: (1, 0.7, 1)}, "scale")
    before = skin(rig, TIMES)
    assert api.mirror_action(rig).notes == ()
    assert stray(skin(rig, TIMES), before) < MILLIMETRE


def test_every_twin_is_found_without_a_side_in_any_name(api):
    scene = api.quat_rig.scene
    skeleton, _ = scene.poses.rest_poses.read_rest_pose(scene.targets.Target(open_rig("human")))
    names, numbers = skeleton.names, np.random.default_rng(0).permutation(len(skeleton.names))
    found = api.quat_rig.analysis.symmetry.find_symmetry(
        replace(skeleton, names=[f"{number} joint" for number in numbers])
    )
    assert [names[twin] for twin in found.twins] == list(map(other_side, names))
