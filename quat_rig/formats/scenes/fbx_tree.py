"""Binary FBX as a tree of records, which is written back byte for byte."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.errors import QuatRigError

_MAGIC = b"Kaydara FBX Binary  \0\x1a\0"
_START = len(_MAGIC) + 4
_NUMBERS = {"Y": "<h", "I": "<i", "L": "<q", "F": "<f", "D": "<d", "B": "<?", "C": "<B", "Z": "<b"}
_ARRAYS = {"i": "<i4", "l": "<i8", "f": "<f4", "d": "<f8", "b": "?", "c": "u1"}
_WIDE_FROM = 7500  # the version from which sizes take 64 bits
_FOOTER_ID, _FOOTER_END = 16, 140


@dataclass(eq=False)
class Record:
    """Indexing gives a field's value."""

    name: str
    fields: list[bytes]  # as stored, each after a letter for its type
    children: list["Record"] | None = None

    @classmethod
    def of(cls, name: str, types: str = "", *values: Any) -> "Record":
        """A record with a field for each of the letters in `types`."""
        return cls(name, [packed(*each) for each in zip(types, values, strict=True)])

    def holding(self, *children: "Record") -> "Record":
        """Itself, with these children after those that it has."""
        self.children = self.children or []
        self.children += children
        return self

    def __getitem__(self, number: int) -> Any:
        kind, data = chr(self.fields[number][0]), self.fields[number][1:]
        if kind in _NUMBERS:
            return struct.unpack(_NUMBERS[kind], data)[0]
        if kind not in _ARRAYS:
            return data[4:].decode("utf-8", "replace") if kind == "S" else data[4:]
        count, is_compressed = struct.unpack_from("<II", data)
        size = count * np.dtype(_ARRAYS[kind]).itemsize
        data = zlib.decompressobj().decompress(data[12:], size + 1) if is_compressed else data[12:]
        return np.frombuffer(data, _ARRAYS[kind], count)

    def each(self, name: str) -> Iterator["Record"]:
        """The children of this name."""
        return (child for child in self.children or () if child.name == name)

    def child(self, name: str) -> "Record":
        """The first of those, or an empty record that is no part of the tree."""
        return next(self.each(name), Record(name, []))

    def made(self, name: str) -> "Record":
        """The first of those, which is added if there is none."""
        if next(self.each(name), None) is None:
            self.holding(Record(name, [], []))
        return self.child(name)

    def numbers(self, name: str) -> Any:
        """The array that the child of this name holds, or an empty one."""
        return child[0] if (child := self.child(name)).fields else np.zeros(0, np.intp)

    @property
    def label(self) -> str:
        """An object's name, without its class."""
        return str(self[1].partition("\0")[0])

    def setting(self, name: str, default: Any) -> Any:
        """The value of a property, as an array if it has several numbers."""
        found = (each for each in self.child("Properties70").each("P") if each[0] == name)
        values = [each[number] for each in found for number in range(4, len(each.fields))]
        return default if not values else values[0] if len(values) == 1 else np.array(values)

    def set(self, name: str, kinds: tuple[str, str, str], types: str, *values: Any) -> None:
        """Give a property these values. A new one has `kinds` as its type, label and flags."""
        settings, new = (
            self.made("Properties70"),
            Record.of("P", f"SSSS{types}", name, *kinds, *values),
        )
        if old := next((each for each in settings.each("P") if each[0] == name), None):
            old.fields[4:] = new.fields[4:]
        else:
            settings.holding(new)


def packed(kind: str, value: Any) -> bytes:
    """A field as it is stored."""
    if kind in _NUMBERS:
        return kind.encode() + struct.pack(_NUMBERS[kind], value)
    if kind == "S":
        return b"S" + struct.pack("<I", len(data := str(value).encode())) + data
    data = zlib.compress(np.asarray(value, _ARRAYS[kind]).tobytes())
    return kind.encode() + struct.pack("<III", len(value), 1, len(data)) + data


class Tree:
    """The records of one file, as the children of `root`."""

    def __init__(self, data: bytes) -> None:
        if not data.startswith(_MAGIC):
            raise QuatRigError("it is not binary FBX")
        self.version: int = struct.unpack_from("<I", data, len(_MAGIC))[0]
        self._head = struct.Struct("<QQQB" if self.version >= _WIDE_FROM else "<IIIB")
        children, end = self._read(data, _START, len(data))
        self.root = Record("", [], children)
        self._size = len(data)
        self._footer = data[end : end + _FOOTER_ID], data[-_FOOTER_END:]

    def _read(self, data: bytes, place: int, limit: int) -> tuple[list[Record], int]:
        records = []
        while place < limit:
            end, count, _, size = self._head.unpack_from(data, place)
            place += self._head.size
            if not end:
                break
            if not place <= end <= limit:
                raise QuatRigError("one of its records is cut short")
            record = Record(data[place : (place := place + size)].decode("latin-1"), [])
            for _ in range(count):
                record.fields.append(data[place : (place := _end_of_field(data, place))])
            record.children = self._read(data, place, end)[0] if place < end else None
            records.append(record)
            place = end
        return records, place

    def as_bytes(self) -> bytes:
        """The whole file."""
        data = bytearray(_MAGIC + struct.pack("<I", self.version))
        self._write(data, self.root.children or [])
        data += self._footer[0] + bytes(4)
        # Writers differ in which part of the footer they put on a multiple of 16.
        padding = (self._size - _FOOTER_END - len(data)) % 16 or 16
        return bytes(data + bytes(padding) + self._footer[1])

    def _write(self, data: bytearray, records: list[Record]) -> None:
        for record in records:
            start, name, fields = len(data), record.name.encode("latin-1"), b"".join(record.fields)
            data += bytes(self._head.size) + name + fields
            if record.children is not None:
                self._write(data, record.children)
            self._head.pack_into(data, start, len(data), len(record.fields), len(fields), len(name))
        data += bytes(self._head.size)


def _end_of_field(data: bytes, place: int) -> int:
    if (kind := chr(data[place])) in _NUMBERS:
        return place + 1 + struct.calcsize(_NUMBERS[kind])
    place += 9 if kind in _ARRAYS else 1
    return place + 4 + int(struct.unpack_from("<I", data, place)[0])
