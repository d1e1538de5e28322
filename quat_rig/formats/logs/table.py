"""Finds the rows and the header in a text file, however it was saved."""

import codecs
import csv
import re
from dataclasses import dataclass

from ...base.errors import QuatRigError

_LEAST_COLUMNS = 4
# How far into a file its first row of numbers may be.
_MOST_PREAMBLE = 1000
_COMMENT = re.compile(r"\s*(#+|%|//)")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_UNIT_AFTER_SPACE = re.compile(r"\s+(?=[\[(])")
_FRACTION = re.compile(r"[-+]?0([.,])\d")
_SPACES = " "


@dataclass(frozen=True)
class TextTable:
    """Cells as text, with decimal points."""

    rows: list[list[str]]
    lines: list[int]  # of each row, from 1
    above: list[list[str]]  # the lines before the first row, the nearest first
    is_spaced: bool  # delimited by spaces or tabs
    most_cells: int  # that the delimiters of the first row allow, with empty ones at its end


def read_table(data: bytes) -> TextTable:
    """The table in the bytes of a file."""
    lines = re.split(
        r"\r\n|\r|\n", _decoded(data).replace("\N{MINUS SIGN}", "-").replace("\x1a", "")
    )
    first, delimiter = _first_row(lines)
    numbers = [
        n
        for n in range(first, len(lines))
        if lines[n].strip(' \t,;"\xa0') and not _COMMENT.match(lines[n])
    ]
    rows = _with_decimal_points([_cells(lines[n], delimiter) for n in numbers])
    above = [_header_cells(line, delimiter) for line in reversed(lines[:first])]
    most_cells = 0 if delimiter == _SPACES else lines[first].count(delimiter) + 1
    return TextTable(
        rows, [n + 1 for n in numbers], list(filter(None, above)), delimiter.isspace(), most_cells
    )


def holds_number(cell: str) -> bool:
    """Whether a cell holds a number."""
    return bool(_NUMBER.fullmatch(cell))


def _with_decimal_points(rows: list[list[str]]) -> list[list[str]]:
    """Also without marks between thousands. A quaternion's fractions tell which mark is which."""
    marks = {
        found[1]
        for row in rows[:_MOST_PREAMBLE]
        for cell in row
        if (found := _FRACTION.match(cell))
    }
    thousands = {",": ".", ".": ","}[marks.pop()] if len(marks) == 1 else ""
    table = str.maketrans({",": "."} | dict.fromkeys(f" \xa0\u202f{thousands}"))
    return [[cell.translate(table) for cell in row] for row in rows]


def _decoded(data: bytes) -> str:
    for marks, encoding in (
        ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
        ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ):
        if data.startswith(marks):
            return data.decode(encoding, "replace")
    if b"\0" in data[:200]:  # UTF-16 without a mark: every other byte of a digit is 0
        return data.decode(
            "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be",
            "replace",
        )
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:  # only names can differ between code pages, never numbers
        return data.decode("latin-1")


def _first_row(lines: list[str]) -> tuple[int, str]:
    """Its index, and the delimiter. A comma is the last guess, as it may be a decimal one."""
    for index, line in enumerate(lines[:_MOST_PREAMBLE]):
        for delimiter in () if _COMMENT.match(line) else (";", "\t", "|", _SPACES, ","):
            if sum(map(holds_number, _cells(line, delimiter))) >= _LEAST_COLUMNS and not (
                delimiter == _SPACES and ", " in line
            ):
                return index, delimiter
    raise QuatRigError(
        f"it has no row of {_LEAST_COLUMNS} or more numbers; "
        "use a text table with a quaternion in each row"
    )


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        return line.replace('"', "").split()
    quoted = '"' in line and len(line) < csv.field_size_limit()
    cells = [
        cell.strip()
        for cell in (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if quoted
            else line.split(delimiter)
        )
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header_cells(line: str, delimiter: str) -> list[str]:
    mark = _COMMENT.match(line)
    line = _UNIT_AFTER_SPACE.sub("", line[mark.end() if mark else 0 :].replace("\0", ""))
    # A header in a comment need not be delimited like the rows.
    return max(
        (
            _cells(line, each)
            for each in (delimiter, ",", _SPACES)
            if each in line or each == _SPACES
        ),
        key=lambda cells: len(cells) >= _LEAST_COLUMNS,
    )
