"""Reads an accessor's numbers, however they are laid out."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Floats
from ...base.errors import QuatRigError
from ...base.limits import check_size
from .fields import Json, damaged, field, index, whole
from .file import GltfFile

FLOAT = 5126
COMPONENTS: dict[int, np.dtype[Any]] = {
    code: np.dtype(name)
    for code, name in zip(
        (5120, 5121, 5122, 5123, 5125, FLOAT), ("i1", "u1", "<i2", "<u2", "<u4", "<f4"), strict=True
    )
}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT2": 4, "MAT3": 9, "MAT4": 16}
_INDEX_TYPES = (5121, 5123, 5125)


class Part(NamedTuple):
    """The bytes of an accessor's rows, or of its sparse indices or values."""

    holder: Json  # what has the "bufferView" and the "byteOffset"
    view: int
    start: int  # in the buffer
    shape: tuple[int, int]
    component: np.dtype[Any]
    stride: int

    @property
    def end(self) -> int:
        """Where in the buffer its last row ends."""
        rows, width = self.shape
        return self.start + (rows - 1) * self.stride + width * self.component.itemsize


def parts_of(file: GltfFile, number: int) -> Iterator[Part]:
    """Its rows if it has any stored, and then any sparse indices and values."""
    accessor, where = file.all("accessors")[number], f"accessor {number}"
    count, width = whole(accessor, "count", where), WIDTHS.get(field(accessor, "type", str, where))
    if not count or not width:
        raise damaged(f"{where} is empty, or has no known type")

    def part(holder: Json, shape: tuple[int, int], typed: Json) -> Part:
        views = file.all("bufferViews")
        place = index(holder.get("bufferView"), views, f"the buffer view of {where}")
        view, component = views[place], _component(typed, where)
        first, size = int(view.get("byteOffset", 0)), shape[1] * component.itemsize
        stride = whole(view, "byteStride", f"buffer view {place}", 0) or size
        start = first + whole(holder, "byteOffset", where, 0)
        found = Part(holder, place, start, shape, component, stride)
        if not shape[0] or stride < size or found.end > first + view["byteLength"]:
            raise damaged(f"{where} does not fit its buffer view")
        return found

    if "bufferView" in accessor:
        yield part(accessor, (count, width), accessor)
    if sparse := field(accessor, "sparse", dict, where):
        some, indices = whole(sparse, "count", where), field(sparse, "indices", dict, where)
        if indices.get("componentType") not in _INDEX_TYPES:
            raise damaged(f"the sparse indices of {where} are not whole numbers")
        yield part(indices, (some, 1), indices)
        yield part(field(sparse, "values", dict, where), (some, width), accessor)


def read_accessor(file: GltfFile, number: Any, kind: str, what: str) -> Floats:
    """The rows `(n, width)` of an accessor of this `kind`. `what` says what it is to hold."""
    accessor = file.item("accessors", number, f"the accessor for {what}")
    where = f"accessor {number}"
    if accessor.get("type") != kind:
        raise damaged(f"{where} must be {kind}, to hold {what}")
    parts = [_rows(file, each) for each in parts_of(file, int(number))]
    check_size(count := int(accessor["count"]), f"rows of {where}")
    with np.errstate(invalid="ignore"):  # from a signalling NaN
        is_stored = "bufferView" in accessor
        rows = parts.pop(0).astype(np.float64) if is_stored else np.zeros((count, WIDTHS[kind]))
        if parts:
            if parts[0].max() >= count:
                raise damaged(f"a sparse index of {where} is beyond its end")
            rows[parts[0][:, 0]] = parts[1]
    component = _component(accessor, where)
    if field(accessor, "normalized", bool, where) and component.kind != "f":
        rows = np.maximum(rows / np.iinfo(component).max, -1.0)
    return rows


def _component(holder: Json, where: str) -> np.dtype[Any]:
    if (code := whole(holder, "componentType", where)) not in COMPONENTS:
        raise damaged(f"{where} has no known component type")
    return COMPONENTS[code]


def _rows(file: GltfFile, part: Part) -> NDArray[Any]:
    view = file.all("bufferViews")[part.view]
    for name in field(view, "extensions", dict, f"buffer view {part.view}"):
        if "compression" in name:
            raise QuatRigError(
                f"its animation is compressed with {name[:40]!r}; work on the file from before "
                "that step, or unpack it with: gltf-transform copy in.glb out.glb"
            )
    if (data := file.buffers[int(view["buffer"])]) is None:
        raise damaged(f"buffer {view['buffer']} has no data")
    strides = part.stride, part.component.itemsize
    return np.ndarray(part.shape, part.component, data, part.start, strides)
