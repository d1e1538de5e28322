"""Orientations that look along given directions."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Floats, length, unit
from ..core.conversions import from_matrix, shortest_arc
from ..core.kernels import product
from ..core.sandwiches import rotate_vectors

UP = np.array([0.0, 0.0, 1.0])

# Closer to the vertical than this sine, a direction has no horizon of its own.
_VERTICAL = 1e-9


def carried_along(
    start: Floats, forward: Floats, times: Floats, direction: Callable[[Floats], Floats]
) -> Callable[[Floats], Floats]:
    """From `start`, the orientation whose `forward` axis follows `direction` without a twist.

    The twist is carried by shortest arcs between `times`, which must be close together.
    """
    known = direction(times)
    turns = shortest_arc(np.vstack([rotate_vectors(start, forward), known[:-1]]), known)
    # Doubling the reach of each product gives all the running products in log n steps.
    for reach in 2 ** np.arange(np.ceil(np.log2(len(turns))), dtype=np.intp):
        turns[reach:] = product(turns[reach:], turns[:-reach])
    poses = unit(product(turns, start))

    def orientation(at: Floats) -> Floats:
        last = np.maximum(times.searchsorted(at, "right") - 1, 0)
        return product(shortest_arc(known[last], direction(at)), poses[last])

    return orientation


def levelled(directions: Floats, forward: Floats, up: Floats, fallback: Floats) -> Floats:
    """Orientations with `forward` along `directions` and `up` as high as it can be.

    Straight up or down, the right-hand side is that of the orientation `fallback`.
    """
    own_right = np.cross(forward, up)
    right = np.cross(unit(directions), UP)
    spare = unit(rotate_vectors(fallback, own_right) * (1, 1, 0), (1.0, 0.0, 0.0))
    right = np.where(length(right)[..., None] > _VERTICAL, unit(right), spare)
    world = np.stack([right, unit(directions), np.cross(right, unit(directions))], axis=-1)
    return from_matrix(world @ np.stack([own_right, forward, up]))
