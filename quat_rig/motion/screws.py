"""The path of an origin that turns about a line, and slides along it, as its rotation turns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..base.arrays import Floats, Ints, dot, length, unit
from ..fitting.modes import RotationMode
from ..fitting.problem import Anchors, BatchMotion
from .kinds import Motion
from .paces import Eases, Pace


@dataclass(frozen=True)
class Screw(Motion):
    """Each segment of a location goes with a turn. Without a turn it is a straight line."""

    turns: Floats  # for each anchor a rotation vector, in the axes of the location
    reach: Floats  # what the tolerance is multiplied by
    eases: Eases

    @classmethod
    def batch(cls, motions: Sequence[Self], anchors: Anchors, mode: RotationMode) -> BatchMotion:
        turns, start = np.concatenate([each.turns for each in motions]), anchors.values
        axis, angle, step = unit(turns), length(turns), start[anchors.following] - start
        slide = dot(step, axis)[:, None] * axis
        directions = np.stack([slide, step - slide, np.cross(axis, step)], axis=1)

        def path(segment: Ints, s: Floats) -> Floats:
            # The chord so far is the whole chord, shortened and turned back. Unlike the line's
            # place, that stays finite as the angle goes to 0.
            turn = angle[segment, None]
            chord = s * np.sinc(s * turn / (2 * np.pi)) / np.sinc(turn / (2 * np.pi))
            back = (s - 1) * turn / 2
            weights = np.stack([s, chord * np.cos(back), chord * np.sin(back)], axis=-1)
            return np.asarray(start[segment, None] + weights @ directions[segment])

        motion = Pace.eased([each.eases for each in motions], anchors).along(path, angle)
        return replace(motion, reach=np.concatenate([each.reach for each in motions]))
