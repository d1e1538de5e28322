"""What is to be reduced. Many tracks lie end to end in one set of arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Bools, Floats, Table
from ...base.limits import least_spacing

# Between two frames, a curve may stray this many times the tolerance.
BETWEEN_FRAMES = 2.0


@dataclass(frozen=True)
class Samples(Table):
    """Channel values that never jump between branches, in order of time."""

    frames: Floats
    values: Floats  # (n, channels)
    allowed: Floats  # how far the result may be from each
    eligible: Bools  # it may become a key
    pinned: Bools  # it must become a key with these very values
    fitted: Bools  # the way from here to the next is to be reduced; else both ends are pinned

    @classmethod
    def with_middles(
        cls,
        frames: Floats,
        values: Floats,
        middles: Floats,
        tolerance: float,
        pinned: Bools,
        fitted: Bools,
    ) -> "Samples":
        """Samples on `frames`, and halfway between them those that keep a curve from swinging."""

        def woven(on: Floats | Bools, between: Floats | Bools | float) -> Any:
            both = np.empty((2 * len(on) - 1, *on.shape[1:]), on.dtype)
            both[::2], both[1::2] = on, between
            return both

        eligible = _far_enough_apart(frames, pinned)
        return cls(
            woven(frames, (frames[:-1] + frames[1:]) / 2),
            woven(values, middles),
            woven(np.full(len(frames), tolerance), BETWEEN_FRAMES * tolerance),
            woven(eligible, False),
            woven(pinned, False),
            woven(fitted, fitted[:-1]),
        )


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
