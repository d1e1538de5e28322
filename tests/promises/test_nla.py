"""The NLA mixes raw channels, in a time of its own. A tool keeps to that, or says why not."""

import bpy
import numpy as np
import pytest

from support.judge import TOLERANCE, about_z, degrees_apart, in_scene, snapshot
from support.scenes import HAS_SLOTS, empty, euler, in_nla_editor, key, keyed, push_down, q_z, tweak

FRAMES = np.arange(1.0, 61)
TURN = {1: euler(0, 0, 0), 21: euler(40, 20, 70)}
THERE_AND_BACK = {1: q_z(0), 11: q_z(150), 21: q_z(20)}


@pytest.fixture
def refuses(api):
    def check(reason, tool, *arguments, **options):
        before = snapshot()
        with pytest.raises(api.QuatRigError, match=reason):
            getattr(api, tool)(*arguments, **options)
        assert snapshot() == before

    return check


def layered(blend):
    push_down(thing := keyed({1: q_z(0), 21: (0.8, 0.6, 0, 0)}))
    push_down(key(thing, {1: q_z(30), 21: (0.8, 0, 0.6, 0)})).blend_type = blend
    return thing


def in_meta_strip(thing):
    """Wrap the strips of the top track."""
    tracks = thing.animation_data.nla_tracks
    for track in tracks:
        for strip in track.strips:
            strip.select = track == tracks[-1]
    in_nla_editor(bpy.ops.nla.meta_add)
    return tracks[-1].strips[0]


def fading(below, above):
    push_down(thing := keyed(below))
    strip = push_down(key(thing, above), 25)
    strip.extrapolation, strip.blend_in = "HOLD_FORWARD", 10
    return thing


def travelled(thing, frames):
    turns = in_scene(thing, frames)
    return np.degrees((turns[:-1].inv() * turns[1:]).magnitude()).sum()


@pytest.mark.parametrize("blend", ["COMBINE", "ADD"])
@pytest.mark.parametrize(
    ("tool", "options"),
    [
        ("rotate", {"apply_to": "KEYS", "actions": "ALL"}),
        ("mirror", {"plane": "Y"}),
        ("convert_mode", {"mode": "XYZ"}),
    ],
)
def test_a_map_would_act_twice_on_layers(refuses, blend, tool, options):
    refuses("adds its keys to other values", tool, layered(blend), **options)


def test_a_map_that_keeps_the_rest_pose_goes_through_layers(api):
    thing, flip = layered("COMBINE"), np.diag([-1, 1, 1])
    before = in_scene(thing, FRAMES).as_matrix()
    api.mirror(thing, plane="X")
    assert in_scene(thing, FRAMES).as_matrix() == pytest.approx(flip @ before @ flip, abs=1e-5)


@pytest.mark.parametrize("tool", ["interpolate", "convert_mode"])
def test_a_new_channel_would_hide_a_lower_one(refuses, tool):
    push_down(thing := key(empty(mode="XYZ"), {1: 0, 60: 1.5}, index=2))
    key(key(thing, {1: 0, 21: 1.5}, index=0), {1: 0, 21: 1}, index=1)
    refuses("plays channels that it lacks", tool, thing)


def test_new_keys_do_not_hide_a_strip_outside_their_range(api, refuses):
    push_down(thing := keyed(TURN, "XYZ"))
    before = in_scene(thing, FRAMES[:39])
    refuses("would hide the strip", "spin", thing, frame_start=40, frame_end=50)
    refuses(
        "would hide the strip",
        "aim",
        thing,
        key(empty("Goal"), {1: (5, 0, 0)}, "location"),
        frame_start=40,
        frame_end=50,
    )
    thing.animation_data.action_extrapolation = "NOTHING"
    api.spin(thing, frame_start=40, frame_end=50)
    assert degrees_apart(in_scene(thing, FRAMES[:39]), before) < 1e-4
    assert travelled(thing, FRAMES[39:50]) == pytest.approx(360, abs=0.5)


def test_keys_are_not_written_where_they_would_not_play(refuses):
    push_down(thing := keyed(TURN, "XYZ"))
    thing.animation_data.nla_tracks[0].is_solo = True
    refuses("turn Solo off", "spin", thing)
    thing.animation_data.nla_tracks[0].is_solo = False
    tweak(thing)
    refuses("tweak mode", "spin", thing)


