"""The motion check on cuts, flipped limbs, loops and fades, judged by what Blender plays."""

from math import degrees

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.judge import degrees_apart, in_scene, played, snapshot, subframes, world_matrices
from support.layouts import buttons, drawn
from support.mocap import dense, wandering
from support.scenes import (
    add_cycles,
    curves,
    empty,
    euler,
    key,
    keyed,
    push_down,
    q_z,
    rig,
    select,
    set_keys,
)

FRAMES = np.arange(1.0, 41)
MODES = ["QUATERNION", "XYZ", "AXIS_ANGLE"]
# Values that flip or near a pole are findings of their own.
OTHERS = ["FLIP", "GIMBAL"]


def found(analysis):
    return [(each.kind, each.frame, round(degrees(each.size))) for each in analysis.findings]


def steps(rotations):
    return np.degrees((rotations[:-1].inv() * rotations[1:]).magnitude())


def baked(holder, motion):
    """Dense keys without flips of sign or whole turns."""
    dense(holder, FRAMES, motion)
    bpy.ops.quat_rig.fix_flips()
    return holder


def cut_at_21(degrees):
    return wandering(FRAMES) * Rotation.from_rotvec(np.outer(FRAMES > 20, euler(degrees, 0, 0)))


def travelling(speed=0.05):
    return np.outer(FRAMES, (speed, 0, 0)) + np.outer(FRAMES > 20, (0, 2, 1))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("angle", "speed"), [(40, 0.05), (100, 0.8), (175, 0)])
def test_a_cut_becomes_a_hold(api, mode, angle, speed):
    bpy.ops.object.camera_add()
    camera = bpy.context.object
    camera.rotation_mode = mode
    dense(baked(camera, cut_at_21(angle)), FRAMES, travelling(speed), "location")
    for frame, camera.data.lens in ((20, 35), (21, 85)):
        camera.data.keyframe_insert("lens", frame=frame)
    before = world_matrices(camera, FRAMES)
    [finding] = api.analyze(camera, ignore=OTHERS).findings
    assert "cut" in api.fix_finding(finding).summary
    assert world_matrices(camera, FRAMES) == pytest.approx(before, abs=1e-5)
    assert world_matrices(camera, [20.9])[0] == pytest.approx(before[19], abs=1e-5)
    assert camera.data.lens == 35
    assert not api.analyze(camera, ignore=OTHERS, evaluated=True).findings


def test_automatic_handles_do_not_swing_beside_a_cut(api):
    thing = dense(baked(empty(), cut_at_21(80)), FRAMES, travelling(), "location")
    set_keys(thing, interpolation="BEZIER", handle_left_type="AUTO", handle_right_type="AUTO")
    beside = np.append(subframes(15, 20, 21), subframes(21, 26, 21))
    wanted = wandering(beside, noise=0) * Rotation.from_rotvec(
        np.outer(beside > 20, euler(80, 0, 0))
    )
    assert degrees_apart(played(thing, beside), wanted) > 3
    api.fix_finding(api.analyze(thing).findings[0])
    assert degrees_apart(played(thing, beside), wanted) < 0.2


def test_the_place_of_a_cut_may_be_keyed_on_a_parent(api):
    thing = baked(empty(), cut_at_21(60))
    thing.parent = dense(empty("Dolly"), FRAMES, travelling(), "location")
    before = world_matrices(thing, [20, 20, 21])
    api.fix_finding(api.analyze(thing).findings[0])
    assert world_matrices(thing, [20, 20.5, 21]) == pytest.approx(before, abs=1e-5)


def test_a_glitch_of_a_few_frames_is_no_cut(api):
    wrong = (FRAMES > 20) & (FRAMES < 24)
    motion = wandering(FRAMES) * Rotation.from_rotvec(np.outer(wrong, euler(60, 0, 0)))
    thing = dense(baked(empty(), motion), FRAMES, np.outer(wrong, (1, 0, 0)), "location")
    for finding in api.analyze(thing).findings:
        api.fix_finding(finding)
    assert degrees_apart(played(thing, FRAMES), wandering(FRAMES)) < 0.5


