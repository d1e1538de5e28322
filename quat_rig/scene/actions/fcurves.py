"""Reads and writes the keys of an F-curve in bulk."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...curves.keys import KEY, SCALAR_KEY, Keys, as_scalars

if TYPE_CHECKING:
    from bpy.types import FCurve


def read_keys(fcurve: FCurve) -> Keys:
    """Everything that Blender stores in the keys of `fcurve`."""
    keys = np.zeros(len(fcurve.keyframe_points), KEY)
    for field in KEY.names or ():
        as_scalars(keys)[field] = read_field(fcurve, field).reshape(-1).view(SCALAR_KEY[field])
    return keys


def read_field(fcurve: FCurve, field: str) -> NDArray[Any]:
    """One field of every key."""
    points: Any = fcurve.keyframe_points
    column = np.empty(len(points), KEY[field])
    points.foreach_get(field, column.reshape(-1))
    return column


def write_keys(fcurve: FCurve, keys: Keys, current: Keys | None = None) -> None:
    """Make `keys` the keys of `fcurve`. Fields that equal the `current` ones are not written."""
    points: Any = fcurve.keyframe_points
    if len(keys) != len(points):
        points.clear()
        points.add(len(keys))
        current = None
    new = as_scalars(keys)
    for field in KEY.names or ():
        if current is None or (new[field] != as_scalars(current)[field]).any():
            points.foreach_set(field, np.ascontiguousarray(new[field]).view(KEY[field].base))
