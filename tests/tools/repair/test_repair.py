"""Fix Flips and Normalize: other values for the same orientations."""

import bpy
import numpy as np
import pytest

from support.awkward import INTERPOLATIONS, awkward
from support.judge import (
    about_z,
    channels,
    curve_state,
    degrees_apart,
    in_scene,
    key_frames,
    played,
    snapshot,
    subframes,
)
from support.scenes import (
    EULER_ORDERS,
    add_cycles,
    curves,
    empty,
    euler,
    key,
    keyed,
    push_down,
    q_z,
    select_keys,
    set_keys,
)

TURNS = {0: 10, 10: 50, 20: 130, 35: 170, 50: 260}
TIMES = subframes(-5, 55)


def signed(*signs, name="Thing"):
    pairs = zip(TURNS.items(), signs, strict=True)
    return keyed({frame: sign * q_z(turn) for (frame, turn), sign in pairs}, name=name)


def test_flipped_keys_end_up_as_if_they_had_been_keyed_right(api):
    thing, right = signed(1, -1, -1, 1, -1), signed(1, 1, 1, 1, 1, name="Right")
    report = api.fix_flips(thing)
    assert (report.direction_changes, report.keys_after) == (3, report.keys_before)
    assert list(map(curve_state, curves(thing))) == list(map(curve_state, curves(right)))
    again = api.fix_flips(thing)
    assert (again.edited, "no flips found" in again.summary) == ((), True)


def test_free_handles_are_negated_with_their_key(ops):
    thing = signed(1, 1, 1, 1, 1)
    set_keys(thing, handle_left_type="FREE", handle_right_type="FREE")
    before = snapshot()
    for curve in curves(thing):
        point = curve.keyframe_points[2]
        point.co.y, point.handle_left.y, point.handle_right.y = (
            -point.co.y,
            -point.handle_left.y,
            -point.handle_right.y,
        )
    assert ops.fix_flips() == {"FINISHED"}
    assert snapshot() == before


def test_flips_outside_the_scope_stay(api):
    thing = signed(1, -1, -1, 1, 1)
    select_keys(thing, 0, 10)
    before = played(thing, subframes(10, 55))
    assert api.fix_flips(thing, scope="SELECTED").direction_changes == 1
    assert degrees_apart(played(thing, subframes(10, 55)), before) < 1e-3
    assert degrees_apart(played(thing, [5]), about_z(30)) < 20


@pytest.mark.random
@pytest.mark.parametrize("tool", ["fix_flips", "normalize"])
@pytest.mark.parametrize("seed", range(40))
def test_no_key_of_awkward_curves_changes_its_orientation(api, seed, tool):
    thing, frames = awkward(
        np.random.default_rng(seed), INTERPOLATIONS, ["QUATERNION", "AXIS_ANGLE"]
    )
    before = played(thing, frames)
    getattr(api, tool)(thing)
    assert degrees_apart(played(thing, frames), before) < 1e-3
    values = channels(thing, frames)
    if tool == "normalize":
        scaled = values if thing.rotation_mode == "QUATERNION" else values[:, 1:]
        assert np.linalg.norm(scaled, axis=1) == pytest.approx(1, abs=2e-6)
    elif thing.rotation_mode == "QUATERNION":
        assert (values[1:] * values[:-1]).sum(axis=1).min() >= 0


