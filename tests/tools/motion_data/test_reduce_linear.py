"""Reduce to linear keys, judged by what Blender plays."""

import numpy as np
import pytest

from support.judge import about_z, degrees_apart, key_frames, played, subframes
from support.mocap import dense, wandering
from support.scenes import MODES, curves, empty, set_keys

FRAMES = np.arange(300.0)
BETWEEN = subframes(0, 299, 299 * 4 + 1)


@pytest.mark.parametrize("interpolation", ["LINEAR", "BEZIER"])
@pytest.mark.parametrize("mode", MODES)
def test_few_linear_keys_within_the_tolerance(ops, mode, interpolation):
    true = about_z(150) * wandering(FRAMES)
    thing = dense(empty(mode=mode), FRAMES, true)
    thing.select_set(True)
    ops.fix_flips()
    set_keys(thing, interpolation=interpolation)
    before = played(thing, BETWEEN)
    assert ops.reduce(tolerance=np.radians(1), keys="LINEAR") == {"FINISHED"}
    assert 0.8 < degrees_apart(played(thing, BETWEEN), before) <= 1
    assert {p.interpolation for c in curves(thing) for p in c.keyframe_points} == {"LINEAR"}
    assert len(key_frames(thing)) < 60
