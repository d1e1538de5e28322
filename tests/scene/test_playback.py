"""The scene layer's picture of a curve, against `FCurve.evaluate`."""

import bpy
import numpy as np
import pytest

from quat_rig.curves import insertion, keys, playback
from quat_rig.scene.actions import fcurves
from support.judge import curve_state, subframes
from support.scenes import curves, empty, key, set_keys

KEYFRAME = bpy.types.Keyframe.bl_rna.properties
TIMES = subframes(-20, 60, 1777)


@pytest.fixture
def fcurve(ops):
    return curves(key(empty(mode="XYZ"), {-7.5: 0.3, 4: -1.2, 11: -1.2, 30: 2, 41: 1.9}, index=0))[
        0
    ]


def configure(fcurve, **settings):
    set_keys(bpy.context.object, **settings)


def read(fcurve):
    return fcurves.read_curve(fcurve, 0.0)


def blenders(fcurve):
    return pytest.approx([fcurve.evaluate(frame) for frame in TIMES], abs=3e-5)


def scatter_handles(fcurve, rng):
    """Free handles, some of which reach past the next key."""
    configure(fcurve, handle_left_type="FREE", handle_right_type="FREE")
    for point in fcurve.keyframe_points:
        point.handle_left = np.array(point.co) + rng.uniform([-15, -1], [-0.5, 1])
        point.handle_right = np.array(point.co) + rng.uniform([0.5, -1], [15, 1])


@pytest.mark.parametrize(
    ("ours", "field"),
    [
        (keys.Interpolation, "interpolation"),
        (keys.Handle, "handle_left_type"),
        (keys.KeyType, "type"),
    ],
)
def test_enum_numbers_are_blenders(ours, field):
    assert all(KEYFRAME[field].enum_items[item.name].value == item for item in ours)


@pytest.mark.parametrize("easing", KEYFRAME["easing"].enum_items.keys())
@pytest.mark.parametrize("interpolation", KEYFRAME["interpolation"].enum_items.keys())
def test_every_interpolation_and_easing(fcurve, interpolation, easing):
    configure(fcurve, interpolation=interpolation, easing=easing)
    fcurve.extrapolation = "LINEAR"
    assert playback.evaluate(read(fcurve), TIMES) == blenders(fcurve)


@pytest.mark.parametrize("easing", ["EASE_IN", "EASE_OUT", "EASE_IN_OUT"])
@pytest.mark.parametrize(("amplitude", "period"), [(0, 0), (5, 2), (0.05, 9)])
def test_elastic_settings(fcurve, easing, amplitude, period):
    configure(fcurve, interpolation="ELASTIC", easing=easing, amplitude=amplitude, period=period)
    assert playback.evaluate(read(fcurve), TIMES) == blenders(fcurve)


@pytest.mark.parametrize("seed", range(8))
def test_free_handles(fcurve, seed):
    scatter_handles(fcurve, np.random.default_rng(seed))
    fcurve.extrapolation = "LINEAR"
    assert playback.evaluate(read(fcurve), TIMES) == blenders(fcurve)


@pytest.mark.parametrize("extrapolation", ["CONSTANT", "LINEAR"])
@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR", "CONSTANT"])
def test_cutting_keeps_the_shape(fcurve, interpolation, extrapolation):
    configure(fcurve, interpolation=interpolation)
    fcurve.extrapolation = extrapolation
    configure(fcurve, handle_left_type="FREE", handle_right_type="FREE")
    before = blenders(fcurve)
    cut, reshaped = insertion.insert_keys(read(fcurve), np.array([-12.0, 0, 15, 16.5, 50]))
    fcurves.write_keys(fcurve, cut)
    assert len(fcurve.keyframe_points) == 10
    assert not reshaped.any()
    assert [fcurve.evaluate(frame) for frame in TIMES] == before


def test_keys_survive_reading_and_writing(fcurve):
    scatter_handles(fcurve, np.random.default_rng(0))
    configure(fcurve, type="JITTER", easing="EASE_OUT", back=0.4, select_left_handle=False)
    before, stored = curve_state(fcurve), fcurves.read_keys(fcurve)
    fcurves.write_keys(fcurve, stored[:1])
    fcurves.write_keys(fcurve, stored)
    assert curve_state(fcurve) == before
