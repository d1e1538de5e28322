"""glTF has seconds and no frame rate. The tools count frames, so a rate is found for each clip."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, as_stored
from ...base.limits import SAME_FRAME

_RATES = (24.0, 30.0, 25.0, 60.0, 50.0, 48.0, 120.0, 100.0, 90.0, 240.0)
_ALL_RATES = (*_RATES, *(rate * 1000 / 1001 for rate in (24, 30, 60, 120)))
# Evenly spaced keys are frames if they come this many times a second, and there are enough.
_SLOWEST, _FASTEST, _LEAST_STEPS = 20.0, 2000.0, 3
# As shares of a frame: how uneven such steps may be, and how far off a frame a key on it.
_UNEVEN, _OFF_FRAME = 0.1, 0.02


@dataclass(frozen=True)
class Timing:
    """The frames of one clip. A frame that has a key gives back that key's very time."""

    rate: float
    times: Floats  # of all its keys, in order

    def frames(self, seconds: Floats) -> Floats:
        """The frames at these times: whole ones, where only rounding stands in the way."""
        frames = seconds * self.rate
        nearest = np.rint(frames)
        rounding = 2 * np.finfo(np.float32).eps * np.abs(frames)
        return as_stored(np.where(np.abs(frames - nearest) <= rounding, nearest, frames))

    def seconds(self, frames: Floats) -> Floats:
        """The times of these frames, as the file stores them."""
        # Rounding must not change the length of the clip.
        for end in self._keyed[[0, -1]]:
            frames = np.where(np.abs(frames - end) < SAME_FRAME / 2, end, frames)
        place = np.minimum(self._keyed.searchsorted(frames), len(self.times) - 1)
        return as_stored(
            np.where(self._keyed[place] == frames, self.times[place], frames / self.rate)
        )

    @cached_property
    def _keyed(self) -> Floats:
        return self.frames(self.times)


def timings(clips: Sequence[Floats]) -> list[Timing]:
    """For the key times of each clip. One with sparse keys takes the others' rate, if that fits."""
    sampled = list(map(_sampling_rate, clips))
    likely = [rate for rate, _ in Counter(filter(None, sampled)).most_common(1)]
    return [
        Timing(rate or _fitting(times, (*likely, *_ALL_RATES)) or (*likely, *_RATES)[0], times)
        for rate, times in zip(sampled, clips, strict=True)
    ]


def _sampling_rate(times: Floats) -> float | None:
    """The rate, if most keys are evenly spaced and close together."""
    steps = np.diff(times)
    steps = steps[steps > 0.5 / _FASTEST]
    if len(steps) < _LEAST_STEPS:
        return None
    usual = np.sort(steps)[len(steps) // 2]
    even = steps[np.abs(steps - usual) <= _UNEVEN * usual]
    if 2 * len(even) <= len(steps) or not _SLOWEST <= (rate := 1 / even.mean()) <= _FASTEST:
        return None
    nearest = min((*_ALL_RATES, round(rate)), key=lambda each: abs(each - rate))
    return float(nearest if abs(nearest - rate) < 2e-4 * rate else rate)


def _fitting(times: Floats, rates: Sequence[float]) -> float | None:
    """The first of `rates` that has a frame for every key."""
    fits = (r for r in rates if (np.abs(times * r - np.rint(times * r)) < _OFF_FRAME).all())
    return next(fits, None)
