"""Reads glTF, FBX and BVH files, and changes their animation while all else stays as it is."""

import struct
import zlib
from collections.abc import Callable
from pathlib import Path

from ...base.errors import QuatRigError
from .bvh import Bvh
from .document import Document
from .fbx import Fbx
from .gltf import Gltf

_READERS: dict[str, Callable[[Path, float | None], Document]] = {".fbx": Fbx, ".bvh": Bvh.read}
_MALFORMED = (LookupError, ValueError, TypeError, AttributeError, RecursionError, OverflowError)


def read_document(path: Path, rate: float | None = None) -> Document:
    """The file at `path`, in the format that its suffix names.

    With a `rate`, it counts that many frames a second, whatever its own.
    """
    try:
        return _READERS.get(path.suffix.lower(), Gltf)(path, rate)
    except QuatRigError:
        raise
    except (*_MALFORMED, OSError, struct.error, zlib.error) as error:
        raise QuatRigError(f"it is damaged, or of an unknown kind ({error})") from None
