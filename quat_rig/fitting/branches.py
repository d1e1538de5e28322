"""Carries a change of sign, branch or whole turns on through all later values."""

import numpy as np

from ..base.arrays import Bools, Floats, last_true
from .modes import RotationMode


def branch_changes(
    mode: RotationMode, values: Floats, linked: Bools, first: Bools
) -> tuple[Floats, Floats]:
    """The `sign * values + offset` that brings each `linked` row nearest to the one before.

    Any other row is mapped as the one before, and a `first` row stays as it is.
    """
    sign, offset = mode.equivalence(values, np.roll(values, 1, axis=0))
    moves = (linked & ~first)[:, None]
    sign, offset = np.where(moves, sign, 1.0), np.where(moves, offset, 0.0)
    total_sign = np.cumprod(sign, axis=0)
    # Offsets are whole half turns; counting them as integers keeps "no change" exact.
    half_turns = np.cumsum(total_sign * sign * np.rint(offset / np.pi), axis=0)
    base = last_true(first)
    base_sign = total_sign[base]
    return total_sign * base_sign, np.pi * base_sign * (half_turns - half_turns[base])


def without_jumps(mode: RotationMode, values: Floats, first: Bools) -> Floats:
    """The same poses, each with the values nearest to those before."""
    sign, offset = branch_changes(mode, values, ~first, first)
    return sign * values + offset
