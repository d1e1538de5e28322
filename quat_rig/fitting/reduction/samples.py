"""What is to be reduced. Many tracks lie end to end in one set of arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Bools, Floats, Ints, Table
from ...base.limits import least_spacing

# Between two frames, a curve may stray this many times the tolerance.
BETWEEN_FRAMES = 2.0
# From three points of a parabola to these many.
_PARABOLA = np.vander(np.linspace(0, 1, 17)[1:], 3) @ np.linalg.inv(np.vander([0, 0.5, 1]))


@dataclass(frozen=True)
class Samples(Table):
    """Channel values that never jump between branches, in order of time."""

    frames: Floats
    values: Floats  # (n, channels)
    allowed: Floats  # how far the result may be from each
    eligible: Bools  # it may become a key
    pinned: Bools  # it must become a key with these very values
    fitted: Bools  # the way from here to the next is to be reduced; else both ends are pinned
    is_middle: Bools  # it is halfway between two frames

    @cached_property
    def counts_peaks(self) -> bool:
        """Whether the tolerance holds in full at any time, and the middles tell of peaks."""
        return bool(self.is_middle.any() and (self.allowed == self.allowed[0]).all())

    @classmethod
    def with_middles(
        cls,
        frames: Floats,
        values: Floats,
        middles: Floats,
        tolerance: float,
        pinned: Bools,
        fitted: Bools,
        places: Bools | None = None,
    ) -> "Samples":
        """Samples on `frames`, and halfway between them those that keep a curve from swinging.

        With `places`, these are all just times: the tolerance holds in full at any, and only those
        that are marked may become keys.
        """

        def woven(on: Floats | Bools, between: Floats | Bools | float) -> Any:
            both = np.empty((2 * len(on) - 1, *on.shape[1:]), on.dtype)
            both[::2], both[1::2] = on, between
            return both

        eligible, between = _far_enough_apart(frames, pinned), BETWEEN_FRAMES
        if places is not None:
            eligible, between = eligible & (places | pinned), 1.0
        return cls(
            woven(frames, (frames[:-1] + frames[1:]) / 2),
            woven(values, middles),
            woven(np.full(len(frames), tolerance), between * tolerance),
            woven(eligible, False),
            woven(pinned, False),
            woven(fitted, fitted[:-1]),
            woven(np.zeros(len(frames), dtype=bool), True),
        )


def peaks(errors: Floats, at_start: Floats, starts: Ints) -> Floats:
    """The longest error of each span, between its samples too.

    `errors` `(channels, n)` are those on its middles and frames in turn, from the place `starts`.
    Motions bend only on frames, so from one to the next the error is close to a parabola.
    """
    middle, end = errors[:, ::2], errors[:, 1::2]
    start = np.concatenate([end[:, :1], end[:, :-1]], axis=1)
    start[:, starts // 2] = at_start
    along = np.tensordot(_PARABOLA, np.array([start, middle, end]), 1)
    longest = np.einsum("kcn,kcn->kn", along, along).max(axis=0)
    return np.asarray(np.sqrt(np.maximum.reduceat(longest, starts // 2)))


def _far_enough_apart(frames: Floats, pinned: Bools) -> Bools:
    """The frames that can all be keys without Blender merging any."""
    spacing = float(least_spacing(frames[:1], frames[-1:])[0])
    if np.diff(frames).min(initial=np.inf) >= spacing:
        return np.ones(len(frames), dtype=bool)
    # The first in every other cell of a grid, unless it is next to a pinned one.
    cell = np.floor(frames / spacing)
    beside_pin = np.isin(cell, cell[pinned][:, None] + [-1, 0, 1])
    roomy = (np.diff(frames, prepend=-np.inf) >= spacing) & (
        np.diff(frames, append=np.inf) >= spacing
    )
    return np.asarray(
        pinned | roomy | ((np.diff(cell, prepend=-np.inf) > 0) & (cell % 2 == 0) & ~beside_pin)
    )
