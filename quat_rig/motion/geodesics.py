"""Motions along the arcs themselves: slerp, and nlerp for comparison."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints, join
from ..core import kernels
from ..fitting.problem import BatchMotion
from .arcs import Arcs
from .paces import Pace

# The straight line of a full turn runs through zero, so longer arcs are nlerped in parts.
_WIDEST_NLERP = np.radians(300.0)


def slerp_motion(arcs: Arcs, pace: Pace) -> BatchMotion:
    """Along each arc, by an angle that is in proportion to the progress."""
    along = along_arcs(arcs)
    return pace.along(lambda segment, s: along(segment, s * arcs.angle[segment, None]), arcs.angle)


def nlerp_motion(arcs: Arcs, pace: Pace) -> BatchMotion:
    """The normalised chord of each arc: slerp's path, fastest in the middle."""
    along, parts = along_arcs(arcs), _parts(arcs.angle)

    def path(segment: Ints, progress: Floats) -> Floats:
        angle = arcs.angle[segment, None]
        return along(segment, nlerp_share(progress, angle) * angle)

    turn = parts * 4 * np.tan(np.abs(arcs.angle) / parts / 4)
    return replace(pace.along(path, turn), unit_length=False)


def nlerp_share(progress: Floats, angle: Floats, inverse: bool = False) -> Floats:
    """The share of its `angle` that an nlerp has turned at this `progress`, or the reverse."""
    parts = _parts(angle)
    whole, share = np.divmod(progress * parts, 1.0)
    quarter, centred = np.maximum(np.abs(angle) / parts / 4, 1e-8), 2 * share - 1
    if inverse:
        centred = np.tan(centred * quarter) / np.tan(quarter)
    else:
        centred = np.arctan(centred * np.tan(quarter)) / quarter
    return np.asarray((whole + (centred + 1) / 2) / parts)


def _parts(angle: Floats) -> Floats:
    return np.asarray(np.maximum(np.ceil(np.abs(angle) / _WIDEST_NLERP), 1.0))


def along_arcs(arcs: Arcs) -> Callable[[Ints, Floats], Floats]:
    """A function from segments `(n,)` and angles `(n, k)` along their arcs to rotations."""
    across = kernels.product(arcs.start, join(0.0, arcs.axis))
    plane = np.stack([arcs.start, across], axis=1)

    def along(segment: Ints, angle: Floats) -> Floats:
        phase = np.stack([np.cos(angle / 2), np.sin(angle / 2)], axis=-1)
        return np.asarray(phase @ plane[segment])

    return along
