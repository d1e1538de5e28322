"""Finds the steps of a sampled motion that are no parabola, with few further samples.

The fitter takes the motion from one frame to the next for the parabola through their middle. Each
sample costs an evaluation of the scene, so the steps are tried in the order of suspicion.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.arrays import TO_QUARTERS, Bools, Floats, Ints, dot, length
from ..base.limits import least_spacing
from .cuts import jumps, with_middles

# A step is halved if its parabola misses by this share of the bounds.
_ROUGH = 0.04
# Its halves are tried in turn if it misses by more than this, for each level. Further down it has
# to be a cut or a corner, as the noise of an IK solver never gets smaller.
_VERY_ROUGH = (0.12, 0.25, 0.4)
# Fast and smooth motion is no parabola either, but curves follow it unasked. It misses by less
# than this share of a step's length, and an IK solver by less than this share of the bounds.
_SMOOTH, _NOISY = 0.025, 0.25
# A step that ends less than this share of its length from where it was heading is no cut.
_LEAST_CUT = 0.25
_FIRST_TRIED = 6
# A parabola lags behind a point on a circle by this much of the cube of its angle, more than one
# through quaternions does.
_LAG = 3 / 512


class Halved(NamedTuple):
    """What has been found out about the steps between some frames."""

    frames: Floats  # with the middles of all rough steps
    sudden: Floats  # the starts of the steps that stay rough, though they are too short to halve
    trusted: Floats  # the quarters of the steps that are no parabola, but were taken for smooth


def halved_steps(
    frames: Floats,
    points: Floats,
    measure: Callable[[Floats], Floats],
    skipped: Bools,
    trusts: bool,
) -> Halved:
    """Halve the rough steps between `frames`, and then the rough halves.

    Args:
        points: `(times, k, 3)` on the frames and their middles in turn, in units of the bounds.
        measure: gives the same at other times. It is asked for all that come to be middles.
        skipped: for each step, whether to leave it as it is.
        trusts: whether to leave the steps that seem smooth, unless the motion is rough elsewhere.
    """
    times, least = with_middles(frames), 1 + _LEAST_CUT * length(np.diff(points, axis=0))
    is_jump = jumps(times, points, least).any(axis=1).reshape(-1, 2).any(axis=1) & ~skipped
    waiting, count = _by_suspicion(points, ~skipped & ~is_jump), _FIRST_TRIED
    added, sudden, trusted = [frames], [np.zeros(0)], np.zeros(0)
    # The steps to try: their start, middle and end, the points there, and their levels.
    at, values, levels = np.zeros((3, 0)), points[None, :0].repeat(3, axis=0), np.zeros(0, np.intp)
    sure = np.flatnonzero(is_jump)
    while len(sure) or len(waiting) or len(levels):
        tried, waiting = waiting[:count], waiting[count:]
        rows = 2 * np.append(sure, tried) + np.arange(3)[:, None]
        at, values = np.hstack([at, times[rows]]), np.hstack([values, points[rows]])
        levels = np.append(levels, np.zeros(rows.shape[1], np.intp))
        is_tried = np.arange(len(levels)) >= len(levels) - len(tried)
        is_long = at[2] - at[0] > 2 * least_spacing(at[0], at[2])
        sudden.append(at[0, ~is_long & ~is_tried])
        quarters, found = (at[:-1] + at[1:]) / 2, _predicted(values)
        predicted = found.copy()
        if is_long.any():
            order = np.argsort(asked := quarters[:, is_long].ravel())
            measured = measure(asked[order])[order.argsort()]
            found[:, is_long] = measured.reshape(2, -1, *found.shape[2:])
        by_point = length(found - predicted).max(axis=0)
        misses = by_point.max(axis=1)
        if trusts:
            sizes = length(np.diff(values, axis=0)).sum(axis=0) + length(
                np.diff(values, 2, axis=0)[0]
            )
            is_smooth = (by_point <= _NOISY + _SMOOTH * sizes).all(axis=1) & (levels == 0)
            if trusts := bool(is_smooth[is_tried].all()):
                trusted = np.append(trusted, quarters[:, is_smooth & (misses > _ROUGH)])
                misses[is_smooth] = 0.0
        added.append(at[1, misses > _ROUGH])
        if not (misses[is_tried] > _ROUGH).any():
            waiting = waiting[:0]
        deeper = misses > np.take(_VERY_ROUGH, levels, mode="clip")
        at, values = _halves(at, quarters, deeper), _halves(values, found, deeper)
        levels, sure, count = np.tile(levels[deeper] + 1, 2), sure[:0], 3 * count
    return Halved(np.unique(np.concatenate(added)), np.concatenate(sudden), np.sort(trusted))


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
