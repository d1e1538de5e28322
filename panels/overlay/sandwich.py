"""The picture of the sandwich explorer: its two planes, side by side."""

from math import degrees
from typing import Any

import numpy as np

from ...quat_rig.base.arrays import Floats, length
from ..base import number_text
from .exploration import PRODUCTS, Exploration, PlaneTurn
from .shapes import FAINT, GREY, KEY, WHITE, Label, Picture, arc

SIZE = (640, 400)
_RADIUS, _MIDDLE = 110, 205
_LEFT, _RIGHT = (1.0, 0.5, 0.3, 1.0), (0.35, 0.75, 1.0, 1.0)


def explored(options: Any) -> Exploration:
    """What the panel's settings give."""
    return Exploration.of(options.product, options.axis, options.angle, options.vector)


def sandwich_picture(exploration: Exploration) -> Picture:
    """Both planes, to one scale, within `SIZE`."""
    picture, formula = Picture(), PRODUCTS[exploration.product]
    picture.backdrop(*SIZE)
    title = f"{formula}:  {exploration.verdict}"
    picture.labels.append(Label(title, SIZE[0] / 2, SIZE[1] - 22, WHITE, 0.5))
    planes = exploration.mass_plane, exploration.cross_plane
    scale = _RADIUS / (max(float(length(each.before)) for each in planes) or 1.0)
    titles = ("The plane of the mass and the axis", "The plane across the axis")
    names = (("mass", "axis"), tuple(map(_direction_name, planes[1].axes)))
    for share, plane, title, axis_names in zip((0.25, 0.75), planes, titles, names, strict=True):
        centre = np.array([share * SIZE[0], _MIDDLE])
        picture.labels.append(Label(title, centre[0], SIZE[1] - 48, GREY, 0.5))
        _draw_axes(picture, centre, axis_names)
        _draw_turns(picture, centre, plane, formula)
        _draw_parts(picture, centre, plane, plane.axes @ exploration.result, scale, formula)
    return picture


def _direction_name(axis: Floats) -> str:
    return "Oijk"[axis.argmax()] if axis.max() > 1 - 1e-9 else ""


def _draw_axes(picture: Picture, centre: Floats, names: tuple[str, ...]) -> None:
    ends = (_RADIUS + 12) * np.eye(2)
    picture.lines(centre - ends, centre + ends, FAINT)
    picture.path(centre + _RADIUS * arc(), FAINT)
    picture.labels += [
        Label(names[0], centre[0] + _RADIUS + 5, centre[1] - 14),
        Label(names[1], centre[0] + 6, centre[1] + _RADIUS + 6),
    ]


def _draw_turns(picture: Picture, centre: Floats, plane: PlaneTurn, formula: str) -> None:
    """An arc for each factor, the second going on from the first."""
    start = float(np.arctan2(plane.before[1], plane.before[0]))
    left, right = (each.strip() for each in formula.split("v"))
    factors = (
        (left, "left", plane.by_left, _LEFT, 50),
        (right, "right", plane.by_right, _RIGHT, 68),
    )
    for line, (name, side, angle, color, radius) in enumerate(each for each in factors if each[0]):
        picture.arrow(centre + radius * arc(start, angle), color, 2.0)
        text = f"{name} on the {side} turns it by {degrees(angle):+.4g}°"
        picture.labels.append(Label(text, centre[0], 30 - 17 * line, color, 0.5))
        start += angle


def _draw_parts(
    picture: Picture, centre: Floats, plane: PlaneTurn, after: Floats, scale: float, formula: str
) -> None:
    parts = (("v", plane.before, WHITE, 4.0), (formula, after, KEY, 2.0))
    for line, (name, part, color, width) in enumerate(parts):
        picture.arrow(np.array([centre, centre + scale * part]), color, width)
        text = f"{name} = ({', '.join(number_text(each, 2) for each in part)})"
        picture.labels.append(Label(text, centre[0], 66 - 17 * line, color, 0.5))
