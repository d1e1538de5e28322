"""Checked look-ups in a file's JSON, which may hold anything."""

from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import QuatRigError

Json = dict[str, Any]

_KINDS = {dict: "an object", list: "a list", str: "a text", bool: "true or false"}
_LARGEST = float(np.finfo(np.float32).max)


def damaged(reason: str) -> QuatRigError:
    """The error for a file that breaks the rules of glTF."""
    return QuatRigError(f"{reason}; the file is damaged, so export it again")


def field(holder: Json, key: str, kind: type, where: str) -> Any:
    """A value of this `kind`, or an empty one if there is none."""
    value = holder.get(key)
    if value is not None and not isinstance(value, kind):
        raise damaged(f'"{key}" of {where} must be {_KINDS[kind]}')
    return kind() if value is None else value


def objects(holder: Json, key: str, where: str = "the file") -> list[Json]:
    """A list of objects, which may be missing."""
    items: list[Json] = field(holder, key, list, where)
    if not all(isinstance(each, dict) for each in items):
        raise damaged(f'"{key}" of {where} must be a list of objects')
    return items


def is_whole(value: object) -> bool:
    """Whether it is a whole number that is not negative. JSON may spell 3 as 3.0."""
    return (type(value) is int or (type(value) is float and value.is_integer())) and value >= 0


def whole(holder: Json, key: str, where: str, default: int | None = None) -> int:
    """A count, a size or an offset."""
    value: Any = holder.get(key, default)
    if not is_whole(value) or value >= 2**53:
        raise damaged(f'"{key}" of {where} must be a whole number')
    return int(value)


def index(value: Any, among: list[Any], what: str) -> int:
    """`value`, if it is the place of one of these items."""
    if not is_whole(value) or value >= len(among):
        raise damaged(f"{what} does not exist")
    return int(value)


def numbers(holder: Json, key: str, where: str, default: tuple[float, ...]) -> Floats:
    """A list of as many numbers as the `default` has."""
    values = field(holder, key, list, where) or default
    if len(values) != len(default) or not all(
        isinstance(each, int | float) and abs(each) <= _LARGEST for each in values
    ):
        raise damaged(f'"{key}" of {where} must be {len(default)} numbers')
    return np.array(values, dtype=np.float64)


def walk(value: Any) -> list[Any]:
    """`value` and all that is in it, but for "extras", which mean nothing to a reader."""
    found = [value]
    for each in found:  # which grows
        if type(each) is dict:
            found += (each | {"extras": None} if "extras" in each else each).values()
        elif type(each) is list:
            found += each
    return found
