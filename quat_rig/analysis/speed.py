"""How fast a rotation turns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..fitting.modes import RotationMode

# A flip between two frames shows only in the samples between them.
SAMPLES_A_TICK = 4


@dataclass(frozen=True)
class Sweep:
    """A rotation, sampled on every tick and between. Ticks are frames, unless there are many."""

    frames: Floats
    poses: Floats
    speeds: Floats  # radians a frame, from each sample to the next

    @classmethod
    def of(
        cls,
        mode: RotationMode,
        play: Callable[[Floats], Floats],
        start: float,
        end: float,
        most: int,
    ) -> "Sweep":
        """What `play` gives from `start` to `end`, with about `most` ticks at most."""
        start, end = np.floor(start), max(np.ceil(end), np.floor(start) + 1)
        step = np.ceil((end - start) / most)
        count = int(np.ceil((end - start) / step)) * SAMPLES_A_TICK
        frames = start + np.arange(count + 1) * step / SAMPLES_A_TICK
        values = play(frames)
        poses = mode.pose(values)
        if mode.counts_turns:
            turns = mode.gap(poses[:-1], poses[1:])
        else:
            # Linear keys of opposite sign make their whole turn in an instant, which signs tell.
            turns = mode.travel(values[:-1], values[1:])
        return cls(frames, poses, turns / np.diff(frames))

    @property
    def tick_speeds(self) -> tuple[Floats, Floats]:
        """The frame halfway between each two ticks, and the mean speed there."""
        halfway = self.frames[SAMPLES_A_TICK // 2 :: SAMPLES_A_TICK]
        return halfway, self.speeds.reshape(-1, SAMPLES_A_TICK).mean(axis=1)