def leg(mode="QUATERNION"):
    bpy.ops.object.armature_add(enter_editmode=True)
    armature = bpy.context.object
    bones, joints = armature.data.edit_bones, [(0, 0, 1.2), (0, 0, 1), (0, -0.08, 0.55)]
    joints += [(0, 0, 0.1), (0, -0.15, 0), (0, -0.22, 0)]
    bones.remove(bones[0])
    parent = None
    for place, name in enumerate(("hips", "thigh", "shin", "foot", "toe")):
        bone = bones.new(name)
        bone.head, bone.tail, bone.parent, parent = *joints[place : place + 2], parent, bone
    bpy.ops.object.mode_set(mode="OBJECT")
    for bone in armature.pose.bones:
        bone.rotation_mode = mode
    return armature


def ik_leg(pole_places, mode="QUATERNION", planted=True):
    """A stepping leg on Blender's own IK, whose pole is keyed."""
    armature, goal = leg(mode), empty("Goal")
    key(goal, {1: (0, 0.15, 0.2), 20: (0, 0, 0.3), 40: (0, -0.2, 0.2)}, "location")
    solver = armature.pose.bones["shin"].constraints.new("IK")
    solver.target, solver.chain_count, solver.pole_angle = goal, 2, -np.pi / 2
    solver.pole_target = key(empty("Pole"), pole_places, "location")
    if planted:
        armature.pose.bones["foot"].constraints.new("COPY_ROTATION").target = goal
    bpy.context.scene.frame_end = 40
    select(armature)
    return armature


def bake(armature):
    options = {"only_selected": False, "visual_keying": True, "clear_constraints": True}
    bpy.ops.nla.bake(frame_start=1, frame_end=40, bake_types={"POSE"}, **options)
    return armature


def poses(armature, *names):
    return np.array([world_matrices(armature.pose.bones[name], FRAMES) for name in names])


FRONT, BACK = (0, -1, 0.6), (0, 1, 0.6)
POLES = {
    "to the end": {20: FRONT, 21: BACK},
    "from the start": {20: BACK, 21: FRONT},
    "after the first frame": {1: FRONT, 2: BACK},
    "on the last frame": {39: FRONT, 40: BACK},
    "for a while": {12: FRONT, 13: BACK, 27: BACK, 28: FRONT},
    "for a frame": {20: FRONT, 21: BACK, 22: FRONT},
    "flickering": {f: BACK if f in (15, 17, 18, 20, 22) else FRONT for f in range(14, 24)},
}


@pytest.mark.parametrize(
    ("name", "mode", "clicked"),
    [
        *((name, "QUATERNION", "thigh") for name in POLES),
        ("for a while", "XYZ", "foot"),
        ("to the end", "AXIS_ANGLE", "foot"),
    ],
)
def test_a_baked_ik_flip_is_turned_back(api, name, mode, clicked):
    names = ("thigh", "shin", "foot", "toe")
    wanted = poses(ik_leg({1: FRONT}), *names)
    armature = bake(ik_leg(POLES[name], mode))
    before = poses(armature, *names)
    assert np.abs(before - wanted)[1, :, :3, 3].max() > 0.3
    findings = api.analyze(armature, ignore=OTHERS).findings
    api.fix_finding(next(each for each in findings if each.bone == clicked))
    after = poses(armature, *names)
    assert np.abs(after - before)[2:].max() < 1e-4
    assert np.abs(after - wanted).max() < 2e-3
    assert not api.analyze(armature, ignore=["GIMBAL"], evaluated=True).findings
    assert steps(played(armature.pose.bones["thigh"], subframes(1, 40, 157))).max() < 2
    # A script goes on with the findings that it has.
    mended = snapshot()
    assert not any(api.fix_finding(each).edited for each in findings)
    assert snapshot() == mended