@pytest.mark.parametrize("order", EULER_ORDERS)
@pytest.mark.parametrize(
    ("spacing", "typed", "fixed"),
    [
        (1, [(0, 0, 170), (0, 0, -170), (0, 0, -150)], [(0, 0, 170), (0, 0, 190), (0, 0, 210)]),
        (1, [(179, 0, 0), (-179, 0, 0), (179, 0, 0)], [(179, 0, 0), (181, 0, 0), (179, 0, 0)]),
        (1, [(0, 80, 0), (180, 80, 180)], [(0, 80, 0), (0, 100, 0)]),
        (20, [(0, 80, 0), (180, 80, 180), (180, 50, 180)], [(0, 80, 0), (0, 100, 0), (0, 130, 0)]),
        (24, [(0, 0, 0), (0, 0, 720)], None),
        (24, [(0, 0, -170), (0, 0, 170)], None),
        (24, [(0, 0, 0), (170, 0, 170)], None),
        (1, [(0, 0, 0), (0, 0, 250), (0, 0, 500), (0, 0, 750)], None),
    ],
)
def test_euler_jumps_go_and_typed_turns_stay(api, order, spacing, typed, fixed):
    """The angles are listed in the order in which they turn."""
    to_xyz = [order.index(axis) for axis in "XYZ"]
    frames = spacing * np.arange(len(typed))
    thing = keyed(dict(zip(frames, np.radians(typed)[:, to_xyz], strict=True)), order)
    api.fix_flips(thing)
    assert np.degrees(channels(thing, frames)) == pytest.approx(
        np.array(fixed or typed)[:, to_xyz], abs=1e-4
    )


def test_an_axis_that_flips_at_a_half_turn(api):
    thing = keyed({0: (3.1, 0, 0, 1), 1: (3.1, 0, 0, -1)}, "AXIS_ANGLE")
    api.fix_flips(thing)
    assert channels(thing, [1])[0] == pytest.approx([2 * np.pi - 3.1, 0, 0, 1])


def test_a_loop_with_an_offset_still_repeats_its_poses(api):
    thing = keyed({0: q_z(0), 10: q_z(120), 20: q_z(240), 30: q_z(0)})
    add_cycles(thing, "REPEAT_OFFSET")
    api.fix_flips(thing)
    assert degrees_apart(played(thing, [40, 50, 70]), about_z([120, 240, 120])) < 1e-3


@pytest.mark.parametrize("fade", ["overlap", "hold", "transition"])
def test_signs_agree_across_a_cross_fade(api, fade):
    thing = keyed({0: q_z(10), 20: q_z(20)})
    push_down(thing)
    key(thing, {0: -q_z(40), 20: -q_z(50)})
    data = thing.animation_data
    if fade == "transition":
        strips, action = data.nla_tracks[0].strips, data.action
        data.action = None
        strips.new("Second", 30, action)
        for strip in strips:
            strip.select = True
        area = bpy.context.screen.areas[0]
        area.type = "NLA_EDITOR"
        with bpy.context.temp_override(area=area):
            bpy.ops.nla.transition_add()
    else:
        strip = push_down(thing, 10 if fade == "overlap" else 25)
        strip.blend_in, strip.extrapolation = 10, "HOLD_FORWARD"
    times = subframes(0, 50)
    assert degrees_apart(in_scene(thing, times), about_z(30)) > 90
    assert "1 negated" in api.fix_flips(thing, actions="ALL").summary
    assert degrees_apart(in_scene(thing, times), about_z(30)) < 20.01
    assert not api.fix_flips(thing, actions="ALL").edited


def test_normalize_scales_poses_keys_and_handles(ops):
    still = empty("Still")
    still.rotation_quaternion = 0.2 * q_z(70)
    thing, right = signed(3, 3, 3, 3, 3), signed(1, 1, 1, 1, 1, name="Right")
    set_keys(thing, handle_left_type="FREE", handle_right_type="FREE")
    keyed({0: euler(0, 0, 0), 9: euler(0, 0, 720)}, "XYZ", "Euler")
    assert ops.normalize() == {"FINISHED"}
    assert still.rotation_quaternion[:] == pytest.approx(q_z(70))
    assert channels(thing, TIMES) == pytest.approx(channels(right, TIMES), abs=1e-6)
    assert key_frames(thing) == list(TURNS)


def test_normalize_keeps_to_selected_keys_and_names_a_zero(api):
    thing = signed(2, 2, 2, 0, 2)
    select_keys(thing, 10)
    api.normalize(thing, scope="SELECTED")
    assert np.linalg.norm(channels(thing, list(TURNS)), axis=1) == pytest.approx([2, 1, 2, 0, 2])
    bpy.context.scene.frame_set(10)
    with pytest.raises(api.QuatRigError, match="frame 35 is zero"):
        api.normalize(thing)
