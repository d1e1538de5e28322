"""Works out which column holds what, from a header or from a known layout."""

import re
from collections import defaultdict
from dataclasses import dataclass

from ...base.errors import QuatRigError

_BRACKETS = re.compile(r"[\[(](.*?)[\])]")
_WORD = re.compile(r"[A-Z]?[a-zµμ]+|[A-Z]+|\d+")
_UNITS = {
    **dict.fromkeys(["frame", "frames"], "FRAMES"),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], "SECONDS"),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], "MILLISECONDS"),
    **dict.fromkeys(["us", "µs", "μs", "usec", "micros", "microseconds"], "MICROSECONDS"),
    **dict.fromkeys(["ns", "nsec", "nanos", "nanoseconds"], "NANOSECONDS"),
}
_TIME = re.compile(r"^(t|ts|elapsed)$|time|stamp")
_QUATERNION = re.compile(r"^q|quat|orient|rot|att|^r?$")
_POSITION = re.compile(r"^[pt]?$|^p |pos(?!e)|loc|trans")
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
# Stamps above this are seconds since 1970, or a finer unit of it.
EPOCH = 1e8
_EUROC_COLUMNS = 17


@dataclass(frozen=True)
class Columns:
    """Indices into a row."""

    layout: str  # how they were recognised, for the report
    quaternion: list[int]  # in the order w, x, y, z if that is settled, else as in the file
    is_settled: bool
    time: int | None = None
    time_unit: str | None = None
    position: list[int] | None = None
    metres: float = 1.0


def from_header(names: list[str]) -> Columns | None:
    """The columns that `names` describe, if they include a quaternion."""
    words = [
        [word.lower() for word in _WORD.findall(_BRACKETS.sub(_index_or_nothing, name))]
        for name in names
    ]
    units = ["".join(_BRACKETS.findall(name)).strip().lower() for name in names]
    groups: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for index, parts in enumerate(words):
        if len(parts) > 1 and parts[-1] in METRES:
            units[index] = parts.pop()
        if text := " ".join(parts):
            groups[text[:-1].strip()].append((text[-1], index))
    found = next(
        (
            q
            for prefix, members in groups.items()
            if _QUATERNION.search(prefix) and (q := _quaternion(members))
        ),
        None,
    )
    if found is None:
        return None
    quaternion, is_settled = found
    position = None
    for members in (members for prefix, members in groups.items() if _POSITION.search(prefix)):
        rest = dict(reversed([member for member in members if member[1] not in quaternion]))
        position = position or ([rest[axis] for axis in "xyz"] if set("xyz") <= set(rest) else None)
    if position and units[position[0]] not in ("", *METRES):
        raise QuatRigError(
            f"its positions are in {units[position[0]]!r}; convert them to m, cm or mm"
        )
    times = [i for i, parts in enumerate(words) if any(map(_TIME.search, parts))]
    times += [i for i, parts in enumerate(words) if parts and parts[0] in _UNITS]
    time = times[0] if times else None
    hints = [] if time is None else [units[time], *reversed(words[time])]
    unit = next((_UNITS[hint] for hint in hints if hint in _UNITS), None)
    return Columns(
        "its header",
        quaternion,
        is_settled,
        time,
        unit,
        position,
        METRES.get(units[position[0]], 1.0) if position else 1.0,
    )


def from_layout(first_row: list[float], may_be_tum: bool) -> Columns:
    """The columns of a table without a header, by their number."""
    width, stamp = len(first_row), first_row[0]
    if may_be_tum and width == 8 and EPOCH < stamp < 100 * EPOCH:
        return Columns("the TUM layout", [7, 4, 5, 6], True, 0, "SECONDS", [1, 2, 3])
    if width == _EUROC_COLUMNS and stamp > 1e9 * EPOCH:
        return Columns("the EuRoC layout", [4, 5, 6, 7], True, 0, "NANOSECONDS", [1, 2, 3])
    if width not in (4, 5, 7, 8):
        raise QuatRigError(
            f"it has {width} columns and no header that names a quaternion; "
            "add one, such as: time x y z qw qx qy qz"
        )
    columns = list(range(width))
    time, position = 0 if width in (5, 8) else None, columns[-7:-4] if width >= 7 else None
    return Columns(f"{width} columns without a header", columns[-4:], False, time, None, position)


def _index_or_nothing(brackets: re.Match[str]) -> str:
    return f" {brackets[1]}" if brackets[1].lower() in tuple("0123wxyz") else ""


def _quaternion(members: list[tuple[str, int]]) -> tuple[list[int], bool] | None:
    """Four neighbours among `members`. Numbered ones do not say where w is."""
    runs = [dict(members[first : first + 4]) for first in range(len(members) - 3)]
    named = [
        run for run in runs if set(run) == set("wxyz") and "".join(run) in ("wxyz", "xyzw")
    ] or [run for run in runs if set(run) == set("wxyz")]
    if named:
        # In "x y z w x y z" the position comes first.
        return [named[-1][axis] for axis in "wxyz"], True
    numbered = next((run for run in runs if set(run) in (set("0123"), set("1234"))), None)
    return ([numbered[digit] for digit in sorted(numbered)], False) if numbered else None
