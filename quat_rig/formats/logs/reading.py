"""Turns a file into times, orientations and positions."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.errors import QuatRigError
from ...base.words import counted, listed
from . import colmap, rotations
from .bodies import Body, find_bodies
from .conventions import AXES, from_log_axes, inverted
from .dialogue import Answers, Remarks
from .header import ANGLE_UNITS, METRES, Name, possible_headers, words_of
from .layouts import COLMAP, Layout, layout_of, without_header
from .stamps import since
from .table import LARGEST, TextTable, find_table
from .text import decoded
from .times import Clock, clock_in, find_clock, frames_of, in_order

# The name of a column that may say whose pose a row holds.
_OWNER = re.compile(
    r"\b(name|id|body|sensor|device|tracker|controller|joint|bone|segment|object|folder)$"
)
_MOST_BODIES = 500


@dataclass(frozen=True)
class Log:
    """The rows that can be used, in Blender's axes and in metres."""

    frames: Floats  # from 0
    rotations: Floats
    positions: Floats | None


@dataclass(frozen=True)
class _Source:
    """Where in a table the wanted pose is."""

    table: TextTable
    layout: Layout
    names: list[Name]  # none without a header
    body: Body
    clock: Clock | None

    def label(self, columns: list[int]) -> str:
        """Such as "qx qy qz qw" or "columns 5 to 8"."""
        first, last = min(columns), max(columns)
        if not self.names:
            if last - first < len(columns):
                return f"columns {first + 1} to {last + 1}"
            return f"columns {' '.join(str(column + 1) for column in sorted(columns))}"
        texts = [self.names[column].text for column in sorted(columns)]
        is_short = len(" ".join(texts)) < 24
        title = " ".join(self.names[first].titles[:1])
        return f"{title} {' '.join(texts) if is_short else f'{texts[0]} to {texts[-1]}'}".strip()


def read_log(data: bytes, answers: Answers, fps: float, remarks: Remarks) -> Log:
    """Read a file's bytes, and add to `remarks`. The error asks all that is open at once."""
    text = decoded(data)
    images = colmap.as_table(text)
    source = _find_source(find_table(images[0] if images else text), answers, remarks)
    if images:
        source = replace(source, layout=COLMAP)
    lines, values, times = _rows(source, answers, remarks)
    if images:
        lines = np.array(images[1])[lines - 1]
    remarks.understood.insert(0, f"read by {source.layout.name}")

    size, is_complete = len(source.body.rotation), (np.abs(values) < LARGEST).all(axis=1)
    good = np.flatnonzero(is_complete & (np.abs(times) < LARGEST))
    _leave_out(np.delete(lines, good), "not a number, or incomplete", remarks)
    if size != 3:
        is_set = np.abs(values[good, :size]).max(axis=1, initial=0) >= rotations.ZERO
        _leave_out(
            lines[good[~is_set]], f"a zero {'quaternion' if size == 4 else 'matrix'}", remarks
        )
        good = good[is_set]
    if not len(good):
        raise QuatRigError(
            f"none of its rows, from line {lines[0]}, holds a rotation in "
            f"{source.label(source.body.rotation)}"
            + "; set Body to another"
            * (len(remarks.bodies) > 1)
        )
    q, sound = _rotations(source, values[good, :size], lines[good], answers, remarks)
    _leave_out(lines[good[~sound]], "numbers that are no rotation", remarks)
    q, good = q[sound], good[sound]
    _check_enough(len(good))
    points = _positions(source, values[good, size : size + 3], answers, remarks)
    frames = frames_of(source.clock, times[good], good, source.layout, answers, fps, remarks)
    q, points = _in_blender(source.layout, q, points, answers, remarks)
    forward = in_order(frames)
    _leave_out(lines[good[~forward]], "a time that does not increase", remarks)
    remarks.understood[0] = f"{counted(int(forward.sum()), 'row')} {remarks.understood[0]}"
    if remarks.questions:
        raise QuatRigError(remarks.question)
    _check_enough(int(forward.sum()), ": set Rate, as its times do not increase")
    frames = frames[forward]
    return Log(frames - frames[0], q[forward], points[forward] if source.body.position else None)


def _check_enough(rows: int, advice: str = "") -> None:
    if rows < 2:
        raise QuatRigError(
            f"{counted(rows, 'row')} of it can be used, and a track needs two{advice}"
        )


def _leave_out(lines: Ints, reason: str, remarks: Remarks) -> None:
    if len(lines):
        remarks.warnings.append(
            f"left out {counted(len(lines), 'row')} with {reason}, "
            f"on line {listed(lines.tolist(), most=10)}"
        )


