"""Interpolate on seeded random curves."""

import bpy
import numpy as np
import pytest

from support.awkward import EASINGS, INTERPOLATIONS, awkward
from support.judge import (
    TOLERANCE,
    degrees_apart,
    played,
    rounded_alike,
    slerp_error,
    snapshot,
    subframes,
)
from support.scenes import curves


@pytest.mark.parametrize("seed", range(60))
def test_the_whole_animation(api, seed):
    rng = np.random.default_rng(seed)
    thing, frames = awkward(rng, INTERPOLATIONS + EASINGS)
    beyond = [frames[0] - 9, frames[-1] + 9]
    poses, outside = played(thing, frames), played(thing, beyond)
    options = {"path": "SHORTEST", "keys": rng.choice(["BEZIER", "LINEAR", "EVERY_FRAME"])}
    assert api.interpolate(thing, **options).tolerance_met
    assert slerp_error(thing, frames, poses, per_segment=201) <= TOLERANCE
    assert degrees_apart(played(thing, beyond), outside) < 0.01
    once = snapshot()
    api.interpolate(thing, **options)
    assert snapshot() == rounded_alike(once)


@pytest.mark.parametrize("seed", range(100, 160))
def test_part_of_it(api, seed):
    rng = np.random.default_rng(seed)
    thing, frames = awkward(rng, INTERPOLATIONS)
    scene = bpy.context.scene
    first = rng.integers(0, len(frames) - 1)
    inside = frames[first : first + 2]
    for curve in curves(thing):
        for point in curve.keyframe_points:
            point.select_control_point = point.co.x in inside
    times = np.concatenate([subframes(-80, inside[0]), subframes(inside[1], frames[-1] + 20)])
    poses, outside = played(thing, inside), played(thing, times)
    api.interpolate(thing, path="SHORTEST", scope="SELECTED", scene=scene)
    for curve in curves(thing):
        curve.update()
    assert slerp_error(thing, inside, poses, per_segment=201) <= TOLERANCE
    assert degrees_apart(played(thing, times), outside) < 0.01
    api.clear_generated(thing, scope="SELECTED")
    assert degrees_apart(played(thing, times), outside) < 0.01
