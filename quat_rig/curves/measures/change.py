"""The largest angle between what some rotations played before and what they play now."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, lerp
from ...core.kernels import gap
from ..channels import Curves, distinct_frames
from ..playback import unrounded_values_at
from .grids import divided, samples_needed

_PARTS = 4
_MOST_SAMPLES = 1_000_000
# Between the first samples, a peak is seldom higher than the best of them by more than this.
_PEAK_OVER_SAMPLE = 1.3
_PEAKS_FOLLOWED = 24
_ZOOM = np.linspace(0.0, 1.0, 9)


class Change(NamedTuple):
    """An angle, and where it is."""

    angle: float
    frame: float
    number: int  # of the pair


class _Comparison:
    """One rotation before and after, and the samples that have been taken of both."""

    def __init__(self, before: Curves, after: Curves) -> None:
        self._both = before, after
        self._frames = distinct_frames([before.frames, after.frames])
        self._values = [unrounded_values_at(each, self._frames) for each in self._both]
        self._angles = self._apart(*self._values)

    @property
    def largest(self) -> tuple[float, float]:
        """The largest angle so far, and its frame."""
        return float(self._angles.max()), float(self._frames[self._angles.argmax()])

    def look_between_keys(self, to_beat: float) -> None:
        """Sample the steps in which the angle could be larger than `to_beat`."""
        grid, ends = self._frames, np.maximum(self._angles[:-1], self._angles[1:])
        pairs = list(zip(self._both, self._values, strict=True))
        travel = np.add(*(each.mode.travel(own[:-1], own[1:]) for each, own in pairs))
        # Keys on every frame leave handles no room to swing farther than the keys move.
        wanted = (np.diff(grid) > 1) | (ends + travel > to_beat)
        if wanted.any():
            counts = np.maximum(*(samples_needed(e, grid, travel / 2, _PARTS) for e in self._both))
            step, frames = divided(grid, np.minimum(counts, _MOST_SAMPLES // wanted.sum()) * wanted)
            self._add(frames[frames > grid[step]])

    def look_at_peaks(self) -> None:
        """Sample closely on both sides of the largest angles."""
        for count in (_PEAKS_FOLLOWED, 1):
            peaks = self._angles.argsort()[-count:, None]
            sides = (self._frames.take(peaks + side, mode="clip") for side in (-1, 1))
            self._add(np.setdiff1d(lerp(next(sides), next(sides), _ZOOM), self._frames))

    def _add(self, frames: Floats) -> None:
        angles = self._apart(*(unrounded_values_at(each, frames) for each in self._both))
        order = np.append(self._frames, frames).argsort(kind="stable")
        self._frames = np.append(self._frames, frames)[order]
        self._angles = np.append(self._angles, angles)[order]

    def _apart(self, before: Floats, after: Floats) -> Floats:
        return gap(self._both[0].mode.pose(before), self._both[1].mode.pose(after))


def largest_change(pairs: Sequence[tuple[Curves, Curves]]) -> Change:
    """Among these rotations, each given before and after, from the first key to the last."""
    comparisons = [_Comparison(*pair) for pair in pairs]
    on_keys = max(each.largest[0] for each in comparisons)
    for each in comparisons:
        each.look_between_keys(on_keys)
    ranked = sorted(comparisons, key=lambda each: -each.largest[0])
    for each in ranked[:_PEAKS_FOLLOWED]:
        if _PEAK_OVER_SAMPLE * each.largest[0] > ranked[0].largest[0]:
            each.look_at_peaks()
    found = (Change(*each.largest, number) for number, each in enumerate(comparisons))
    return max(found, key=lambda each: each.angle)
