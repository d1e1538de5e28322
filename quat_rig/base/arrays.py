"""Array types and the small unchecked kernels that the rest of the core is built from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

# Rows a block: few enough that a formula's temporaries stay in the processor's cache.
BLOCK_ROWS = 8192
# From the start, the middle and the end of a parabola to its two quarters.
TO_QUARTERS = np.array([[3, 6, -1], [-1, 6, 3]]) / 8


def blocks(count: int, size: int = BLOCK_ROWS) -> Iterator[slice]:
    """Slices that cover `count` rows, `size` at a time."""
    return (slice(first, first + size) for first in range(0, count, size))


def dot(a: Floats, b: Floats) -> Floats:
    """Dot product along the last axis."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


def length(a: Floats) -> Floats:
    """Euclidean length along the last axis."""
    return np.asarray(np.sqrt(dot(a, a)))


def unit(a: Floats, fallback: Floats | tuple[float, ...] | float = 0.0) -> Floats:
    """`a` scaled to length 1, or `fallback` where it is zero."""
    size = length(a)[..., None]
    if size.all():
        return a / size
    return np.where(size > 0, a / np.where(size > 0, size, 1.0), fallback)


def lerp(start: Floats, end: Floats, fraction: Floats) -> Floats:
    """The straight line from `start` to `end`."""
    return start + fraction * (end - start)


def smoothstep(share: Floats) -> Floats:
    """From 0 to 1, level at both ends. Beyond a `share` of 1 it stays 1."""
    share = np.minimum(share, 1.0)
    return share**2 * (3 - 2 * share)


def wrapped(angles: Floats) -> Floats:
    """The same angles, within a half turn of 0."""
    return np.asarray((angles + np.pi) % (2 * np.pi) - np.pi)


def join(scalar: Floats | float, vector: Floats) -> Floats:
    """The quaternion `(scalar, vector)`, with both parts broadcast."""
    joined = np.empty((*np.broadcast_shapes(np.shape(scalar), vector.shape[:-1]), 4))
    joined[..., 0] = scalar
    joined[..., 1:] = vector
    return joined


def as_stored(a: Floats) -> Floats:
    """`a` rounded to the float32 in which Blender stores keys."""
    return a.astype(np.float32).astype(np.float64)


def ragged(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes laid end to end: each item's group, and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def last_true(mask: Bools) -> Ints:
    """For each item, the index of the last true item at or before it (0 if there is none)."""
    return np.maximum.accumulate(np.where(mask, np.arange(len(mask)), 0))


def true_runs(mask: Bools) -> Ints:
    """The first place of each run of true items, and the place after its last: `(n, 2)`."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def batches_by_size(sizes: NDArray[Any], least: int) -> Iterator[tuple[int, Ints]]:
    """Group rows that each need `sizes` samples into rectangular, cache-sized batches.

    Yields a sample count, `least` times a power of two, and the rows that it serves.
    """
    doublings = np.ceil(np.log2(np.maximum(sizes / least, 1.0))).astype(np.intp)
    for doubling in np.unique(doublings):
        count = least << int(doubling)
        rows = np.flatnonzero(doublings == doubling)
        for block in blocks(len(rows), max(1, 2 * BLOCK_ROWS // count)):
            yield count, rows[block]


@dataclass(frozen=True)
class Table:
    """Arrays with one row an item."""

    def __len__(self) -> int:
        return len(self._columns()[0])

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(*(column[rows] for column in self._columns()))

    @classmethod
    def joined(cls, tables: Sequence[Self]) -> Self:
        """The rows of all `tables`, in order."""
        return cls(*map(np.concatenate, zip(*(table._columns() for table in tables), strict=True)))

    def _columns(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self)]


def transformed(matrix: Floats, points: Floats) -> Floats:
    """`points` `(..., 3)` through affine matrices `(..., 4, 4)`."""
    if matrix.ndim == 2:
        return np.asarray(points @ matrix[:3, :3].T + matrix[:3, 3])
    return np.asarray((matrix[..., :3, :3] @ points[..., None])[..., 0] + matrix[..., :3, 3])