@pytest.mark.parametrize("planted", [True, False])
@pytest.mark.parametrize("miss", [0.01, 0.03])
def test_a_pole_that_slips_past_the_leg(api, planted, miss):
    armature = bake(ik_leg({1: (miss, -1, 0.6), 40: (miss, 1, 0.6)}, planted=planted))
    foot = poses(armature, "foot")[0]
    api.fix_finding(api.analyze(armature, ignore=OTHERS).findings[0])
    assert np.abs(poses(armature, "foot")[0] - foot)[:, :3, 0 if planted else 3 :].max() < 1e-4
    assert steps(in_scene(armature.pose.bones["shin"], FRAMES)).max() < 5
    assert not api.analyze(armature).findings


def twisted_leg(turns, world_stays):
    """Dense keys, with the bones in `turns` turned from frame 21 on, and the right poses."""
    armature = leg()
    bones = armature.pose.bones
    for seed, bone in enumerate(bones):
        baked(bone, Rotation.from_rotvec(wandering(FRAMES, seed, 0).as_rotvec() / 2))
    wanted = poses(armature, *bones.keys())
    for frame in range(21, 41):
        bpy.context.scene.frame_set(frame)
        for bone, matrices in zip(bones, wanted, strict=True):
            if bone.name in turns or bone.name in world_stays:
                matrix = matrices[frame - 1].copy()
                turn = Rotation.from_rotvec(turns.get(bone.name, (0, 0, 0)))
                matrix[:3, :3] = matrix[:3, :3] @ turn.as_matrix()
                bone.matrix = matrix.T.tolist()
                bone.keyframe_insert("rotation_quaternion")
                bpy.context.view_layer.update()
    return armature, wanted


@pytest.mark.parametrize(
    ("twisted", "world_stays"),
    [(["thigh"], ["shin"]), (["shin"], ["foot"]), (["thigh", "shin"], ["foot"]), (["shin"], [])],
)
def test_a_twist_flip_is_turned_back(api, twisted, world_stays):
    armature, wanted = twisted_leg(dict.fromkeys(twisted, (0, np.pi, 0)), world_stays)
    for finding in api.analyze(armature, ignore=OTHERS).findings[::-1]:
        api.fix_finding(finding)
    assert np.abs(poses(armature, *armature.pose.bones.keys()) - wanted).max() < 2e-3
    assert not api.analyze(armature).findings


@pytest.mark.parametrize(
    ("turns", "world_stays"), [({"toe": (np.pi, 0, 0)}, []), ({"shin": (0, 1.8, 0)}, ["foot"])]
)
def test_a_flip_that_cannot_be_mended_stays_listed(api, ops, turns, world_stays):
    twisted_leg(turns, world_stays)
    before, panel = snapshot(), api.panels.check.QUAT_RIG_PT_check
    ops.analyze(ignore=set(OTHERS))
    with pytest.raises(RuntimeError, match="bake again"):
        ops.fix_finding(index=0)
    assert snapshot() == before
    listed = bpy.context.window_manager.quat_rig_findings
    assert len(listed.rows) == 1 + len(world_stays)
    listed.active_index = 0
    assert "bake" in str(drawn(panel))
    assert not [each for each in buttons(panel) if "fix_finding" in each]


def test_an_object_that_flips_stays_listed(api):
    thing = baked(empty(), cut_at_21(180))
    with pytest.raises(api.QuatRigError, match="would only hide it"):
        api.fix_finding(api.analyze(thing).findings[0])