def _find_source(table: TextTable, answers: Answers, remarks: Remarks) -> _Source:
    headers, misfit = list(possible_headers(table)), ""
    for names in headers:
        if not (bodies := find_bodies(names, table)):
            continue
        if table.width <= len(names) <= table.most_cells:
            layout = layout_of(table)
            body = bodies[_chosen([each.name for each in bodies], answers.body, remarks)]
            used = [c for each in bodies for c in each.rotation + (each.position or [])]
            clock = find_clock(names, used, table, bool(answers.rate or layout.rate), remarks)
            return _Source(table, layout, names, body, clock)
        misfit = misfit or f"its header names {len(names)} columns, but its rows have {table.width}"
    # A header that is not understood may well name another order than a layout has.
    unknown = [name.text for name in headers[0]] if headers else []
    unknown *= len(unknown) == table.width
    try:
        layout, body, time = without_header(table, table.delimiter.isspace() and not unknown)
    except QuatRigError:
        if misfit:
            raise QuatRigError(f"{misfit}; give each column one name") from None
        if not unknown:
            raise
        raise QuatRigError(
            f"its columns ({listed(unknown, most=12)}) name no whole quaternion, matrix or set of "
            "angles; if they hold one, name them qw qx qy qz, or roll pitch yaw"
        ) from None
    if misfit:
        remarks.warnings.append(f"{misfit}, so it is not used")
    clock = None if time is None else clock_in(time, f"column {time + 1}", table)
    return _Source(table, layout, [], body, clock)


def _chosen(names: list[str], wanted: str, remarks: Remarks) -> int:
    """The body whose name is `wanted`, or holds it, or else the one with that number from 1."""
    if len(names) == 1:
        return 0
    remarks.bodies, index = names, 0
    if wanted:
        own, *keys = (f" {' '.join(words_of(name))} " for name in (wanted, *names))
        matches = (
            [n for n, name in enumerate(names) if name == wanted]
            or [n for n, key in enumerate(keys) if key == own]
            or [n for n in range(len(names)) if wanted == str(n + 1)]
            or [n for n, key in enumerate(keys) if own in key]
        )
        if len(matches) != 1:
            raise QuatRigError(
                f"{'more than one' if matches else 'none'} of its bodies is called {wanted!r}; "
                f"set Body to one of {listed(names, most=30)}"
            )
        index = matches[0]
    others = listed(names[:index] + names[index + 1 :], most=10)
    remarks.understood.append(f"body {names[index]}" + f" (not {others})" * bool(wanted))
    if not wanted:
        remarks.warnings.append(f"read {names[0]}; it also holds {others}: set Body to choose")
    return index


def _rows(source: _Source, answers: Answers, remarks: Remarks) -> tuple[Ints, Floats, Floats]:
    """The lines, the numbers of the rotation and the position, and the times of the body's rows."""
    table, body, clock = source.table, source.body, source.clock
    numbers = body.rotation + (body.position or [])
    numbers += [clock.fraction[0]] if clock and clock.fraction else []
    stamps = [clock.column] if clock else []
    owners = [
        column
        for column, name in enumerate(source.names)
        if _OWNER.search(" ".join(name.words))
        and column not in numbers + stamps
        and len(set(table.cells_in(column))) in range(1, len(table.sample))
    ]
    codes: list[dict[str, int]] = [defaultdict(count().__next__) for _ in owners]
    parts = []
    for block in table.blocks(numbers, owners + stamps, max(table.width, len(source.names))):
        own = since(clock.origin, block.texts[-1], table) if clock else np.zeros(len(block.lines))
        labels = np.array(
            [[code[cell.strip()] for cell in block.texts[n]] for n, code in enumerate(codes)],
            np.intp,
        )
        parts.append((block.lines, block.numbers, own, labels.reshape(len(codes), len(own)).T))
    lines, values, times, labels = map(np.concatenate, zip(*parts, strict=True))
    if clock and clock.fraction:
        times += values[:, -1] * clock.fraction[1]
    for code, column in zip(codes, labels.T, strict=True):
        names = list(filter(None, code))
        is_named = column != code[""]
        if not remarks.bodies and _parts_bodies(
            column[is_named], times[is_named], values[is_named]
        ):
            kept = ~is_named | (column == code[names[_chosen(names, answers.body, remarks)]])
            return lines[kept], values[kept], times[kept]
    if answers.body and not remarks.bodies:
        remarks.warnings.append("Body is not used, as it holds only one")
    return lines, values, times


def _parts_bodies(labels: Ints, times: Floats, values: Floats) -> bool:
    """Whether rows with different labels are of different bodies, and not of different events.

    Then the time starts again with each, or they take turns and each goes its own way.
    """
    if not 1 < len(np.unique(labels)) <= min(len(labels) / 2, _MOST_BODIES):
        return False
    changes, steps = np.diff(labels) != 0, np.diff(times)
    if changes.mean() <= 0.5:
        return bool((steps[changes] < 0).all())
    if times.any() and np.mean(steps == 0) > 1 / 3:
        return True
    apart, together = (
        np.median(np.abs(np.diff(np.nan_to_num(each).clip(-LARGEST, LARGEST), axis=0)).sum(axis=1))
        for each in (values[np.argsort(labels, kind="stable")], values)
    )
    return bool(apart < together)


