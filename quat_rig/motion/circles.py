"""A steady or eased turn about one line, for a rotation or for a point."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..base.arrays import Floats, Ints, lerp
from ..fitting.modes import RotationMode
from ..fitting.problem import Anchors, BatchMotion
from .kinds import Motion
from .paces import TIMINGS


@dataclass(frozen=True)
class Circle(Motion):
    """`centre + cos φ first + sin φ second`, as φ goes from 0 to `sweep` between two frames.

    A quaternion has its centre at 0, and sweeps half of the `angle` that it turns.
    """

    centre: Floats
    first: Floats
    second: Floats
    sweep: float
    angle: float
    start: float
    end: float
    timing: str

    @property
    def kind(self) -> Hashable:
        return self.start, self.end, self.timing

    @classmethod
    def batch(cls, motions: Sequence[Self], anchors: Anchors, mode: RotationMode) -> BatchMotion:
        start, end, track = motions[0].start, motions[0].end, anchors.track
        timing = TIMINGS[motions[0].timing]
        axes = np.array([(each.centre, each.first, each.second) for each in motions])
        sweep, angle = np.array([(each.sweep, each.angle) for each in motions])[track].T
        share = np.clip((anchors.frames - start) / (end - start), 0.0, 1.0)
        following = share[anchors.following]

        def sample(segment: Ints, fraction: Floats) -> Floats:
            time = lerp(share[segment, None], following[segment, None], fraction)
            phase = sweep[segment, None] * timing.progress(time)
            weights = np.stack([np.ones(phase.shape), np.cos(phase), np.sin(phase)], axis=-1)
            return np.asarray(weights @ axes[track[segment]])

        poses = sample(np.arange(len(anchors)), np.zeros((len(anchors), 1)))[:, 0]
        turn = timing.top_speed * angle * (following - share)
        return BatchMotion(sample, turn, poses, rests=timing.rests)
