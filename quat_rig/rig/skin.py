"""Stands for a mesh by a few far vertices on each joint, which show how far all of it moves."""

from itertools import product

import numpy as np

from ..base.arrays import Floats, Ints, length, unit

# A joint with less weight than this on a vertex is outweighed by one that lies nearer to it.
_LEAST_WEIGHT = 0.15
_DIRECTIONS = unit(np.array([each for each in product((-1.0, 0.0, 1.0), repeat=3) if any(each)]))
# The corners of an octahedron of radius 1.
SHELL = np.vstack([np.eye(3), -np.eye(3)])


def far_points(points: Floats) -> Floats:
    """Those of `points` `(n, 3)` that lie farthest out, in 26 directions and from the origin."""
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) <= len(SHELL):
        return points
    farthest = np.append((_DIRECTIONS @ points.T).argmax(axis=1), length(points).argmax())
    return np.asarray(points[np.unique(farthest)], dtype=np.float64)


def vertices_by_joint(vertices: Ints, joints: Ints, weights: Floats) -> dict[int, Ints]:
    """The vertices that each joint moves. The arguments `(n,)` have one row for each weight."""
    count = int(vertices.max(initial=0)) + 1
    total, most = np.bincount(vertices, weights, count), np.zeros(count)
    np.maximum.at(most, vertices, weights)
    counts = (weights > 0) & (weights >= np.minimum(_LEAST_WEIGHT * total, most)[vertices])
    vertices, joints = vertices[counts], joints[counts]
    return {joint: vertices[joints == joint] for joint in np.unique(joints).tolist()}
