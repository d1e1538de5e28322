"""What is outside the scope, and what the animator keyed, stays as it was."""

import bpy
import numpy as np
import pytest

from support.judge import (
    TOLERANCE,
    about_z,
    channels,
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
    curves,
    empty,
    euler,
    key,
    keyed,
    push_down,
    q_z,
    random_poses,
    select_keys,
    set_keys,
)

FRAMES = [0, 10, 25, 45, 60, 70]
OUTSIDE = np.concatenate([subframes(-10, 25), subframes(45, 80)])


def set_preview(start, end):
    scene = bpy.context.scene
    scene.use_preview_range = True
    scene.frame_preview_start, scene.frame_preview_end = start, end


@pytest.mark.parametrize("handles", ["AUTO_CLAMPED", "AUTO", "VECTOR", "ALIGNED"])
@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ", "AXIS_ANGLE"])
@pytest.mark.parametrize("scope", ["SELECTED", "PREVIEW"])
def test_motion_outside_the_scope_stays(api, scope, mode, handles):
    thing = keyed(random_poses(np.random.default_rng(6), mode, FRAMES), mode)
    set_keys(thing, handle_left_type=handles, handle_right_type=handles)
    select_keys(thing, 25, 45)
    set_preview(20, 50)
    before, poses = played(thing, OUTSIDE), played(thing, [25, 45])
    assert api.interpolate(thing, scope=scope, path="SHORTEST").segments == 1
    for curve in curves(thing):
        curve.update()  # as the animator's next edit would
    assert degrees_apart(played(thing, OUTSIDE), before) < 1e-3
    assert slerp_error(thing, [25, 45], poses) <= TOLERANCE


def test_a_sign_change_carries_on_through_later_keys(api):
    thing = keyed({0: q_z(0), 10: -q_z(40), 20: -q_z(90), 30: q_z(100)})
    select_keys(thing, 0, 10)
    before = played(thing, subframes(10, 30))
    api.interpolate(thing, scope="SELECTED")
    assert degrees_apart(played(thing, [5]), about_z(20)) <= TOLERANCE
    assert degrees_apart(played(thing, subframes(10, 30)), before) < 1e-3


@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR"])
def test_a_channel_is_cut_exactly_at_the_edge_of_the_scope(api, interpolation):
    thing = key(empty(mode="XYZ"), {0: 0, 25: 0.5, 45: 1.5, 70: 1}, index=0)
    key(thing, {-5: 0.2, 60: 1.1}, index=1)
    key(thing, {30: 0.3, 35: 0.6}, index=2)
    set_keys(thing, interpolation=interpolation)
    set_preview(25, 45)
    before = played(thing, OUTSIDE)
    api.interpolate(thing, scope="PREVIEW")
    assert degrees_apart(played(thing, OUTSIDE), before) < 1e-3


def test_an_easing_across_the_edge_of_the_scope_is_refused(api):
    thing = key(empty(mode="XYZ"), {0: 0, 20: 0.5, 40: 1.5}, index=0)
    set_keys(key(thing, {0: 0.2, 40: 1.1}, index=1), interpolation="BOUNCE")
    set_preview(0, 20)
    with pytest.raises(api.QuatRigError, match="widen the scope"):
        api.interpolate(thing, scope="PREVIEW")
    poses = played(thing, [0, 20, 40])
    api.interpolate(thing)
    assert slerp_error(thing, [0, 20, 40], poses) <= TOLERANCE


def test_the_preview_range_is_in_scene_time(api):
    thing = keyed({0: q_z(0), 10: q_z(120), 20: q_z(0)})
    action = thing.animation_data.action
    before = played(thing, subframes(0, 10))
    push_down(thing, start=100).scale = 2
    set_preview(120, 140)
    assert api.interpolate(thing, scope="PREVIEW", actions="ALL").segments == 1
    assert degrees_apart(played(thing, [12.5], action), about_z(90)) <= TOLERANCE
    assert degrees_apart(played(thing, subframes(0, 10), action), before) < 1e-3


