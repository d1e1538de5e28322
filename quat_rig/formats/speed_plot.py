"""Draws angular speeds as an SVG picture, one row for each rotation."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from ..base.arrays import Floats

_WIDTH, _ROW = 900, 120
_LEFT, _RIGHT, _TOP, _BOTTOM = 90, 20, 28, 22
_INK, _LINE, _MARK = "#333333", "#1f6fb5", "#d1362f"


class Row(NamedTuple):
    """The speed of one rotation in radians a frame, and the frames to mark with a note."""

    title: str
    frames: Floats
    speeds: Floats
    marks: Sequence[tuple[float, str]]


def speed_plot(rows: Sequence[Row]) -> str:
    """The text of the SVG file."""
    height = _ROW * max(len(rows), 1)
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {_WIDTH} {height}")
    svg.attrib.update({"width": str(_WIDTH), "font-family": "sans-serif", "font-size": "12"})
    _add(svg, "rect", width=_WIDTH, height=height, fill="white")
    for number, row in enumerate(rows):
        _draw(_add(svg, "g", transform=f"translate(0 {number * _ROW})"), row)
    return tostring(svg, encoding="unicode").encode("ascii", "xmlcharrefreplace").decode() + "\n"


def _draw(group: Element, row: Row) -> None:
    speeds, right, floor = np.degrees(row.speeds), _WIDTH - _RIGHT, _ROW - _BOTTOM
    first, last, top = np.floor(row.frames[0]), np.ceil(row.frames[-1]), max(speeds.max(), 1e-3)

    def across(frames: Any) -> Any:
        return np.interp(frames, (first, last), (_LEFT, right))

    _add(group, "text", row.title, x=_LEFT, y=_TOP - 9, font_weight="bold")
    for text, x, y, anchor in (
        (f"{top:.3g}°/frame", _LEFT - 6, _TOP + 8, "end"),
        ("0", _LEFT - 6, floor, "end"),
        (f"frame {first:.0f}", _LEFT, floor + 14, "start"),
        (f"{last:.0f}", right, floor + 14, "end"),
    ):
        _add(group, "text", text, x=x, y=y, text_anchor=anchor, fill=_INK)
    _add(group, "path", d=f"M{_LEFT} {_TOP}V{floor}H{right}", fill="none", stroke=_INK)
    points = np.column_stack([across(row.frames), np.interp(speeds, (0, top), (floor, _TOP))])
    text = ("%.1f,%.1f " * len(points)) % tuple(points.ravel())
    _add(group, "polyline", points=text.strip(), fill="none", stroke=_LINE)
    for frame, note in row.marks:
        mark = _add(group, "circle", cx=f"{across(frame):.1f}", cy=floor, r=3, fill=_MARK)
        _add(mark, "title", note)


def _add(parent: Element, tag: str, text: str = "", **attributes: object) -> Element:
    named = {name.replace("_", "-"): str(value) for name, value in attributes.items()}
    element = SubElement(parent, tag, named)
    # XML has no way to write control characters, which a name may hold.
    element.text = "".join(each if each.isprintable() else "\ufffd" for each in text)
    return element
