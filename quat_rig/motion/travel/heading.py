"""The way that a body faces over the ground, and the rigid moves that take it there."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...core.conversions import as_rotation_vector
from ...core.kernels import conjugate, product
from ..turns import turned
from .blurring import blurred

# A weight is cos²(tilt / 2). The twist is trusted up to a tilt of 78°, or for a body that mostly
# lies, up to this share of its usual weight, but never within 37° of upside down.
_UPRIGHT, _OF_USUAL, _UPSIDE_DOWN = 0.6, 0.7, 0.1


def headings(turns: Floats, width: float) -> Floats:
    """The angle about Z since the first of `turns`, whole turns and all, over `width` samples.

    `turns` `(n, 4)` are evenly spaced in time, and take the body from upright to its pose.
    """
    w, z = turns[:, 0], turns[:, 3]
    weight = w**2 + z**2
    # The spin about Z drifts, but it counts whole turns, and goes on while the twist means nothing.
    steps = as_rotation_vector(product(turns[1:], conjugate(turns[:-1])))
    spin = np.append(0.0, np.cumsum(steps[:, 2]))
    trusted = np.flatnonzero(
        weight >= np.clip(_OF_USUAL * np.median(weight), _UPSIDE_DOWN, _UPRIGHT)
    )
    angles, rows = spin.copy(), np.arange(len(turns))
    if len(trusted):
        twist = spin[trusted] + np.unwrap(2 * np.arctan2(z, w)[trusted] - spin[trusted])
        angles = np.interp(rows, trusted, twist) + spin - spin[np.clip(rows, *trusted[[0, -1]])]
    return np.asarray(blurred(angles[:, None] - angles[0], width)[:, 0])


@dataclass(frozen=True)
class Move:
    """A rigid move in the world, or one for each of some frames."""

    turn: Floats
    source: Floats  # a point,
    destination: Floats  # and where it is taken

    def of(self, points: Floats) -> Floats:
        """Where it takes `points`."""
        return self.destination + turned(self.turn, points - self.source)

    @property
    def reverse(self) -> "Move":
        """The move that takes it back."""
        return Move(conjugate(self.turn), self.destination, self.source)

    def then_undoing(self, other: "Move") -> "Move":
        """This move, and after it the reverse of `other`."""
        back = other.reverse
        return Move(product(back.turn, self.turn), self.source, back.of(self.destination))
