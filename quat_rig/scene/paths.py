"""Paths that may be relative to the .blend file."""

import os
from pathlib import Path
from typing import Any

from ..core import QuatRigError
from .targets import require_blender


def checked_path(filepath: Any, name: str = "filepath") -> Path:
    """The argument `name`, a path that may be relative to the .blend file."""
    if not isinstance(filepath, str | os.PathLike) or not str(filepath):
        raise QuatRigError(f"{name} is empty: name a text file")
    if "\0" in str(filepath):
        raise QuatRigError(f"{name} holds a null character: name a text file")
    if not str(filepath).startswith("//"):
        return Path(filepath)
    require_blender()
    import bpy

    return Path(bpy.path.abspath(str(filepath)))
