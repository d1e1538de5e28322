"""Chooses the frames on which to look at curves, so that nothing between their keys is missed."""

import numpy as np

from ...base.arrays import Bools, Floats, Ints, lerp, ragged
from ...base.limits import MOST_SAMPLES, check_size
from ..channels import Curves, distinct_frames
from ..easing import corner_frames
from ..keys import Interpolation

_SAMPLES_A_RADIAN = 4
# An Elastic key swings every few frames, however long its span is.
_EASED_SAMPLES_A_FRAME = 4
_EASED_SAMPLES = (48, 4096)


def smooth_between(curves: Curves, *more: Floats) -> Floats:
    """The frames of keys, of the landings of a Bounce, and `more`."""
    corners = [corner_frames(curve.keys) for curve in curves if len(curve.keys)]
    return distinct_frames([curves.frames, *corners, *more])


def is_eased(curves: Curves, grid: Floats) -> Bools:
    """Whether an easing such as Sine plays in any channel, from each of `grid` to the next."""
    eased = np.zeros(len(grid) - 1, dtype=bool)
    for curve in curves:
        if (own := curve.keys["interpolation"][:-1] > Interpolation.BEZIER).any():
            span = curve.frames.searchsorted((grid[:-1] + grid[1:]) / 2) - 1
            eased |= np.append(own, False)[span]
    return eased


def samples_needed(durations: Floats, eased: Bools, travel: Floats, least: int) -> Ints:
    """For steps in which a rotation covers at most the angle `travel`."""
    for_easing = eased * np.clip(_EASED_SAMPLES_A_FRAME * durations, *_EASED_SAMPLES)
    needed = np.ceil(np.maximum(for_easing, _SAMPLES_A_RADIAN * travel))
    return np.asarray(np.clip(needed, least, MOST_SAMPLES + 1), dtype=np.intp)


def divided(grid: Floats, counts: Ints) -> tuple[Ints, Floats]:
    """The starts of `counts` equal parts of each step of `grid`: their steps and their frames."""
    check_size(float(counts.sum()), "samples")
    step, place = ragged(counts)
    return step, lerp(grid[step], grid[step + 1], place / counts[step])
