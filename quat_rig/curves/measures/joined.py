"""Plays many tracks in one go, which costs far less than one after another where they are short."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...core import slerp
from ..channels import Curves
from ..keys import Interpolation, generated_keys, joined
from ..playback import SNAP, outer_slopes, play_spans

# The channels lie this many frames apart on one line, which is farther than any scene is long.
_APART = 2.0**23
_STILL = generated_keys(np.zeros(1), 0.0)


class JoinedCurves:
    """Tracks of one rotation mode. Each sample is given by the number of its track and a frame."""

    def __init__(self, tracks: Sequence[Curves]) -> None:
        self.mode, self._slerps = tracks[0].mode, tracks[0].slerps
        every = [curve for track in tracks for curve in track]
        parts = [curve.keys if len(curve.keys) else _STILL for curve in every]
        sizes = np.array(list(map(len, parts)))
        self._keys, self._lasts = joined(parts), np.cumsum(sizes) - 1
        self._firsts, self._channels = self._lasts + 1 - sizes, np.arange(len(tracks[0]))[:, None]
        missing = [number for number, curve in enumerate(every) if not len(curve.keys)]
        self._frames, self._values = self._keys["co"].T.astype(np.float64)
        self._values[self._firsts[missing]] = [every[number].static for number in missing]
        self._places = _place(np.repeat(np.arange(len(every)), sizes), self._frames)
        self._slopes = np.array(list(map(outer_slopes, every))).T

    def values(self, track: Ints, frames: Floats) -> Floats:
        """The channel values `(n, channels)`."""
        channel, span = self._spans(track, frames)
        values, elapsed = self._values[span], frames - self._frames[span]
        is_last = span == self._lasts[channel]
        if self._slopes.any():
            before, after = self._slopes[:, channel]
            values += elapsed * np.where(elapsed < 0, before, after * is_last)
        row, column = np.nonzero((elapsed > SNAP) & ~is_last)
        values[row, column] = play_spans(self._keys, span[row, column], frames[column, None])[:, 0]
        if self._slerps:
            column = column[row == 0]
            column = column[self._keys["interpolation"][span[0, column]] == Interpolation.LINEAR]
            start = span[:, column]
            t = elapsed[0, column] / (self._frames[start[0] + 1] - self._frames[start[0]])
            values[:, column] = slerp(self._values[start].T, self._values[start + 1].T, t).T
        return np.ascontiguousarray(values.T)

    def is_eased(self, track: Ints, frames: Floats) -> Bools:
        """Whether an easing such as Sine leads on from there in any channel."""
        eased = self._keys["interpolation"] > Interpolation.BEZIER
        if not eased.any():
            return np.zeros(len(track), dtype=bool)
        return np.asarray(eased[self._spans(track, frames)[1]].any(axis=0))

    def _spans(self, track: Ints, frames: Floats) -> tuple[Ints, Ints]:
        channel = track * len(self._channels) + self._channels
        span = self._places.searchsorted(_place(channel, frames + SNAP), "right") - 1
        return channel, np.maximum(span, self._firsts[channel])


def _place(channel: Ints, frames: Floats) -> Floats:
    return channel * _APART + np.clip(frames, 1 - _APART / 2, _APART / 2 - 1)
