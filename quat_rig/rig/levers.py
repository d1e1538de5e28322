"""Says how much an error in one joint's channels can show in the world."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, length
from ..base.tolerance import Bounds
from .joints import LOCATION, SCALE, sizes
from .skeleton import Matrices, Skeleton

# An uneven scale turns what is below it by up to this share of its own error.
_SHEAR = 0.5


class Levers(NamedTuple):
    """What an error of 1 can cause at most, as an angle, a distance and pixels: `(3, 1)`.

    They are in the order of `Local`. Where a child corrects at times, `turn` is `(3, times)`.
    """

    move: Floats  # of one unit in the world
    turn: Floats
    growth: Floats  # of the scale, as a share of itself


def levers_of(
    skeleton: Skeleton, world: Matrices, corrects: Mapping[int, Bools] | None = None
) -> list[Levers]:
    """Those of each joint, in the poses `world`.

    At the times when a joint `corrects` the turn of those above it, they only move its origin.
    """
    found = []
    for number, (matrix, points) in enumerate(zip(world, skeleton.points, strict=True)):
        reach = length(points * sizes(matrix).reshape(-1, 3).max(axis=0)).max()
        lens, shear = skeleton.lenses.get(number), _SHEAR * bool(skeleton.children[number])
        moved, turned = (lens.pixels_a_unit, lens.pixels_a_radian) if lens else (0.0, 0.0)
        rows = [(0.0, 1.0, moved), (1.0, reach, turned), (shear, reach, 0.0)]
        found.append(Levers(*np.array(rows, dtype=np.float32)[..., None]))
    for number, parent in reversed(skeleton.links):
        step = length(world[number][..., :3, 3] - world[parent][..., :3, 3]).max()
        (move, turn, growth), above = found[number], found[parent]
        turn = turn * ~corrects[number] if corrects and number in corrects else turn
        swing = move * float(step)
        found[parent] = Levers(*map(np.maximum, above, (move, swing + turn, swing + growth)))
    return found


def channel_levers(skeleton: Skeleton, world: Matrices) -> Floats:
    """What an error of 1 in the channels of each property can cause: `(joints, kind, unit)`."""
    found = np.array(levers_of(skeleton, world), dtype=np.float64)[..., 0]
    for own, matrix, local in zip(found, world, skeleton.rest, strict=True):
        scale = np.maximum(np.abs(local.scale), 1e-9)
        own[LOCATION] *= (sizes(matrix) / scale).max()
        own[SCALE] /= max(scale.min(), 0.1 * scale.max())
    return found


def leeways_of(skeleton: Skeleton, world: Matrices, bounds: Bounds) -> Floats:
    """The error `(joints, kind)` with which each property by itself would use up a bound."""
    with np.errstate(divide="ignore"):
        return np.asarray((np.array(bounds) / channel_levers(skeleton, world)).min(axis=-1))
