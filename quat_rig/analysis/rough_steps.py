"""Finds the steps of a sampled motion that are no parabola, with few further samples.

The fitter takes the motion from one frame to the next for the parabola through their middle. Each
sample costs an evaluation of the scene, so the steps are tried in the order of suspicion.
"""

from collections.abc import Callable

import numpy as np

from ..base.arrays import TO_QUARTERS, Bools, Floats, Ints, dot, length
from ..base.limits import least_spacing
from .cuts import jumps, with_middles

# A step is halved if its parabola misses by this share of the bounds.
_ROUGH = 0.04
# Its halves are tried in turn if it misses by more than this, for each level. Further down it has
# to be a cut or a corner, as the noise of an IK solver never gets smaller.
_VERY_ROUGH = (0.12, 0.25, 0.4)
_FIRST_TRIED = 4
# A parabola lags behind a point on a circle by this much of the cube of its angle, more than one
# through quaternions does.
_LAG = 3 / 512


def halved_steps(
    frames: Floats, points: Floats, measure: Callable[[Floats], Floats], skipped: Bools
) -> tuple[Floats, Floats]:
    """`frames` with the middles of all rough steps, and the starts of those that stay rough.

    Args:
        points: `(times, k, 3)` on the frames and their middles in turn, in units of the bounds.
        measure: gives the same at other times. It is asked for all that come to be middles.
        skipped: for each step, whether to leave it as it is.
    """
    times = with_middles(frames)
    is_jump = jumps(times, points, 1.0).any(axis=1).reshape(-1, 2).any(axis=1) & ~skipped
    waiting, count = _by_suspicion(points, ~skipped & ~is_jump), _FIRST_TRIED
    added, sudden = [frames], [np.zeros(0)]
    # The steps to try: their start, middle and end, the points there, and their levels.
    at, values, levels = np.zeros((3, 0)), points[None, :0].repeat(3, axis=0), np.zeros(0, np.intp)
    sure = np.flatnonzero(is_jump)
    while len(sure) or len(waiting) or len(levels):
        tried, waiting = waiting[:count], waiting[count:]
        rows = 2 * np.append(sure, tried) + np.arange(3)[:, None]
        at, values = np.hstack([at, times[rows]]), np.hstack([values, points[rows]])
        levels = np.append(levels, np.zeros(rows.shape[1], np.intp))
        is_long = at[2] - at[0] > 2 * least_spacing(at[0], at[2])
        sudden.append(at[0, ~is_long & (np.arange(len(levels)) < len(levels) - len(tried))])
        quarters, misses = (at[:-1] + at[1:]) / 2, np.zeros(len(levels))
        found = values[:2].copy()
        if is_long.any():
            order = np.argsort(asked := quarters[:, is_long].ravel())
            found[:, is_long] = measure(asked[order])[order.argsort()].reshape(
                2, -1, *found.shape[2:]
            )
            misses = length(found - _predicted(values)).max(axis=(0, 2)) * is_long
        added.append(at[1, misses > _ROUGH])
        if not (misses[len(misses) - len(tried) :] > _ROUGH).any():
            waiting = waiting[:0]
        deeper = misses > np.take(_VERY_ROUGH, levels, mode="clip")
        at, values = _halves(at, quarters, deeper), _halves(values, found, deeper)
        levels, sure, count = np.tile(levels[deeper] + 1, 2), sure[:0], 3 * count
    return np.unique(np.concatenate(added)), np.concatenate(sudden)


def _by_suspicion(points: Floats, wanted: Bools) -> Ints:
    """The `wanted` steps that are not straight, first those that bend or jerk most."""
    bend = length(np.diff(points, 2, axis=0)[::2]).max(axis=1)
    jerk = np.pad(length(np.diff(points, 3, axis=0)).max(axis=1), 1).reshape(-1, 2).max(axis=1)
    # An ease from one end to the other has neither, unless there are steps beside it.
    jerk = jerk if len(jerk) > 1 else length(points[2:] - points[:1]).max(axis=1)
    ranks = np.minimum(*((-each * wanted).argsort().argsort() for each in (bend, jerk)))
    steps = np.flatnonzero(wanted & (np.maximum(bend, jerk) > _ROUGH))
    return steps[ranks[steps].argsort(kind="stable")]


def _predicted(values: Floats) -> Floats:
    """The points on the quarters of steps, if the channels that move them are parabolas."""
    start, middle, end = values
    way, bend = end - start, 4 * (start - 2 * middle + end)
    speed = np.maximum(dot(way, way), 1e-12)
    turn = (dot(bend, bend) - dot(bend, way) ** 2 / speed) / speed
    lag = _LAG * np.minimum(turn, 1.0)[..., None] * way
    return np.asarray(np.tensordot(TO_QUARTERS, values, 1) + np.array([-lag, lag]))


def _halves(whole: Floats, quarters: Floats, chosen: Bools) -> Floats:
    (start, middle, end), (first, second) = whole[:, chosen], quarters[:, chosen]
    return np.hstack([np.array([start, first, middle]), np.array([middle, second, end])])
