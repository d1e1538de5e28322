"""Builds a track's keys anew from the fitter's pieces."""

import numpy as np

from ..base.arrays import Bools, Floats
from ..fitting.modes import RotationMode
from ..fitting.problem import BezierSpans
from .keys import SELECTION, Interpolation, Keys, KeyType, frames_of, generated_keys, joined


def rekeyed(
    poses: Keys, values: Floats, held: Bools, pieces: BezierSpans, mode: RotationMode
) -> list[Keys]:
    """The keys of each channel: `poses` with `values` `(n, channels)`, and `pieces` between."""
    poses["interpolation"][held] = Interpolation.CONSTANT
    inner = pieces.start > frames_of(poses)[pieces.segment]
    keys, is_added = poses, np.zeros(len(poses), dtype=bool)
    if inner.any():
        added, segment = (
            generated_keys(pieces.start[inner], np.zeros(inner.sum())),
            pieces.segment[inner],
        )
        for field in SELECTION:
            added[field] = poses[field][segment] & poses[field][segment + 1]
        keys, is_added = (
            np.insert(poses, segment + 1, added),
            np.insert(is_added, segment + 1, True),
        )
        values = np.insert(values, segment + 1, pieces.values[inner, 0], axis=0)
    _keep_what_the_path_needs(keys, is_added, values, mode)

    span = pieces.segment + np.cumsum(inner)
    keys["interpolation"][span] = np.where(
        pieces.linear, Interpolation.LINEAR, Interpolation.BEZIER
    )
    left, right = values.copy(), values.copy()
    keys["handle_right"][span, 0], right[span] = pieces.frames[:, 1], pieces.values[:, 1]
    keys["handle_left"][span + 1, 0], left[span + 1] = pieces.frames[:, 2], pieces.values[:, 2]
    channels = [joined([keys]) for _ in values.T]
    for field, columns in (("co", values), ("handle_left", left), ("handle_right", right)):
        for channel, column in zip(channels, columns.T, strict=True):
            channel[field][:, 1] = column
    return channels


def carry_on(keys: Keys, ends: Bools) -> None:
    """Make linear extrapolation go on in the curve's own direction at these two `ends`."""
    sides = ((0, "handle_left", "handle_right"), (-1, "handle_right", "handle_left"))
    for (end, outer, inner), wanted in zip(sides, ends, strict=True):
        if keys["interpolation"][end] == Interpolation.LINEAR:
            keys["interpolation"][end] = Interpolation.BEZIER
        if wanted:
            keys["interpolation"][end] = Interpolation.BEZIER
            keys[outer][end] = 2 * keys["co"][end] - keys[inner][end]


def _keep_what_the_path_needs(
    keys: Keys, is_added: Bools, values: Floats, mode: RotationMode
) -> None:
    """Make `GENERATED` keys into `BREAKDOWN`s, unless Interpolate could make them again."""
    generated = keys["type"] == KeyType.GENERATED
    if not generated.any():
        return
    stretch = np.cumsum(~generated)
    interpolated = np.bincount(stretch, generated & ~is_added) > 0
    if not mode.counts_turns:
        poses = mode.pose(values)
        turn = np.bincount(stretch[:-1], mode.gap(poses[:-1], poses[1:]), len(interpolated))
        interpolated &= turn < np.pi
    keys["type"][generated & ~interpolated[stretch]] = KeyType.BREAKDOWN
