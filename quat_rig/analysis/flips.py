"""Tells jumps between equivalent values from turns that the animator meant."""

import numpy as np

from ..base.arrays import Bools, Floats, dot, length, unit
from ..fitting.branches import branch_changes
from ..fitting.modes import RotationMode

# Keys a half turn apart have a dot product of 0 but for float32 rounding. That is no flip.
_TIED = 1e-6
# Nobody types more than a half turn between keys this few frames apart.
NEIGHBOURING = 2.001
# Farther apart, the other Euler branch has to be this many times as near,
_BRANCH_GAIN = 3.0
# and no angle may change by much more than the half turn that a change of branch explains.
_WIDEST_BRANCH_STEP = 1.5 * np.pi


def flip_corrections(
    mode: RotationMode, frames: Floats, values: Floats, allowed: Bools, also: float | None = None
) -> tuple[Bools, Floats, Floats]:
    """The flips in the `allowed` segments, and the `sign * values + offset` that removes them.

    The segment that starts on the frame `also` takes the short way in any case.
    """
    flips = (find_flips(mode, frames, values) | (frames[:-1] == also)) & allowed[:-1]
    first = np.arange(len(frames)) == 0
    return flips, *branch_changes(mode, values, np.insert(flips, 0, False), first)


def find_flips(mode: RotationMode, frames: Floats, values: Floats) -> Bools:
    """For each pair of neighbouring keys, whether the second has needlessly distant values."""
    before, after = values[:-1], values[1:]
    if not mode.counts_turns:
        directions = unit(values)
        return dot(directions[:-1], directions[1:]) < -_TIED
    sign, offset = mode.equivalence(after, before)
    typed, direct = after - before, sign * after + offset - before
    shorter = length(direct) < length(typed) - 1e-3

    # A propeller takes the same wide step on every frame, and a jump does not.
    like_the_next = length(np.diff(typed, axis=0)) < length(typed - direct)[1:] / 2
    like_the_last = length(np.diff(typed, axis=0)) < length(typed - direct)[:-1] / 2
    steady = np.zeros(len(typed), dtype=bool)
    steady[1:] |= like_the_next
    steady[:-1] |= like_the_last
    neighbouring = np.diff(frames) <= NEIGHBOURING

    other_branch = (sign < 0).any(axis=1) & (_BRANCH_GAIN * length(direct) < length(typed))
    other_branch &= np.abs(typed).max(axis=1, initial=0.0) < _WIDEST_BRANCH_STEP
    return np.asarray(shorter & ~steady & (neighbouring | other_branch))
