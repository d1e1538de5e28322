"""The bytes of a .gltf or a .glb file, to and from its JSON and its binary chunk."""

import json
import struct
from math import isfinite
from typing import NamedTuple

from ...base.errors import QuatRigError
from .fields import Json, damaged, field

_MAGIC, _JSON, _BINARY = b"glTF", b"JSON", b"BIN\0"
_HEADER, _CHUNK = struct.Struct("<4sII"), struct.Struct("<I4s")


class Contents(NamedTuple):
    """What one file holds."""

    json: Json
    binary: bytes | None = None
    other_chunks: bytes = b""  # those of extensions, with their headers


def is_binary(data: bytes) -> bool:
    """Whether it is a .glb, whatever its name."""
    return data.startswith(_MAGIC)


def unpack(data: bytes) -> Contents:
    """The parts of a file of either kind."""
    if not is_binary(data):
        return Contents(_parsed(data))
    if len(data) < _HEADER.size or (size := _HEADER.unpack_from(data)[2]) > len(data):
        raise damaged("it is cut short")
    _check_version(str(_HEADER.unpack_from(data)[1]))
    kind, text, place = _chunk(data, _HEADER.size, size)
    if kind != _JSON:
        raise damaged("its first chunk is not JSON")
    binary = None
    if data[place + 4 : min(place + _CHUNK.size, size)] == _BINARY:
        _, binary, place = _chunk(data, place, size)
    return Contents(_parsed(text.rstrip(b"\0")), binary, data[place:size])


def pack_text(tree: Json, indent: int | None = None) -> bytes:
    """The JSON, as UTF-8."""
    separators = (",", ": " if indent else ":")
    text = json.dumps(tree, ensure_ascii=False, indent=indent, separators=separators)
    return text.encode("utf-8", "backslashreplace")


def pack_binary(contents: Contents) -> bytes:
    """A .glb file."""
    parts = []
    for kind, data, filler in (
        (_JSON, pack_text(contents.json), b" "),
        (_BINARY, contents.binary, b"\0"),
    ):
        if data:
            padding = filler * (-len(data) % 4)
            parts += [_CHUNK.pack(len(data) + len(padding), kind), data, padding]
    parts.append(contents.other_chunks)
    if (size := _HEADER.size + sum(map(len, parts))) >= 2**32:
        raise QuatRigError("a .glb holds at most 4 GB; write a .gltf")
    return b"".join([_HEADER.pack(_MAGIC, 2, size), *parts])


def _chunk(data: bytes, place: int, size: int) -> tuple[bytes, bytes, int]:
    """The kind and the bytes of the chunk at `place`, and where the next one starts."""
    start = place + _CHUNK.size
    if start > size or (end := start + _CHUNK.unpack_from(data, place)[0]) > size:
        raise damaged("it is cut short")
    return data[place + 4 : start], data[start:end], end


def _parsed(text: bytes) -> Json:
    if text.startswith(b"version https://git-lfs"):
        raise QuatRigError("it is only a Git LFS pointer; run git lfs pull")
    try:
        # Given bytes, this also reads what Windows' editors save: a byte-order mark, or UTF-16.
        tree = json.loads(text, parse_constant=_finite, parse_float=_finite)
    except UnicodeDecodeError:
        raise QuatRigError("it is neither binary glTF nor text in UTF-8; save it as one") from None
    except (ValueError, RecursionError) as error:
        raise damaged(f"its JSON is not valid ({error})") from None
    if not isinstance(tree, dict) or "asset" not in tree:
        raise damaged('it has no "asset", so it is no glTF')
    _check_version(str(field(tree, "asset", dict, "the file").get("version")))
    return tree


def _finite(text: str) -> float:
    if not isfinite(number := float(text)):
        raise ValueError(f"{text[:20]} is no number")
    return number


def _check_version(version: str) -> None:
    if version.partition(".")[0] != "2":
        raise QuatRigError(f"its glTF version is {version[:20]!r}; convert it to version 2")
