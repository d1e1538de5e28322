"""How a curve goes on beyond its keys: level, in a straight line, or in cycles."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Floats
from ..base.errors import UneditableError
from ..base.limits import SAME_FRAME
from .channels import Curves, Cycles

_MODES = ("mode_before", "mode_after")
_CHECKED_REPEATS = np.array([-1.0, 1.0, 2.0])


def adds_offset(cycles: Cycles | None) -> bool:
    """Whether each repeat is shifted by the difference between the last key and the first."""
    return cycles is not None and any(cycles[mode] == "REPEAT_OFFSET" for mode in _MODES)


def endless_sides(cycles: Cycles) -> list[bool]:
    """Before and after: whether the repeats never give way to the curve's own extrapolation."""
    is_whole = not cycles["use_restricted_range"] and not cycles["use_influence"]
    sides = ("before", "after")
    return [is_whole and cycles[f"mode_{s}"] != "NONE" and not cycles[f"cycles_{s}"] for s in sides]


def without_offset(cycles: Cycles) -> Cycles:
    """The same settings with plain repeats."""
    return cycles | {mode: "REPEAT" for mode in _MODES if cycles[mode] == "REPEAT_OFFSET"}


def cannot_repeat(channel: int) -> UneditableError:
    """The error for a channel that needs a Cycles modifier, and has no place for one."""
    return UneditableError(
        f"its channel {channel} has to repeat with the others; "
        "give it a Cycles modifier in front of those that it has, or run Bake first"
    )


def shared_cycles(curves: Curves) -> Cycles | None:
    """The one way in which all moving channels repeat, if they do."""
    every = [curve.extrapolation.cycles for curve in curves]
    if not any(every):
        return None
    moving = [curve for curve in curves if not curve.is_flat]
    if not moving:
        return next(filter(None, every))
    shared = moving[0].extrapolation.cycles
    if any(curve.extrapolation.cycles != shared for curve in moving):
        raise UneditableError(
            "its channels repeat differently; give them one Cycles modifier, or run Bake first"
        )
    if shared is None:
        return None
    for channel, curve in enumerate(curves):
        if not curve.may_repeat:
            raise cannot_repeat(channel)
    first, last = curves.frames[[0, -1]]
    if any(max(c.frames[0] - first, last - c.frames[-1]) > SAME_FRAME for c in moving):
        raise UneditableError(
            "its channels loop over different ranges; "
            f"key them all on frames {first:g} and {last:g}"
        )
    return shared


def loop_that_agrees(
    cycles: Cycles, before: Floats, after: Floats, agree: Callable[[Floats, Floats], bool]
) -> Cycles | None:
    """`cycles`, with or without its offset, so that the values `after` repeat as `before` did."""
    repeats = _CHECKED_REPEATS[:, None, None]
    wanted = before + repeats * (before[-1] - before[0])
    if agree(wanted, after + repeats * (after[-1] - after[0])):
        return cycles
    return without_offset(cycles) if agree(wanted, after + 0 * repeats) else None
