"""Tells what the animator did to a rotation's keys, from how they were and how they are."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Bools, Floats
from ...curves.keys import Interpolation, KeyType
from ..blender_types import FCurve


class Channel(NamedTuple):
    """What Auto Update watches in one curve. Bytes compare and hash quickly."""

    index_in_array: int
    points: bytes
    interpolations: bytes
    types: bytes

    @classmethod
    def of(cls, index: int, fcurve: FCurve) -> Channel:
        """The present state of `fcurve`. Every edit reads all watched curves, so this is lean."""
        points: Any = fcurve.keyframe_points
        places, kinds = np.empty(2 * len(points), np.float32), np.empty(len(points), np.uint8)
        points.foreach_get("co", places)
        points.foreach_get("interpolation", kinds)
        interpolations = kinds.tobytes()
        points.foreach_get("type", kinds)
        return cls(index, places.tobytes(), interpolations, kinds.tobytes())

    @property
    def keys(self) -> NDArray[Any]:
        """Each key as the complex number `frame + value j`."""
        return np.frombuffer(self.points, np.complex64)

    @property
    def holds(self) -> NDArray[Any]:
        """Those of the `keys` that are Constant."""
        kinds = np.frombuffer(self.interpolations, np.uint8)
        return np.asarray(self.keys[kinds == Interpolation.CONSTANT])

    @property
    def generated(self) -> Bools:
        """Which keys are Generated."""
        return np.asarray(np.frombuffer(self.types, np.uint8) == KeyType.GENERATED)


State = tuple[Channel, ...]


class KeyChange(NamedTuple):
    """One edit of one rotation."""

    frames: Floats  # where keys came, went or changed
    claimed: dict[int, Floats]  # by channel, the frames of generated keys that are now poses


def change_between(before: State, after: State) -> KeyChange:
    """The edit that leads from one state to the other."""
    old, new = ({each.index_in_array: each for each in state} for state in (before, after))
    pairs = {
        index: [each.get(index, Channel(index, b"", b"", b"")) for each in (old, new)]
        for index in old.keys() | new.keys()
    }
    touched, reposed = [np.zeros(0, np.complex64)], [np.zeros(0, np.complex64)]
    for was, now in pairs.values():
        touched += [
            np.setxor1d(was.keys, now.keys),
            np.setxor1d(was.holds, now.holds),
            np.setxor1d(was.keys[was.generated], now.keys[now.generated]),
        ]
        reposed.append(np.setdiff1d(now.keys[~now.generated], was.keys))
    poses = np.concatenate(reposed).real
    claimed = {index: _claimed(was, now, poses) for index, (was, now) in pairs.items()}
    return KeyChange(
        np.unique(np.concatenate(touched).real).astype(np.float64),
        {index: frames for index, frames in claimed.items() if len(frames)},
    )


def _claimed(was: Channel, now: Channel, reposed: NDArray[Any]) -> Floats:
    """The generated keys that were moved or keyed over, and not just taken along with poses."""
    frames, own = now.keys.real, ~now.generated
    if own.all() or not own.any():
        return np.zeros(0)
    changed, retimed = ~np.isin(now.keys, was.keys), ~np.isin(frames, was.keys.real[was.generated])
    # Keys between the same two poses share a number. Beyond the ends, one pose stands for both.
    stretch, moved = np.cumsum(own), np.isin(frames[own], reposed)
    start, end = (moved[np.clip(stretch + side, 0, len(moved) - 1)] for side in (-1, 0))
    any_unchanged = np.bincount(stretch, ~changed & ~own)[stretch] > 0
    taken_along = np.where(retimed, start | end, start & end & ~any_unchanged)
    return np.asarray(frames[~own & changed & ~taken_along], dtype=np.float64)
