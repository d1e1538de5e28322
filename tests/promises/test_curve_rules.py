"""Corners of Blender's curve evaluation: modifiers without keys, Elastic, and where Cycles ends."""

import pytest

from support.judge import TOLERANCE, degrees_apart, played, snapshot, subframes
from support.scenes import add_cycles, curves, empty, euler, key, keyed, q_z, select_keys, set_keys
from support.trials import puppet


def generated():
    thing = key(empty(mode="XYZ"), {1: 0}, index=2)
    curves(thing)[0].keyframe_points.clear()
    curves(thing)[0].modifiers.new("GENERATOR")
    return thing


def elastic_flip():
    thing = keyed({1: q_z(0), 5: -q_z(10), 21: -q_z(50)})
    set_keys(thing, [5], interpolation="ELASTIC")
    select_keys(thing, 1, 5)
    return thing


def loop(**settings):
    thing = keyed(
        {1: euler(0, 0, 0), 11: euler(80, 30, 70), 21: euler(10, 0, 40)}, "XYZ", "A", "LINEAR"
    )
    add_cycles(thing)
    for index, curve in enumerate(curves(thing)):
        curve.extrapolation = "LINEAR"
        for name, values in settings.items():
            setattr(curve.modifiers[0], name, values[index])
    return thing


def noise_in_a_loop():
    thing = keyed({1: euler(0, 0, 0), 11: euler(80, 0, 70), 21: euler(0, 0, 0)}, "XYZ")
    for curve, kind in zip(curves(thing), ("CYCLES", "NOISE", "CYCLES"), strict=True):
        curve.modifiers.new(kind)
    return thing


@pytest.mark.parametrize(
    ("build", "tool", "options", "reason"),
    [
        (generated, "convert_mode", {}, "a modifier and no keys"),
        (generated, "rotate", {"apply_to": "KEYS"}, "a modifier and no keys"),
        (generated, "mirror", {}, "a modifier and no keys"),
        (elastic_flip, "fix_flips", {}, "Elastic key on frame 5"),
        (elastic_flip, "interpolate", {"scope": "SELECTED"}, "Elastic key on frame 5"),
        (
            lambda: loop(mode_after=["NONE"] * 3),
            "convert_mode",
            {},
            "where its Cycles modifier ends",
        ),
        (lambda: loop(cycles_after=[1] * 3), "convert_mode", {}, "where its Cycles modifier ends"),
        (
            lambda: loop(use_restricted_range=[True] * 3, frame_end=(30, 45, 60)),
            "convert_mode",
            {},
            "repeat differently",
        ),
        (noise_in_a_loop, "interpolate", {}, "Cycles modifier in front"),
    ],
)
def test_what_would_play_otherwise_is_refused(api, build, tool, options, reason):
    thing, before = build(), snapshot()
    with pytest.raises(api.QuatRigError, match=reason):
        getattr(api, tool)(thing, **options)
    assert snapshot() == before


def test_an_elastic_key_swings_between_equal_values(api):
    thing, times = (
        keyed({1: euler(0, 0, 0), 21: euler(0, 0, 30)}, "XYZ", "A", "ELASTIC"),
        subframes(1, 21),
    )
    before = played(thing, times)
    api.convert_mode(thing, mode="ZYX")
    assert degrees_apart(played(thing, times), before) <= TOLERANCE


def test_a_cycle_is_not_cut_where_its_quaternion_is_zero(api):
    rig, _ = puppet()
    rig.animation_data_clear()
    key(rig.pose.bones[1], {0: q_z(30), 20: -q_z(30)})
    with pytest.raises(api.QuatRigError, match="frame 10 is zero"):
        api.mirror_action(rig, cycle_offset=0.5)
