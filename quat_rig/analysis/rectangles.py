"""Recognises a rectangle in a set of points."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, dot, length, unit

# As a share of the diagonal, how far a point may be from where a rectangle would have it.
_SLACK = 1e-3


class Rectangle(NamedTuple):
    """Its centre, and the vectors along two neighbouring sides."""

    centre: Floats
    sides: Floats  # (2, 3)


def rectangle_of(points: Floats) -> Rectangle | None:
    """The rectangle that has its corners among `points`, and holds all the others."""
    if len(points) < 4:
        return None
    first = points[length(points - points.mean(axis=0)).argmax()]
    opposite = points[length(points - first).argmax()]
    between = points[length(np.cross(points - first, opposite - first)).argmax()]
    centre, sides = (first + opposite) / 2, np.stack([between - first, opposite - between])
    slack, axes, sizes = _SLACK * length(opposite - first), unit(sides), length(sides)
    along = (points - centre) @ axes.T
    is_one = (
        sizes.min() > slack
        and abs(dot(axes[0], axes[1])) < _SLACK
        and length(points - (2 * centre - between)).min() < slack
        and (np.abs(along) < sizes / 2 + slack).all()
        and length(points - centre - along @ axes).max() < 2 * slack
    )
    return Rectangle(centre, sides) if is_one else None
