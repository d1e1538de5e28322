"""Motions along the arcs themselves: slerp, and nlerp for comparison."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, join
from ..core import kernels
from ..fitting.problem import BatchMotion
from .arcs import Arcs


class _Timing(NamedTuple):
    progress: Callable[[Floats], Floats]
    top_speed: float
    rests: tuple[bool, bool]


TIMINGS = {
    "LINEAR": _Timing(lambda t: t, 1.0, (False, False)),
    "EASE": _Timing(lambda t: t * t * (3 - 2 * t), 1.5, (True, True)),
    "EASE_IN": _Timing(lambda t: t * t, 2.0, (True, False)),
    "EASE_OUT": _Timing(lambda t: t * (2 - t), 2.0, (False, True)),
}

# The straight line of a full turn runs through zero, so longer arcs are nlerped in parts.
_WIDEST_NLERP = np.radians(300.0)


def slerp_motion(arcs: Arcs, timing: str) -> BatchMotion:
    """Constant speed along each arc, eased by one of `TIMINGS`."""
    progress, top_speed, rests = TIMINGS[timing]
    along = along_arcs(arcs)

    def sample(segment: Ints, t: Floats) -> Floats:
        return along(segment, progress(t) * arcs.angle[segment, None])

    return BatchMotion(sample, top_speed * np.abs(arcs.angle), rests=rests)


def nlerp_motion(arcs: Arcs, timing: str) -> BatchMotion:
    """The normalised chord of each arc: slerp's path, fastest in the middle."""
    progress, top_speed, rests = TIMINGS[timing]
    along = along_arcs(arcs)
    parts = np.maximum(np.ceil(np.abs(arcs.angle) / _WIDEST_NLERP), 1.0)
    part_angle = arcs.angle / parts

    def sample(segment: Ints, t: Floats) -> Floats:
        whole, share = np.divmod(progress(t) * parts[segment, None], 1.0)
        angle = part_angle[segment, None]
        from_middle = 2 * np.arctan((2 * share - 1) * np.tan(angle / 4))
        return along(segment, (whole + 0.5) * angle + from_middle)

    turn = top_speed * parts * 4 * np.tan(np.abs(part_angle) / 4)
    return BatchMotion(sample, turn, rests=rests, unit_length=False)


def along_arcs(arcs: Arcs) -> Callable[[Ints, Floats], Floats]:
    """A function from segments `(n,)` and angles `(n, k)` along their arcs to rotations."""
    across = kernels.product(arcs.start, join(0.0, arcs.axis))
    plane = np.stack([arcs.start, across], axis=1)

    def along(segment: Ints, angle: Floats) -> Floats:
        phase = np.stack([np.cos(angle / 2), np.sin(angle / 2)], axis=-1)
        return np.asarray(phase @ plane[segment])

    return along
