"""Seeded random curves with everything that real ones have."""

import bpy
import numpy as np
import pytest

from support.judge import (
    TOLERANCE,
    degrees_apart,
    played,
    rounded_alike,
    slerp_error,
    snapshot,
    subframes,
)
from support.scenes import MODES, curves, empty, key, property_of

INTERPOLATIONS = ["BEZIER"] * 6 + ["LINEAR"] * 3
EASINGS = ["SINE", "BOUNCE", "BACK", "ELASTIC"]
HANDLES = ["AUTO_CLAMPED", "AUTO", "VECTOR", "ALIGNED", "FREE"]


def awkward(rng, interpolations):
    """An object whose channels are missing, or keyed on frames of their own, and its poses."""
    thing = empty(mode=rng.choice(MODES))
    static = getattr(thing, property_of(thing.rotation_mode))
    static[:] = rng.uniform(0.2, 1, len(static))
    pool = np.cumsum(rng.choice([3, 7.5, 12, 20.25, 41], 7)) - 60
    for index in rng.permutation(len(static))[: rng.integers(1, len(static) + 2)]:
        frames = rng.choice(pool, rng.integers(3, 8), replace=False)
        key(thing, {frame: rng.uniform(-2, 2) for frame in frames}, index=int(index))
    for curve in curves(thing):
        curve.extrapolation = rng.choice(["CONSTANT", "CONSTANT", "LINEAR"])
        for point in curve.keyframe_points:
            point.interpolation = rng.choice(interpolations)
            point.handle_left_type = point.handle_right_type = rng.choice(HANDLES)
        curve.update()
    return thing, sorted({p.co.x for curve in curves(thing) for p in curve.keyframe_points})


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
