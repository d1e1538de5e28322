"""Keeps Blender's own messages out of the report."""

import ctypes
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

_STDOUT, _STDERR = 1, 2
_CLEAR_LINE = "\r\x1b[K"


@contextmanager
def blender_output(shown: bool) -> Iterator[Callable[[str], None]]:
    """Send all output, that of Blender's C code too, to standard error or to nowhere.

    Gives a function that shows a passing line all the same, if standard error is a terminal.
    """
    with ExitStack() as restore:
        sink = _STDERR if shown else restore.enter_context(Path(os.devnull).open("wb")).fileno()
        _flush()
        for descriptor in (_STDOUT, _STDERR):
            saved = os.dup(descriptor)
            restore.callback(os.close, saved)
            restore.callback(os.dup2, saved, descriptor)
            os.dup2(sink, descriptor)
        restore.callback(_flush)
        # Python's own streams need not be those descriptors. Loggers keep this one: never close it.
        stream = sys.stderr if shown else StringIO()
        restore.enter_context(redirect_stdout(stream))
        restore.enter_context(redirect_stderr(stream))

        def say(line: str) -> None:
            if shown or os.isatty(saved):
                os.write(
                    saved, (f"{_CLEAR_LINE}{line}" if os.isatty(saved) else f"{line}\n").encode()
                )

        if os.isatty(saved):
            restore.callback(say, "")
        yield say


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    # C has buffers of its own, which would otherwise be written out after the report.
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