def open_loop(mode, is_dense):
    phase = (FRAMES - 1) / 39
    swing = Rotation.from_rotvec(np.outer(np.sin(2 * np.pi * phase) + 1.5, (0.5, 0.2, 0.1)))
    motion = Rotation.from_rotvec(np.outer(phase, euler(0, 0, 12))) * swing
    if is_dense:
        return baked(empty(mode=mode), motion)
    thing = dense(empty(mode=mode), FRAMES[::13], motion[::13])
    bpy.ops.quat_rig.fix_flips()
    set_keys(thing, interpolation="BEZIER")
    return thing


def mark_cyclic(thing):
    action = thing.animation_data.action
    action.use_frame_range = action.use_cyclic = True
    action.frame_start, action.frame_end = 1, 40


LOOPS = {
    "modifier": add_cycles,
    "strip": lambda thing: setattr(push_down(thing), "repeat", 3),
    "action": mark_cyclic,
}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("is_dense", [True, False])
@pytest.mark.parametrize("loop", LOOPS)
def test_a_seam_is_found_and_closed(api, mode, is_dense, loop):
    thing = open_loop(mode, is_dense)
    assert not api.analyze(thing).findings
    LOOPS[loop](thing)
    analysis, before = api.analyze(thing, actions="ALL"), in_scene(thing, FRAMES)
    assert found(analysis) == [("SEAM", 40, 12)]
    api.fix_finding(analysis.findings[0])
    assert degrees_apart(in_scene(thing, [1, 40.001]), in_scene(thing, [40, 39.999])) < 0.02
    assert degrees_apart(in_scene(thing, FRAMES), before) < 6.2
    assert degrees_apart(in_scene(thing, [14, 27]), before[[13, 26]]) < 1e-3
    assert not api.analyze(thing, actions="ALL").findings
    assert not api.fix_finding(analysis.findings[0]).edited


def test_a_strip_that_repeats_a_part_of_its_action(api):
    thing = keyed({0: q_z(0), 10: q_z(50), 20: q_z(10), 40: q_z(90)})
    strip = push_down(thing)
    strip.action_frame_end, strip.repeat = 22, 2
    [finding] = api.analyze(thing, actions="ALL").findings
    assert steps(in_scene(thing, [21.999, 22.001]))[0] == pytest.approx(degrees(finding.size), 0.01)
    api.fix_finding(finding)
    assert steps(in_scene(thing, [21.999, 22.001]))[0] < 0.02


@pytest.mark.parametrize(
    ("angles", "repeat", "interpolation"),
    [
        ((0, 40, 0), "REPEAT", None),
        ((0, 180, 360), "REPEAT", "LINEAR"),
        ((0, 45, 90), "REPEAT", "LINEAR"),
        ((0, 40, 12), "REPEAT_OFFSET", None),
        ((0, 40, 12), "MIRROR", None),
        ((0, 40, 12), "REPEAT", "CONSTANT"),
    ],
)
def test_loops_without_a_seam(api, angles, repeat, interpolation):
    keys = {10 * place: euler(0, 0, angle) for place, angle in enumerate(angles)}
    add_cycles(thing := keyed(keys, "XYZ", interpolation=interpolation), repeat)
    assert not api.analyze(thing).findings


def test_a_loop_that_never_comes_back_gets_advice(api):
    add_cycles(thing := keyed({0: q_z(0), 20: q_z(70)}))
    with pytest.raises(api.QuatRigError, match="never comes back"):
        api.fix_finding(api.analyze(thing).findings[0])


def strips(holder, *values):
    """Strips that each hold one pose for 30 frames, and overlap by a fade of 10."""
    made = []
    for place, each in enumerate(values):
        made.append(push_down(key(holder, {0: each, 30: each}).id_data, 20 * place))
        made[-1].blend_in, made[-1].extrapolation = 10 * bool(place), "HOLD_FORWARD"
    return made


def travel(holder, end=50):
    return steps(in_scene(holder, subframes(0, end, 8 * end + 1))).sum()


