"""The one exception that Quat Rig raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class QuatRigError(ValueError):
    """Bad input, or nothing to work on. The message says what to do; no data has changed."""


def explained(error: Exception) -> str:
    """One line for the user, even for an error that nobody foresaw."""
    if isinstance(error, QuatRigError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory: work on fewer targets or frames at a time"
    return f"An unexpected fault in Quat Rig, please report it: {type(error).__name__}: {error}"


class UneditableError(QuatRigError):
    """One track has to be left alone. The message is the reason, and what to do about it."""


class NeedsBlenderError(QuatRigError):
    """The host cannot do this run, and Blender may. The message is for where there is none."""


@contextmanager
def prefixed(context: str) -> Iterator[None]:
    """Put `context`, such as "in Walk, ", in front of the reason of an `UneditableError`."""
    try:
        yield
    except UneditableError as reason:
        raise UneditableError(f"{context}{reason}") from None
