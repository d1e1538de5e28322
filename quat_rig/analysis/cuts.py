"""Finds cuts, flips and holds in a motion that is sampled on frames and halfway between them."""

import numpy as np

from ..base.arrays import Bools, Floats, dot, length, true_runs
from ..fitting.modes import RotationMode

# A jump's velocity lies beyond its neighbours' by at least this share of their difference.
_JUMP = 0.25
# A way from frame to frame that is this much longer than need be may be a flip.
_DETOUR = np.pi / 2
# More of those in a row are a fast spin.
_MOST_FLIPS_IN_A_ROW = 3


def jumps(times: Floats, values: Floats, least: Floats | float) -> Bools:
    """For each step, whether it ends over `least` from where the steps around it could lead.

    At a corner its velocity lies between theirs, so that is no jump.
    """
    durations = np.diff(times).reshape(-1, *[1] * (values.ndim - 2)).astype(values.dtype)
    velocity = np.diff(values, axis=0) / durations[..., None]
    # Beyond an end, the velocity is taken to go on changing as it does two steps in.
    inner = velocity[np.pad(np.arange(len(velocity)), 2, mode="reflect")[[3, 4, -4, -5]]]
    before = np.concatenate([[3 * inner[0] - 2 * inner[1]], velocity[:-1]])
    after = np.concatenate([velocity[1:], [3 * inner[2] - 2 * inner[3]]])
    own, change = velocity - before, after - before
    share = np.clip(dot(own, change) / np.maximum(dot(change, change), 1e-30), 0.0, 1.0)
    surprise = length(own - share[..., None] * change)
    return np.asarray((surprise > _JUMP * length(change)) & (surprise * durations > least))


def flips(mode: RotationMode, values: Floats) -> Bools:
    """For each frame, whether the way to the next is a stray turn the long way round.

    The rows of `values` are frames and their middles in turn.
    """
    poses = mode.pose(values)
    way = mode.gap(poses[:-1], poses[1:]).reshape(-1, 2).sum(axis=1)
    detours = way > mode.gap(poses[:-2:2], poses[2::2]) + _DETOUR
    found = detours & (length(values[1::2]) < 0.5) & (not mode.counts_turns)
    around = np.pad(way, 1)
    for first, stop in true_runs(detours):
        if stop - first <= min(_MOST_FLIPS_IN_A_ROW, len(way) - 1):
            found[first:stop] |= max(around[first], around[stop + 1]) < _DETOUR
    return np.asarray(found)


def guessed_middles(values: Floats) -> Floats:
    """Values halfway between evenly spaced ones: exact in free fall, with no swing at a bounce."""
    middles = (values[:-1] + values[1:]) / 2
    if len(values) < 3:
        return middles
    bends = np.pad(np.diff(values, 2, axis=0), ((1, 1), (0, 0)), mode="edge")
    both, total = bends[:-1] * bends[1:], bends[:-1] + bends[1:]
    return np.asarray(middles - np.where(both > 0, both, 0.0) / np.where(both > 0, 4 * total, 1.0))


def woven(on_frames: Floats, middles: Floats) -> Floats:
    """Both in turn."""
    both = np.empty((len(on_frames) + len(middles), *on_frames.shape[1:]))
    both[::2], both[1::2] = on_frames, middles
    return both


def with_middles(frames: Floats) -> Floats:
    """`frames`, and the times halfway between them."""
    return woven(frames, (frames[:-1] + frames[1:]) / 2)
