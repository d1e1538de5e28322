"""Turns a captured property into the request for its keys."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...base.arrays import Bools, Floats, true_runs
from ...base.tolerance import Tolerance
from ...curves.channels import Curve, Curves
from ...curves.keys import Interpolation, KeyType, generated_keys
from ...curves.ranges import blank_range
from ...curves.refit import Request
from ...motion.kinds import SampledMotion
from ...scene.targets import Target
from .budget import Budget, Part
from .capture import Captured

# A pose that stays the same for this many frames is a hold, and is kept exactly still.
_LEAST_HOLD = 2.0
# Keys that are closer than this many frames, on average, were not set by hand.
_LEAST_MEAN_SPACING = 2.5


def part_for(
    track: Captured, budget: Budget, limit: Tolerance, keyed: Callable[[Target], Floats]
) -> Part:
    """What `budget` is to fit. The animator's `keyed` frames stay keys if that costs little."""
    frames, mode, rows = track.times[::2], track.mode, track.times.searchsorted(budget.times)
    slack = budget.negligible(track.joint, track.kind, limit) / mode.gap_per_chord
    low, high = track.values.min(axis=0), track.values.max(axis=0)
    is_still = high - low <= max(slack, track.noise / 4)
    values = np.where(is_still, _level(low, high), track.values)
    constant, choices = np.ones(len(frames), dtype=bool), []
    if not is_still.all():
        pinned, constant = _pins(track, values, slack)
        posed = np.isin(frames, keyed(track.target)) & ~constant
        is_sparse = posed.sum() - 1 <= (frames[-1] - frames[0]) / _LEAST_MEAN_SPACING
        choices = [pinned | posed, pinned] if is_sparse and (posed & ~pinned).any() else [pinned]
    motion = SampledMotion(frames, values[::2], values[1::2])

    def request(pins: Bools, tolerance: Tolerance) -> Request:
        keys = generated_keys(frames[pins], 0.0)
        keys["type"] = KeyType.KEYFRAME
        keys["interpolation"][constant[pins]] = Interpolation.CONSTANT
        blank = Curves(mode, [Curve(keys)] * values.shape[1])
        return Request(blank_range(blank, keys, values[0]), motion, tolerance)

    def requests(tolerance: Tolerance) -> list[Request]:
        return [request(pins, tolerance) for pins in choices]

    fitted = ~constant & (frames < frames[-1])
    wanted = track.values[rows]
    return Part(
        track.joint, track.kind, mode, wanted, values[rows], limit, motion, fitted, requests
    )


def curves_of(part: Part) -> Curves:
    """The curves of a fitted part, with one key in each channel that never moves."""
    if part.result:
        curves = part.result.curves
        return curves.with_channels(replace(e, keys=e.keys[:1]) if e.is_flat else e for e in curves)
    pose = part.motion.values[0]
    keys = generated_keys(np.full(len(pose), part.motion.frames[0]), pose)
    keys["type"] = KeyType.KEYFRAME
    return Curves(part.mode, [Curve(each) for each in keys[:, None]])


def _level(low: Floats, high: Floats) -> Floats:
    """A value between these: a round one, such as 0 or 1, if there is one."""
    middle = (low + high) / 2
    whole = np.rint(middle)
    return np.where((low <= whole) & (whole <= high), whole + 0.0, middle)


def _pins(track: Captured, values: Floats, slack: float) -> tuple[Bools, Bools]:
    """The frames that must be keys, and those that a Constant key governs. Levels the holds."""
    frames, constant = track.times[::2], track.cuts.copy()
    pinned = constant | np.roll(constant, 1)
    pinned[[0, -1]] = True
    steps = np.abs(np.diff(values, axis=0)).max(axis=1).reshape(-1, 2).max(axis=1)
    for first, last in true_runs((steps <= track.noise / 4) & ~constant[:-1]):
        hold = values[2 * first : 2 * last + 1]
        is_long = frames[last] - frames[first] >= _LEAST_HOLD
        if (is_long or constant[last]) and np.ptp(hold, axis=0).max() <= slack:
            hold[:] = hold[0]
            # A hold that ends in a cut is one Constant key.
            pinned[first], pinned[last] = True, not constant[last]
            constant[first:last] = constant[last]
    return pinned, constant
