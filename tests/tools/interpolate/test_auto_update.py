"""Auto Update in a script. The tour of the window tries it with real edits."""

import bpy
import numpy as np
import pytest

from support.commands import save
from support.judge import (
    TOLERANCE,
    curve_state,
    degrees_apart,
    key_frames,
    played,
    rounded_alike,
    slerp_error,
    snapshot,
    subframes,
)
from support.scenes import (
    MODES,
    assign,
    curves,
    empty,
    key,
    keyed,
    push_down,
    q_z,
    random_poses,
    rig,
    set_keys,
    tweak,
)

POSES = {0: q_z(0), 20: (0.2, 0.98, 0, 0), 40: q_z(-120), 60: (0.5, 0.5, 0.5, -0.5), 80: q_z(10)}
FINE = np.radians(0.002)


def update():
    bpy.context.view_layer.update()


def own_frames(holder):
    return key_frames(holder, types={"KEYFRAME"})


def is_slerp(holder):
    frames = own_frames(holder)
    return slerp_error(holder, frames, played(holder, frames)) <= TOLERANCE


def move(holder, frame, by):
    for curve in curves(holder):
        for point in (each for each in curve.keyframe_points if each.co.x == frame):
            point.co_ui.x += by
        curve.update()


def delete(holder, frame):
    holder.keyframe_delete(curves(holder)[0].data_path.rpartition(".")[2], frame=frame)


@pytest.fixture
def live(api):
    thing = keyed(POSES)
    api.auto_update(thing)
    return thing


def test_it_is_off_by_default_and_can_be_turned_off(api):
    thing = keyed(POSES)
    api.interpolate(thing)
    key(thing, {10: q_z(170)})
    update()
    assert not is_slerp(thing)
    api.auto_update(thing)
    assert is_slerp(thing)
    api.auto_update(thing, enable=False)
    key(thing, {30: q_z(170)})
    update()
    assert not is_slerp(thing)


@pytest.mark.parametrize("mode", MODES[:3])
@pytest.mark.parametrize("seed", range(6))
def test_any_edits_leave_a_slerp(api, mode, seed):
    rng = np.random.default_rng(seed)
    thing = keyed(random_poses(rng, mode, POSES), mode)
    api.auto_update(thing, path="SHORTEST")
    expected = set(POSES)
    for step in range(9):
        frame, free = rng.choice(sorted(expected)), rng.integers(-20, 100) + (step + 1) / 16
        if step % 3 == 0:
            key(thing, random_poses(rng, mode, [free]))
        elif step % 3 == 1:
            move(thing, frame, free - frame)
        else:
            delete(thing, frame)
        expected = (expected - ({frame} if step % 3 else set())) | (
            {free} if step % 3 < 2 else set()
        )
        update()
        assert own_frames(thing) == sorted(expected)
        assert key_frames(thing)[:: len(key_frames(thing)) - 1] == [min(expected), max(expected)]
        assert is_slerp(thing)


@pytest.mark.parametrize(
    "options", [{"method": "SMOOTH"}, {"method": "SQUAD", "cyclic": True}, {"timing": "EASE"}]
)
@pytest.mark.parametrize("frame", [-10, 0, 30, 75])
def test_it_plays_as_the_last_interpolate_would(api, options, frame):
    thing, twin = keyed(POSES), keyed(POSES, name="Twin")
    api.interpolate(thing, **options)
    api.auto_update(thing)
    for each in (thing, twin):
        key(each, {frame: (0.6, 0, 0.8, 0)})
    api.interpolate(twin, **options)
    times = subframes(-10, 80)
    assert degrees_apart(played(thing, times), played(twin, times)) <= 2 * TOLERANCE


def test_only_what_changed_is_refitted(api):
    bones = [key(bone, POSES) for bone in rig("A", "B", "C").pose.bones]
    api.auto_update(bones[:2])
    # A reshaped handle marks each stretch: a refit would put it back.
    for bone in bones:
        curves(bone)[1].keyframe_points[0].handle_right.y += 0.3
    times = subframes(0, 40)
    before = [played(bone, times) for bone in bones]
    others = [curve_state(curve) for curve in curves(bones[1])]
    key(bones[0], {70: q_z(170)})
    key(bones[2], {70: q_z(170)})
    update()
    assert degrees_apart(played(bones[0], times), before[0]) < 1e-3
    assert [curve_state(curve) for curve in curves(bones[1])] == others
    errors = [slerp_error(b, [60, 70, 80], played(b, [60, 70, 80])) for b in (bones[0], bones[2])]
    assert errors[0] <= TOLERANCE < errors[1]


def test_it_never_loops(live):
    key(live, {10: q_z(170)})
    update()
    calls, once = [], snapshot()
    bpy.app.handlers.depsgraph_update_post.append(lambda *_: calls.append(1))
    update()
    bpy.app.handlers.depsgraph_update_post.pop()
    assert (calls, snapshot()) == ([], once)


def test_a_pose_keyed_over_a_generated_key_is_kept(api):
    thing = keyed(POSES)
    api.auto_update(thing, tolerance=FINE)
    first, *_, last = key_frames(thing, types={"GENERATED"})
    key(thing, {first: q_z(33)})
    move(thing, last, 1)
    update()
    assert own_frames(thing) == sorted([*POSES, first, last + 1])
    assert played(thing, [first]).as_rotvec()[0] == pytest.approx([0, 0, np.radians(33)], abs=1e-6)
    assert is_slerp(thing)