@pytest.mark.parametrize(
    ("mode", "values"),
    [
        ("QUATERNION", (q_z(170), q_z(-170))),
        ("XYZ", (euler(0, 0, 170), euler(0, 0, -170))),
        ("AXIS_ANGLE", ((np.radians(170), 0, 0, 1), (np.radians(-170), 0, 0, 1))),
    ],
)
def test_a_fade_takes_the_short_way(api, mode, values):
    strips(thing := empty(mode=mode), *values)
    analysis, ends = api.analyze(thing, actions="ALL"), in_scene(thing, [10, 40])
    assert found(analysis) == [("FADE", 25, 340)]
    assert travel(thing) == pytest.approx(340, abs=0.1)
    api.fix_finding(analysis.findings[0])
    assert travel(thing) == pytest.approx(20, abs=0.1)
    assert degrees_apart(in_scene(thing, [10, 40]), ends) < 1e-3
    assert not api.analyze(thing, actions="ALL").findings


def test_the_fades_that_follow_stay_short(api):
    strips(thing := empty(), q_z(0), -q_z(20), -q_z(50))
    [finding] = api.analyze(thing, actions="ALL").findings
    assert not api.fix_finding(finding).warnings
    assert travel(thing, 70) == pytest.approx(50, abs=0.1)


@pytest.mark.parametrize("blend", ["REPLACE", "COMBINE"])
def test_a_bone_that_fades_in_from_rest(api, blend):
    armature = rig("A", "B")
    strips(armature.pose.bones[0], q_z(0))
    [strip] = strips(bone := armature.pose.bones[1], -q_z(20))
    strip.blend_in, strip.blend_type = 10, blend
    assert travel(bone) == pytest.approx(340, abs=0.1)
    [finding] = api.analyze(armature, actions="ALL").findings
    api.fix_finding(finding)
    assert travel(bone) == pytest.approx(20, abs=0.1)


def test_a_locked_side_of_a_fade_stays(api):
    upper = strips(thing := empty(), q_z(0), -q_z(20))[1]
    for curve in curves(thing, upper.action):
        curve.lock = True
    api.fix_finding(api.analyze(thing, actions="ALL").findings[0])
    assert travel(thing) == pytest.approx(20, abs=0.1)


def test_strips_that_never_mix_have_no_fade(api):
    upper = strips(thing := empty(), q_z(0), -q_z(20))[1]
    upper.blend_in = 0
    assert not api.analyze(thing, actions="ALL").findings
    upper.use_animated_influence = True
    for frame, upper.influence in ((20, 1), (30, 1)):
        upper.keyframe_insert("influence", frame=frame)
    assert not api.analyze(thing, actions="ALL").findings
    upper.influence = 0
    upper.keyframe_insert("influence", frame=20)
    assert [each.kind for each in api.analyze(thing, actions="ALL").findings] == ["FADE"]


def test_a_finding_of_no_size_is_none(api):
    thing = keyed({1: 2 * q_z(0), 20: 2 * q_z(40)})
    key(thing, {1: euler(0, 0, 0), 20: euler(0, 0, 40)}, "rotation_euler")
    assert not api.analyze(thing).findings
    locked = keyed({1: euler(0, 0, 0), 30: euler(40, 90, 10), 60: euler(0, 20, 0)}, "XYZ")
    assert found(api.analyze(locked)) == [("GIMBAL", 30, 0)]


def test_like_findings_are_counted_in_print(api):
    armature = rig(*"ABCDE")
    for place, bone in enumerate(armature.pose.bones):
        key(bone, {f: (-1) ** f * q_z(f * (5 - place)) for f in range(13)})
    analysis = api.analyze(armature)
    assert len(analysis.findings) == len(analysis.as_dict()["findings"]) == 60
    assert [each.bone for each in analysis.findings[:12]] == ["A"] * 12
    lines = str(analysis).splitlines()
    assert len(lines) == 13
    assert "E, D, C and 2 more" in lines[2]
    assert lines[-1] == "and 10 more flips, on E, D, C and 2 more"
