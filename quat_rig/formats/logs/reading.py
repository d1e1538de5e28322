"""Turns a table into times, orientations and positions."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ...base import progress
from ...base.arrays import Bools, Floats, Ints, blocks, length, unit
from ...base.errors import QuatRigError
from .columns import EPOCH, Columns, from_header, from_layout
from .table import TextTable, holds_number, read_table

ORDERS = ("AUTO", "WXYZ", "XYZW")
SECONDS = {"SECONDS": 1.0, "MILLISECONDS": 1e-3, "MICROSECONDS": 1e-6, "NANOSECONDS": 1e-9}
TIME_UNITS = ("AUTO", "FRAMES", *SECONDS)

# Without a header, four columns are taken for a quaternion only if they are this near length 1.
_UNIT_SLACK = 0.05
_ZERO, _LARGEST = 1e-6, 1e30
# Without a unit, steps of less than this can only be seconds.
_LONGEST_SECONDS_STEP = 0.75


@dataclass(frozen=True)
class Log:
    """The rows that can be used, and the lines of those that cannot, by the reason."""

    frames: Floats  # from 0
    rotations: Floats
    positions: Floats | None
    understood: str
    dropped: dict[str, Ints]


def read_log(data: bytes, order: str, time_unit: str, rate: float, fps: float) -> Log:
    """Read a file's bytes. `rate` is the rows a second where it has no time column, or 0."""
    table = read_table(data)
    width = int(np.median([len(row) for row in table.rows[:101]]))
    fitting = [
        names for names in table.above if width <= len(names) <= max(width, table.most_cells)
    ]
    names, headed = next(
        ((each, found) for each in fitting if (found := from_header(each))), ([], None)
    )
    first = next(row for row in table.rows if len(row) >= width)[:width]
    # A header that is not understood may well name another order than the layout has.
    may_be_tum = table.is_spaced and not (table.above and len(table.above[0]) == width)
    columns = headed or from_layout(
        [float(cell) if holds_number(cell) else np.nan for cell in first], may_be_tum
    )
    quaternion, order = _ordered(columns, order)
    wanted = [
        *quaternion,
        *(columns.position or ()),
        *(() if columns.time is None else [columns.time]),
    ]
    values, lines = _numbers(table, wanted, max(width, len(names))), np.array(table.lines)

    unreadable = ~(np.abs(values) < _LARGEST).all(axis=1)
    zero = ~unreadable & (np.abs(values[:, :4]).max(axis=1) < _ZERO)
    good = np.flatnonzero(~unreadable & ~zero)
    if not len(good):
        raise QuatRigError(f"none of its rows, from line {lines[0]}, holds a quaternion")
    if not headed and abs(np.median(length(values[good, :4])) - 1) > _UNIT_SLACK:
        raise QuatRigError(
            "the columns that should be a quaternion are not of length 1; "
            "add a header, such as: time x y z qw qx qy qz"
        )
    frames, timing = _frames(table, columns, good, time_unit, rate, fps)
    forward = _in_order(frames)
    dropped = {
        "not a number, or incomplete": lines[unreadable],
        "a zero quaternion": lines[zero],
        "a time that does not increase": lines[good[~forward]],
    }
    values, frames = values[good[forward]], frames[forward]
    if len(frames) < 2:
        raise QuatRigError("only one of its rows can be used, and a track needs two")
    parts = [
        f"{len(frames):,} rows read by {columns.layout}",
        timing,
        f"quaternion {order}",
        "with position" if columns.position else "no position",
    ]
    positions = values[:, 4:7] * columns.metres if columns.position else None
    return Log(
        frames - frames[0],
        unit(values[:, :4]),
        positions,
        ", ".join(parts),
        {why: found for why, found in dropped.items() if len(found)},
    )


def _ordered(columns: Columns, order: str) -> tuple[list[int], str]:
    """The columns of w, x, y and z, and the name of their order."""
    found = columns.quaternion
    if columns.is_settled:
        own = "".join(axis for _, axis in sorted(zip(found, "WXYZ", strict=True)))
        if order in ("AUTO", own):
            return found, own
        if columns.layout == "its header":
            raise QuatRigError(f"its header gives the order {own}, not {order}; set Order to Auto")
        found = sorted(found)
    if order == "AUTO":
        raise QuatRigError(
            "nothing in it says whether w comes first or last; set Order to WXYZ or XYZW"
        )
    return (found if order == "WXYZ" else [found[3], *found[:3]]), order


def _numbers(table: TextTable, wanted: list[int], width: int) -> Floats:
    """NaN for whatever is no number. A row of another width may have its cells shifted."""
    values = np.full((len(table.rows), len(wanted)), np.nan)
    blank = ["nan"] * len(wanted)
    for block in progress.through("Reading", list(blocks(len(values)))):
        cells = [
            [row[i] for i in wanted] if max(wanted) < len(row) <= width else blank
            for row in table.rows[block]
        ]
        try:
            values[block] = np.array(cells, dtype=np.float64)
        except ValueError:
            values[block] = [
                [float(cell) if holds_number(cell) else np.nan for cell in row] for row in cells
            ]
    return values


def _frames(
    table: TextTable, columns: Columns, rows: Ints, unit_name: str, rate: float, fps: float
) -> tuple[Floats, str]:
    if columns.time is None:
        if not rate:
            raise QuatRigError("it has no time column; set Rate to its rows a second")
        return rows.astype(np.float64) * (fps / rate), f"{rate:g} rows a second"
    # Decimals keep the nanoseconds of a stamp, which a float would round away.
    stamps = [Decimal(table.rows[row][columns.time]) for row in rows.tolist()]
    times = np.array([float(stamp - stamps[0]) for stamp in stamps])
    if unit_name == "AUTO":
        unit_name = columns.time_unit or _unit_by_size(float(stamps[len(stamps) // 2]), times)
    return times * (
        1.0 if unit_name == "FRAMES" else SECONDS[unit_name] * fps
    ), f"time in {unit_name.lower()}"


def _unit_by_size(stamp: float, times: Floats) -> str:
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    for name, seconds in SECONDS.items():
        # A date from 2001 to 2096, at a pace that is plausible for it.
        if 10 * EPOCH < stamp * seconds < 40 * EPOCH and step * seconds < 10:
            return name
    if step < _LONGEST_SECONDS_STEP:
        return "SECONDS"
    raise QuatRigError(
        f"nothing in it gives the unit of its times, which step by {step:g}; set Time Unit"
    )


def _in_order(frames: Floats) -> Bools:
    """A stamp that jumps ahead and back is the bad one, not all those that follow it."""
    early = np.zeros(len(frames), dtype=bool)
    if len(frames) > 2:
        before = np.append(-np.inf, frames[:-3])
        early[:-2] = (
            (frames[:-2] > frames[2:]) & (frames[1:-1] > before) & (frames[2:] > frames[1:-1])
        )
    latest = np.maximum.accumulate(np.where(early, -np.inf, frames))
    return np.asarray(~early & (frames > np.append(-np.inf, latest[:-1])))