def test_channels_keyed_on_different_frames(api):
    thing = key(empty(mode="ZXY"), {0: 0, 30: 1.2}, index=0)
    key(thing, {-4.5: 0.4, 12: -0.6, 41: 0.2}, index=1)
    thing.rotation_euler.z = 0.7
    frames = [-4.5, 0, 12, 30, 41]
    poses = played(thing, frames)
    api.interpolate(thing)
    assert slerp_error(thing, frames, poses) <= TOLERANCE
    assert [p.co.x for p in curves(thing)[0].keyframe_points if p.type == "KEYFRAME"] == [0, 30]
    once = snapshot()
    api.interpolate(thing)
    assert snapshot() == rounded_alike(once)


def test_a_missing_channel_is_added_only_if_it_must_move(api):
    thing = key(empty(mode="XYZ"), {0: 0, 30: 2.0}, index=2)
    thing.rotation_euler.x = 0.5
    assert api.interpolate(thing).keys_after == 2
    key(thing, {0: 0.5, 30: 2.0}, index=0)
    api.interpolate(thing)
    assert [curve.group for curve in curves(thing)] == [curves(thing)[0].group] * 3


def test_holds_stay_holds(api):
    thing = keyed({0: q_z(0), 10: -q_z(100), 20: q_z(150), 30: q_z(30)})
    api.interpolate(thing, keys="EVERY_FRAME")
    set_keys(thing, [10], interpolation="CONSTANT")
    api.interpolate(thing)
    assert key_frames(thing) == [0, 10, 20, 30]
    assert degrees_apart(played(thing, subframes(10, 19.99)), about_z(100)) < 1e-4
    assert degrees_apart(played(thing, [2.5, 22.5]), about_z([25, 120])) <= TOLERANCE


def test_stepped_animation_is_left_alone_with_a_word(api):
    thing = keyed({0: q_z(0), 10: q_z(100)}, interpolation="CONSTANT")
    before = snapshot()
    assert "Constant keys stay holds" in api.interpolate(thing).warnings[0]
    assert snapshot() == before


def test_a_hold_in_some_channels_only_is_left_and_reported(api):
    thing = keyed({0: euler(0, 0, 0), 10: euler(40, 50, 60), 20: euler(0, 90, 0)}, "ZXY")
    curves(thing)[0].keyframe_points[0].interpolation = "CONSTANT"
    before = played(thing, subframes(0, 10))
    assert "only some channels are Constant" in api.interpolate(thing).warnings[0]
    assert degrees_apart(played(thing, subframes(0, 10)), before) < 1e-3


@pytest.mark.parametrize("keys", ["BEZIER", "LINEAR"])
@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR"])
def test_linear_extrapolation_goes_on_as_before(api, interpolation, keys):
    thing = keyed({0: euler(0, 0, 0), 20: euler(70, 20, 90)}, "XYZ", interpolation=interpolation)
    for curve in curves(thing):
        curve.extrapolation = "LINEAR"
        curve.update()
    beyond = [-50, -1, 21, 90]
    before, poses = channels(thing, beyond), played(thing, [0, 20])
    api.interpolate(thing, keys=keys)
    assert channels(thing, beyond) == pytest.approx(before, abs=1e-4)
    assert slerp_error(thing, [0, 20], poses) <= TOLERANCE


def test_key_types_selection_and_other_channels_stay(api):
    thing = keyed({0: euler(0, 0, 0), 20: euler(70, 20, 90), 40: euler(0, 70, 0)}, "XYZ")
    key(thing, {0: (0, 0, 0), 9: (1, 2, 3)}, "location")
    key(thing, {0: (0, 0, 0), 9: (1, 2, 3)}, "delta_rotation_euler")
    set_keys(thing, [20], type="BREAKDOWN")
    select_keys(thing, 40)

    def others():
        names = ("location", "delta_rotation_euler")
        return [curve_state(curve) for name in names for curve in curves(thing, name=name)]

    before = others()
    api.interpolate(thing)
    assert others() == before
    assert key_frames(thing, types={"BREAKDOWN"}) == [20]
    assert [p.co.x for p in curves(thing)[0].keyframe_points if p.select_control_point] == [40]
