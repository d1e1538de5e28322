"""Reads glTF, FBX and BVH files, and changes their animation while all else stays as it is."""

import struct
import zlib
from pathlib import Path

from ...base.errors import QuatRigError
from .bvh import Bvh
from .document import Document
from .fbx import Fbx
from .gltf import Gltf

_READERS = {".glb": Gltf.read, ".gltf": Gltf.read, ".fbx": Fbx.read, ".bvh": Bvh.read}
_MALFORMED = (LookupError, ValueError, TypeError, AttributeError, RecursionError, OverflowError)


def read_document(path: Path) -> Document:
    """The file at `path`, in the format that its suffix names."""
    try:
        return _READERS[path.suffix.lower()](path)
    except QuatRigError:
        raise
    except (*_MALFORMED, OSError, struct.error, zlib.error) as error:
        raise QuatRigError(f"it is damaged, or of an unknown kind ({error})") from None
