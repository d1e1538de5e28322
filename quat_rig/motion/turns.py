"""Any sequence of steps about fixed and local axes, as one product on each side of a pose."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, join, length
from ..core.algebra import normalize, power
from ..core.conversions import as_rotation_vector
from ..core.kernels import IDENTITY, conjugate, from_rotation_vector, product

SPACES = ("WORLD", "LOCAL", "PARENT")


class Step(NamedTuple):
    """One rotation, in one of `SPACES`."""

    vector: Floats  # the axis times the angle, which may be many turns
    space: str


@dataclass(frozen=True)
class Turn:
    """Takes a pose `q` to `exp(outer) q exp(inner)`, for two rotation vectors."""

    outer: Floats
    inner: Floats

    @classmethod
    def of(cls, steps: Sequence[Step], repeat: int, into_pose: dict[str, Floats]) -> "Turn":
        """`steps` in order, `repeat` times. `into_pose` turns each fixed space to the pose's.

        Steps on the two sides of a pose commute, so each side is composed on its own.
        """
        fixed = [turned(into_pose[s.space], s.vector) for s in steps if s.space != "LOCAL"]
        local = [step.vector for step in steps if step.space == "LOCAL"]
        return cls(_composed(fixed[::-1], repeat), _composed(local, repeat))

    @property
    def angle(self) -> float:
        """A bound on the angle that a pose travels."""
        return float(length(self.outer) + length(self.inner))

    def applied(self, q: Floats, share: Floats | float = 1.0) -> Floats:
        """`q` after each `share` `(...)` of the turn."""
        outer, inner = (
            from_rotation_vector(np.multiply.outer(share, side))
            for side in (self.outer, self.inner)
        )
        return product(product(outer, q), inner)

    def about_fixed_axis(self, q: Floats) -> "Turn":
        """The turn about one fixed axis that does the same to the pose `q`."""
        return Turn(_composed([self.outer, turned(q, self.inner)], 1), np.zeros(3))


def turned(q: Floats, vector: Floats) -> Floats:
    """`q v q*`."""
    return product(product(q, join(0.0, vector)), conjugate(q))[..., 1:]


def _composed(vectors: list[Floats], repeat: int) -> Floats:
    """The product from left to right, to a power. A lone step keeps its whole turns."""
    vectors = [vector for vector in vectors if vector.any()]
    if len(vectors) == 1 and repeat == 1:
        return vectors[0]
    once = reduce(product, map(from_rotation_vector, vectors), np.array(IDENTITY))
    return as_rotation_vector(power(normalize(once), repeat))
