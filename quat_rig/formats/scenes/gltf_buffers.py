"""The two containers of glTF, and the arrays and images that they hold."""

import json
import struct
from base64 import b64decode
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from ...base.arrays import Floats
from ...base.errors import QuatRigError
from ...base.limits import check_size

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_FLOAT = 5126
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_IMAGES = {b"\x89P": "png", b"\xff\xd8": "jpeg", b"RI": "webp", b"\xabK": "ktx2"}


class Buffers:
    """A file's `tree` of JSON, with the bytes of each of its buffer views."""

    def __init__(self, path: Path) -> None:
        data, chunks, self._folder = path.read_bytes(), {}, path.parent.resolve()
        place = 12 if data.startswith(b"glTF") else len(data)
        while place + 8 <= len(data):
            size, kind = struct.unpack_from("<I4s", data, place)
            chunks[kind] = data[place + 8 : (place := place + 8 + size)]
        self.tree: dict[str, Any] = json.loads(chunks.get(b"JSON", data))
        buffers = [
            self._buffer(each["uri"]) if "uri" in each else chunks[b"BIN\0"]
            for each in self.tree.get("buffers", ())
        ]
        self._views: list[bytes] = []
        for view in self.tree.get("bufferViews", ()):
            start, size = view.get("byteOffset", 0), view["byteLength"]
            self._views.append(buffers[view["buffer"]][start : start + size])
            if len(self._views[-1]) < size or view.get("extensions"):
                raise QuatRigError("one of its buffers is cut short or compressed")
        self._spare: dict[str, list[int]] = {"accessors": [], "bufferViews": []}
        self._added: dict[tuple[str, bytes], int] = {}

    def _buffer(self, uri: str) -> bytes:
        if uri.startswith("data:"):
            return b64decode(uri.partition(",")[2])
        if not (path := (self._folder / unquote(uri)).resolve()).is_relative_to(self._folder):
            raise QuatRigError(f"its buffer {uri} is outside its folder")
        return path.read_bytes()

    def array(self, number: int) -> Floats:
        """The rows of an accessor."""
        accessor = self.tree["accessors"][number]
        kind, width = _COMPONENTS[accessor["componentType"]], _WIDTHS[accessor["type"]]
        check_size(accessor["count"], "keys")
        rows = np.zeros((accessor["count"], width))
        if "bufferView" in accessor:
            rows[:] = self._stored(accessor, kind, len(rows), width)
        if sparse := accessor.get("sparse"):
            indices, count = sparse["indices"], sparse["count"]
            places = self._stored(indices, _COMPONENTS[indices["componentType"]], count, 1)
            rows[places[:, 0]] = self._stored(sparse["values"], kind, count, width)
        if not np.isfinite(rows).all():
            raise QuatRigError("one of its keys is not a number")
        return np.maximum(rows / np.iinfo(kind).max, -1.0) if accessor.get("normalized") else rows

    def _stored(self, part: dict[str, Any], kind: str, count: int, width: int) -> Any:
        view, size = part["bufferView"], np.dtype(kind).itemsize
        strides = self.tree["bufferViews"][view].get("byteStride", size * width), size
        return np.ndarray(
            (count, width), kind, self._views[view], part.get("byteOffset", 0), strides
        )

    def release(self, accessors: set[int]) -> None:
        """Let new arrays take the places of these, so that no other index has to change."""
        every = self.tree.get("accessors", ())
        others = [each for number, each in enumerate(every) if number not in accessors]
        rest = {key: part for key, part in self.tree.items() if key != "accessors"}
        views = _views_in([every[each] for each in accessors]) - _views_in([others, rest])
        self._spare = {"accessors": sorted(accessors), "bufferViews": sorted(views)}

    def add(self, rows: Floats) -> int:
        """An accessor for `rows` `(n, width)`."""
        stored, kind = rows.astype("<f4"), list(_WIDTHS)[rows.shape[1] - 1]
        if (key := (kind, stored.tobytes())) not in self._added:
            accessor = {"componentType": _FLOAT, "count": len(rows), "type": kind}
            accessor |= {"min": stored.min(axis=0).tolist(), "max": stored.max(axis=0).tolist()}
            accessor["bufferView"] = self._add_view(key[1])
            self._added[key] = self._place("accessors", accessor)
        return self._added[key]

    def _add_view(self, data: bytes) -> int:
        number = self._place("bufferViews", {})
        self._views[number : number + 1] = [data]
        return number

    def _place(self, kind: str, part: dict[str, Any]) -> int:
        parts = self.tree.setdefault(kind, [])
        number = self._spare[kind].pop() if self._spare[kind] else len(parts)
        parts[number : number + 1] = [part]
        return number

    def write(self, path: Path, home: Path) -> None:
        """Write a .glb with everything in it, or a .gltf with one .bin."""
        is_binary = path.suffix.lower() == ".glb"
        if is_binary or self._folder not in (home.resolve(), path.parent.resolve()):
            self._bring_images(path, is_binary)
        data = bytearray()
        for view, own in zip(self.tree.get("bufferViews", ()), self._views, strict=True):
            view |= {"buffer": 0, "byteOffset": len(data), "byteLength": len(own)}
            data += own + bytes(-len(own) % 4)
        if data:
            buffer = (self.tree.get("buffers") or [{}])[0] | {"byteLength": len(data)}
            buffer.pop("uri", None)
            if not is_binary:
                path.with_suffix(".bin").write_bytes(data)
                buffer["uri"] = quote(path.with_suffix(".bin").name)
            self.tree["buffers"] = [buffer]
        else:
            self.tree.pop("buffers", None)
        if not is_binary:
            path.write_bytes(json.dumps(self.tree, indent=1).encode())
            return
        text = json.dumps(self.tree, separators=(",", ":")).encode()
        chunks = (b"JSON", text + b" " * (-len(text) % 4)), (b"BIN\0", bytes(data))
        body = b"".join(struct.pack("<I4s", len(own), kind) + own for kind, own in chunks if own)
        path.write_bytes(struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body)

    def _bring_images(self, path: Path, embeds: bool) -> None:
        for number, image in enumerate(self.tree.get("images", ())):
            uri = image.get("uri", "data:")
            if uri.startswith("data:") or not (file := self._folder / unquote(uri)).is_file():
                continue
            # Any file can be named here, and only a picture may be handed on.
            if not (kind := _IMAGES.get((data := file.read_bytes())[:2])):
                continue
            if embeds:
                del image["uri"]
                image |= {"bufferView": self._add_view(data), "mimeType": f"image/{kind}"}
                continue
            copy = path.with_name(f"{path.stem}_textures") / file.name
            copy = copy.with_stem(f"{copy.stem}_{number}") if copy.exists() else copy
            copy.parent.mkdir(exist_ok=True)
            copy.write_bytes(data)
            image["uri"] = quote(f"{copy.parent.name}/{copy.name}")


def _views_in(part: Any) -> set[int]:
    """The buffer views that a part of the tree refers to, in any extension too."""
    if isinstance(part, dict):
        own = {part["bufferView"]} if isinstance(part.get("bufferView"), int) else set()
        return own | _views_in(list(part.values()))
    return set[int]().union(*map(_views_in, part)) if isinstance(part, list) else set()
