"""Writes a text file whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex

from ..base.errors import QuatRigError


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """A folder in `parent` that lasts for the block.

    Those of `tempfile` are their owner's alone, and on Windows so is a file moved out of one.
    """
    (folder := parent / f".quat-rig-{token_hex(6)}").mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_text(path: Path, text: str) -> None:
    """In full beside `path` first, so that an earlier file is never left half overwritten."""
    final = path.resolve()
    if final.exists() and not final.is_file():
        raise QuatRigError(f"Cannot write {path}: it is a folder or a device, so name a file")
    try:
        with draft_folder(final.parent) as folder:
            draft = folder / "draft"
            with draft.open("w", encoding="ascii", newline="\n") as stream:
                stream.write(text)
                stream.flush()
                os.fsync(stream.fileno())
            if final.exists():
                shutil.copymode(final, draft)
            draft.replace(final)
    except OSError as error:
        raise QuatRigError(f"Cannot write {path}: {error.strerror}") from None
