"""Lets long work say how far it is, to whichever of Blender or the command line is listening."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic
from typing import TypeVar

_Item = TypeVar("_Item")
Listener = Callable[[str, float], None]

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN = 0.25

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Call `listener` with a stage and its share done, once the work has taken a second."""
    due = monotonic() + _QUIET_SECONDS

    def throttled(stage: str, share: float) -> None:
        nonlocal due
        if monotonic() >= due:
            due = monotonic() + _SECONDS_BETWEEN
            listener(stage, share)

    token = _listener.set(throttled)
    try:
        yield
    finally:
        _listener.reset(token)


def tell(stage: str, share: float) -> None:
    """Say that this `share` of a stage is done."""
    if listener := _listener.get():
        listener(stage, share)


def through(stage: str, items: Sequence[_Item]) -> Iterator[_Item]:
    """`items`, with progress told as they go by."""
    for done, item in enumerate(items):
        tell(stage, done / len(items))
        yield item