def _rotations(
    source: _Source, values: Floats, lines: Ints, answers: Answers, remarks: Remarks
) -> tuple[Floats, Bools]:
    body = source.body
    where = source.label(body.rotation)
    if body.kind == "MATRIX":
        remarks.understood.append(f"matrix from {where}")
        if body.may_be_transposed and not answers.invert:
            remarks.warnings.append(
                "its matrices are read row by row: if they go column by column, set Invert"
            )
        return rotations.from_matrices(values)
    if body.kind in ("ANGLES", "TURNS"):
        return _from_angles(source, values, answers, remarks), np.ones(len(values), dtype=bool)
    if body.kind == "WXYZ":
        order = "".join(axis for _, axis in sorted(zip(body.rotation, "WXYZ", strict=True)))
        if answers.order not in ("AUTO", order):
            remarks.questions["order"] = (
                f"its header gives the order {order}, not {answers.order}; set Order to Auto"
            )
    else:
        order = source.layout.order if answers.order == "AUTO" else answers.order
        values = values[:, [3, 0, 1, 2]] if order == "XYZW" else values
        if order == "AUTO":
            remarks.questions["order"] = (
                "nothing in it says whether w comes first or last; set Order to WXYZ or XYZW"
            )
    remarks.understood.append(f"quaternion {order} from {where}".replace(" AUTO", "", 1))
    return rotations.from_quaternions(values, lines, remarks)


def _from_angles(source: _Source, values: Floats, answers: Answers, remarks: Remarks) -> Floats:
    are_turns, where = source.body.kind == "TURNS", source.label(source.body.rotation)
    named = ANGLE_UNITS.get(source.names[source.body.rotation[0]].unit, source.layout.angle_unit)
    convention = source.layout.angles if answers.angles == "AUTO" else answers.angles
    unit = named if answers.angle_unit == "AUTO" else answers.angle_unit
    if convention == "AUTO" or (are_turns and convention == "ROTATION_VECTOR"):
        remarks.questions["angles"] = (
            f"it holds Euler angles ({where}), and does not say in which order; set Angles"
            + " to the axes of roll, pitch and yaw: XYZ for aircraft and ROS, ZXY for Unity"
            * are_turns
            + " to their order, or to Rotation Vector" * (not are_turns)
        )
        convention = "AUTO"
    if unit == "AUTO":
        remarks.questions["angle_unit"] = (
            f"nothing in it gives the unit of its angles, which reach {np.abs(values).max():.3g}; "
            "set Angle Unit"
        )
    said = [convention.replace("ROTATION_VECTOR", "as a rotation vector"), f"in {unit.lower()}"]
    said = [each for each in said if not each.upper().endswith("AUTO")]
    remarks.understood.append(" ".join(["angles", *said, "from", where]))
    radians = np.radians(values) if unit == "DEGREES" else values
    if are_turns and answers.axes.startswith("UNREAL"):
        radians = radians * (-1, -1, 1)  # its roll and pitch turn against its quaternions
    return rotations.from_angles(radians, convention.replace("AUTO", "XYZ"), are_turns)


def _positions(source: _Source, values: Floats, answers: Answers, remarks: Remarks) -> Floats:
    if not (columns := source.body.position):
        remarks.understood.append("no position")
        return np.zeros((len(values), 3))
    named = source.names[columns[0]].unit if source.names else ""
    unit = named or source.layout.length_unit or AXES[answers.axes].length_unit
    if unit not in METRES:
        raise QuatRigError(f"its positions are in {unit!r}; convert them to m, cm or mm")
    remarks.understood.append(
        f"position{f' in {unit}' * (METRES[unit] != 1)} from {source.label(columns)}"
    )
    return values * METRES[unit]


def _in_blender(
    layout: Layout, q: Floats, points: Floats, answers: Answers, remarks: Remarks
) -> tuple[Floats, Floats]:
    if answers.invert or layout.is_inverse:
        remarks.understood.append("inverted")
        q, points = inverted(q, points)
    elif layout.may_be_inverse:
        remarks.warnings.append(f"{layout.name} usually holds inverse rotations: try Invert")
    axes = answers.axes
    if axes == "BLENDER" and layout.own_axes:
        axes = layout.own_axes
        remarks.understood.append(f"axes {AXES[axes].label}")
    elif axes == "BLENDER" and layout.usual_axes:
        label = AXES[layout.usual_axes].label
        remarks.warnings.append(f"such a file is seldom in Blender's axes: try Axes {label}")
    return from_log_axes(axes, q, points)
