"""Groups tracks into batches that are large enough to be quick and small enough to fit."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")

# Poses in one batch. More would take memory, and gain no speed.
_MOST_POSES = 200_000


def in_batches(items: Iterable[_Item], poses: Callable[[_Item], int]) -> Iterator[list[_Item]]:
    """`items` in order, a batch at a time."""
    batch: list[_Item] = []
    size = 0
    for item in items:
        if batch and size + poses(item) > _MOST_POSES:
            yield batch
            batch, size = [], 0
        batch.append(item)
        size += poses(item)
    if batch:
        yield batch
