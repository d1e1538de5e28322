"""Seeded random curves far from frame 0, where float32 is coarse, and with crowded keys."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.awkward import INTERPOLATIONS, awkward
from support.judge import (
    TOLERANCE,
    degrees_apart,
    played,
    rounded_alike,
    slerp_error,
    snapshot,
    subframes,
)
from support.scenes import MODES

pytestmark = pytest.mark.random

PLACES = {
    "far": {"start": 100_000},
    "far below": {"start": -100_000},
    "crowded": {"gaps": (0.02, 0.02, 1, 12)},
    "far and crowded": {"start": 100_000, "gaps": (0.0234375, 1, 12)},
}
cases = pytest.mark.parametrize(("place", "seed"), [(p, s) for p in PLACES for s in range(12)])


def times_between(frames):
    return np.concatenate([subframes(*pair, 101) for pair in pairwise(frames)])


def assert_honest(report, error):
    """Within the tolerance, or else the report says how far off, and why."""
    assert error <= TOLERANCE or (not report.tolerance_met and report.warnings)


@cases
def test_interpolate(api, place, seed):
    thing, frames = awkward(np.random.default_rng(seed), INTERPOLATIONS, **PLACES[place])
    poses = played(thing, frames)
    report = api.interpolate(thing, path="SHORTEST")
    assert_honest(report, slerp_error(thing, frames, poses, per_segment=101))
    assert report.tolerance_met or thing.rotation_mode != "QUATERNION"
    once = snapshot()
    api.interpolate(thing, path="SHORTEST")
    assert snapshot() == rounded_alike(once)


@cases
def test_convert_mode(api, place, seed):
    rng = np.random.default_rng(seed)
    thing, frames = awkward(rng, INTERPOLATIONS, extrapolations=["CONSTANT"], **PLACES[place])
    mode = rng.choice([each for each in MODES if each != thing.rotation_mode])
    before = played(thing, times := times_between(frames))
    assert_honest(api.convert_mode(thing, mode=mode), degrees_apart(played(thing, times), before))
    once = snapshot()
    api.convert_mode(thing, mode=mode)
    assert snapshot() == once


@cases
def test_rotate(api, place, seed):
    rng = np.random.default_rng(seed)
    thing, frames = awkward(rng, INTERPOLATIONS, extrapolations=["CONSTANT"], **PLACES[place])
    expected = Rotation.from_rotvec([0.6, 0, 0.8]) * played(thing, times := times_between(frames))
    report = api.rotate(thing, axis=(3, 0, 4), angle=1, apply_to="KEYS")
    assert_honest(report, degrees_apart(played(thing, times), expected))


@cases
def test_reduce(api, place, seed):
    thing, frames = awkward(np.random.default_rng(seed), INTERPOLATIONS, **PLACES[place])
    api.interpolate(thing, keys="EVERY_FRAME")
    times = np.union1d(frames, np.arange(np.ceil(frames[0]), frames[-1]))
    before = played(thing, times)
    assert_honest(api.reduce(thing), degrees_apart(played(thing, times), before))


@cases
@pytest.mark.parametrize("tool", ["fix_flips", "normalize", "clear_generated"])
def test_the_repairs(api, tool, place, seed):
    thing, frames = awkward(np.random.default_rng(seed), INTERPOLATIONS, **PLACES[place])
    before = played(thing, frames)
    getattr(api, tool)(thing)
    once = snapshot()
    # Default handles move the poses on which only some channels have keys.
    assert tool == "clear_generated" or degrees_apart(played(thing, frames), before) < 0.01
    getattr(api, tool)(thing)
    assert snapshot() == rounded_alike(once)