def test_time_stretching_is_refused(refuses):
    bpy.context.scene.render.frame_map_new = 200
    refuses("Time Stretching", "spin", empty())
    (child := empty("Child")).parent = keyed(TURN, "XYZ", "Parent")
    refuses("Time Stretching", "mirror", child)


def test_a_new_sign_that_spoils_a_fade_is_reported_and_can_be_fixed(api):
    thing = fading({1: q_z(0), 21: q_z(270)}, {1: q_z(270), 21: q_z(280)})
    assert "now goes the long way" in api.interpolate(thing, actions="ALL").warnings[0]
    assert travelled(thing, FRAMES[21:36]) > 300
    assert not api.fix_flips(thing, actions="ALL").warnings
    assert travelled(thing, FRAMES[21:36]) < 10


def test_a_fade_inside_a_meta_strip_is_fixed(api):
    thing = fading({1: q_z(0), 21: q_z(40)}, {1: -q_z(40), 21: -q_z(60)})
    in_meta_strip(thing).extrapolation = "HOLD_FORWARD"
    api.fix_flips(thing, actions="ALL")
    assert travelled(thing, FRAMES[21:]) == pytest.approx(20, abs=0.1)


def test_a_combine_strip_still_fades_the_short_way(api):
    push_down(thing := keyed({1: q_z(0), 21: q_z(0)}))
    strip = push_down(key(thing, {1: -q_z(40), 2: q_z(40), 21: q_z(40)}))
    strip.blend_type, strip.blend_out = "COMBINE", 10
    api.fix_flips(thing, actions="ALL")
    assert travelled(thing, FRAMES[:21]) == pytest.approx(40, abs=0.1)


def test_gaps_and_a_partial_action_are_reported(api):
    push_down(thing := keyed(TURN, "XYZ"), 20).extrapolation = "NOTHING"
    assert "no strip plays" in api.rotate(thing, apply_to="KEYS", actions="ALL").warnings[0]
    key(thing, {1: euler(120, 0, 0), 40: euler(0, 80, 170)}).animation_data.action_influence = 0.5
    assert "cross-fades may look different" in api.convert_mode(thing).warnings[0]


def tweaked(thing):
    push_down(thing, 11)
    tweak(thing)


@pytest.mark.parametrize(
    ("place", "start", "turn"),
    [
        (tweaked, 11, (0, 150)),
        (lambda thing: setattr(push_down(thing), "repeat", 3), 21, (0, 150)),
        (
            lambda thing: (push_down(thing), setattr(in_meta_strip(thing), "use_reverse", True)),
            1,
            (20, 150),
        ),
    ],
    ids=["tweaked", "second repeat", "reversed meta strip"],
)
def test_the_preview_range_is_in_the_time_of_the_scene(api, place, start, turn):
    place(thing := keyed(THERE_AND_BACK))
    scene, share = bpy.context.scene, np.linspace(0.1, 0.9, 9)
    scene.use_preview_range, scene.frame_preview_start, scene.frame_preview_end = (
        True,
        start,
        start + 10,
    )
    after = in_scene(thing, start + 10 + 10 * share)
    api.interpolate(thing, actions="ALL", scope="PREVIEW")
    assert (
        degrees_apart(in_scene(thing, start + 10 * share), about_z(np.interp(share, (0, 1), turn)))
        <= TOLERANCE
    )
    assert degrees_apart(in_scene(thing, start + 10 + 10 * share), after) < 1e-3


def test_animated_strip_time_has_no_preview_range(refuses):
    push_down(thing := keyed(THERE_AND_BACK)).use_animated_time = True
    bpy.context.scene.use_preview_range = True
    refuses("time is animated", "interpolate", thing, actions="ALL", scope="PREVIEW")


@pytest.mark.parametrize("converted", ["Door", "Thing"])
def test_an_action_constraint_keeps_its_mode(refuses, converted):
    action = keyed(TURN, "XYZ").animation_data.action
    constraint = empty("Door", "XYZ").constraints.new("ACTION")
    constraint.action = action
    if HAS_SLOTS:
        constraint.action_slot = action.slots[0]
    refuses("would stop playing", "convert_mode", converted)