def test_generated_keys_that_move_with_the_poses_stay_generated(api):
    thing = keyed(POSES)
    api.auto_update(thing, tolerance=FINE)
    for curve in curves(thing):
        for point in curve.keyframe_points:
            point.co.x *= 2
    update()
    assert own_frames(thing) == [2 * frame for frame in POSES]
    assert is_slerp(thing)


def test_a_constant_key_becomes_a_hold(api):
    thing = keyed(POSES)
    api.auto_update(thing, tolerance=FINE)
    set_keys(thing, [20], interpolation="CONSTANT")
    update()
    assert degrees_apart(played(thing, subframes(20, 39.9)), played(thing, [20])[0]) == 0


def test_from_no_keys_to_two_and_back_to_one(api):
    api.auto_update(thing := empty(), tolerance=FINE)
    key(thing, {0: q_z(0), 20: q_z(170)})
    update()
    assert is_slerp(thing)
    delete(thing, 20)
    update()
    assert key_frames(thing) == [0]


def test_unkeyed_poses_and_switches_stay(api):
    first, second = (key(bone, POSES) for bone in rig("A", "B").pose.bones)
    second['I"K'] = 0.0
    second.keyframe_insert('["I\\"K"]')
    api.auto_update(first, tolerance=FINE)
    update()
    second.rotation_quaternion, second['I"K'] = (0, 0, 1, 0), 1.0
    key(first, {10: q_z(170)})
    update()
    assert is_slerp(first)
    assert (second.rotation_quaternion[:], second['I"K']) == ((0, 0, 1, 0), 1.0)


def test_other_tools_and_other_actions_are_no_edits(api, live):
    api.clear_generated(live)
    api.spin(live, timing="EASE", frame_start=90, frame_end=120)
    other = keyed(POSES, name="Other").animation_data.action
    before = snapshot()
    update()
    assign(live, other)
    update()
    assert snapshot() == before
    key(live, {70: q_z(170)})
    update()
    assert slerp_error(live, [60, 70], played(live, [60, 70])) <= TOLERANCE


def test_a_renamed_bone_and_a_copied_object_go_on(api):
    bone = key(rig("A").pose.bones[0], POSES)
    api.auto_update(bone)
    bone.name = "B"
    update()
    key(bone, {10: q_z(170)})
    update()
    assert is_slerp(bone)
    bpy.ops.object.duplicate()
    copy = key(bpy.context.object.pose.bones[0], {30: q_z(170)})
    update()
    assert is_slerp(copy)


def test_in_a_tweaked_strip(live):
    push_down(live, 100).scale = 2
    tweak(live)
    move(live, 20, 7)
    update()
    assert is_slerp(live)


def test_it_survives_saving_and_loading(live, tmp_path):
    key(live, {10: q_z(170)})
    bpy.ops.wm.open_mainfile(filepath=str(save(tmp_path / "live.blend")))
    thing = bpy.data.objects["Thing"]
    assert is_slerp(thing)
    move(thing, 20, 5)
    update()
    assert is_slerp(thing)


def test_it_survives_undo_and_redo(api, live):
    states = [snapshot()]
    bpy.ops.ed.undo_push()
    for frame in (10, 30):
        key(bpy.data.objects["Thing"], {frame: q_z(170)})
        # In the window the step is recorded before the refit. Here that takes holding it off.
        with api.quat_rig.scene.stored.watch.WATCH.paused():
            bpy.ops.ed.undo_push()
        bpy.data.actions[0].update_tag()
        update()
        states.append(snapshot())
    for step, state in (("undo", 1), ("undo", 0), ("redo", 1), ("redo", 2)):
        getattr(bpy.ops.ed, step)()
        assert snapshot() == rounded_alike(states[state])
        assert is_slerp(bpy.data.objects["Thing"])


def test_it_waits_for_a_render(live):
    scene, during = bpy.context.scene, []
    scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.collection.objects.link(scene.camera)
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.render.resolution_x = scene.render.resolution_y = 4

    def edit(*_):
        key(live, {10: q_z(170)})
        update()
        during.append(is_slerp(live))

    bpy.app.handlers.render_pre.append(edit)
    bpy.ops.render.render()
    bpy.app.handlers.render_pre.remove(edit)
    live.update_tag()
    update()
    assert (during, is_slerp(live)) == ([False], True)


def test_a_curve_that_cannot_be_refitted_is_left_with_a_note(api, live):
    curves(live)[0].mute = True
    move(live, 20, 5)
    before = snapshot()
    update()
    assert snapshot() == before
    assert "muted" in "".join(api.quat_rig.scene.stored.watch.WATCH.notes.values())


def test_the_operator_keeps_each_target_s_settings(api, ops):
    eased, plain = keyed(POSES), keyed(POSES, name="Plain")
    api.interpolate(eased, timing="EASE")
    ops.auto_update()
    assert (is_slerp(eased), is_slerp(plain)) == (False, True)
    ops.auto_update(timing="LINEAR")
    assert is_slerp(eased)


def test_a_pose_tweak_reads_no_keys(api, monkeypatch):
    armature = rig("A", "B")
    bone = key(armature.pose.bones["A"], POSES)
    api.auto_update(armature)
    watch, looks = api.quat_rig.scene.stored.watch.WATCH, []
    look = watch._look
    monkeypatch.setattr(watch, "_look", lambda actions: looks.append(1) or look(actions))
    for tweak_number in range(5):
        bone.location.x = tweak_number
        update()
    assert len(looks) <= 1
    bone.rotation_mode = "XYZ"
    update()
    key(bone, {0: (0, 0, 0), 20: (1, 2, 0.5)})
    update()
    assert is_slerp(bone)
