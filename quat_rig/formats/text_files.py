"""Writes a text file whole or not at all."""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from ..base.errors import QuatRigError


def write_text(path: Path, text: str) -> None:
    """In full beside `path` first, so that an earlier file is never left half overwritten."""
    final = path.resolve()
    if final.exists() and not final.is_file():
        raise QuatRigError(f"Cannot write {path}: it is a folder or a device, so name a file")
    try:
        with TemporaryDirectory(prefix=".quat-rig-", dir=final.parent) as folder:
            draft = Path(folder, "draft")
            with draft.open("w", encoding="ascii", newline="\n") as stream:
                stream.write(text)
                stream.flush()
                os.fsync(stream.fileno())
            if final.exists():
                shutil.copymode(final, draft)
            draft.replace(final)
    except OSError as error:
        raise QuatRigError(f"Cannot write {path}: {error.strerror}") from None
