"""Pictures as plain arrays."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...quat_rig.base.arrays import Floats, length, unit
from ...quat_rig.core import kernels

Color = tuple[float, float, float, float]

AXIS_COLORS = ((1.0, 0.25, 0.33, 1.0), (0.55, 0.86, 0.0, 1.0), (0.2, 0.58, 1.0, 1.0))
WHITE, GREY, FAINT = (1.0, 1.0, 1.0, 1.0), (0.7, 0.7, 0.7, 1.0), (1.0, 1.0, 1.0, 0.2)
KEY, TURN, BACKDROP = (1.0, 0.8, 0.2, 1.0), (1.0, 0.4, 1.0, 1.0), (0.08, 0.08, 0.08, 1.0)
BEFORE = (0.62, 0.62, 0.62, 0.8)


class Stroke(NamedTuple):
    """Pairs of points to join, or with no width, triples to fill."""

    points: Floats
    color: Color
    width: float


class Label(NamedTuple):
    """Text on a flat picture. `align` is 0 for left, 0.5 for centred and 1 for right."""

    text: str
    x: float
    y: float
    color: Color = GREY
    align: float = 0.0


@dataclass
class Picture:
    """Strokes in space, or strokes and labels on the screen. They are drawn in order."""

    strokes: list[Stroke] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    is_hidden_by_objects: bool = False
    batches: list[Any] = field(default_factory=list)  # the painter's, made when first drawn

    def lines(self, starts: Any, ends: Any, color: Color, width: float = 1.0) -> None:
        """A line from each of `starts` to its end."""
        pairs = np.stack(np.broadcast_arrays(starts, ends), axis=-2)
        self._add(pairs, color, width)

    def path(self, points: Any, color: Color, width: float = 1.0) -> None:
        """One line through `points` `(..., n, 2 or 3)`."""
        points = np.asarray(points)
        self.lines(points[..., :-1, :], points[..., 1:, :], color, width)

    def quad(self, corners: Any, color: Color) -> None:
        """The filled shape with these four corners."""
        self._add(np.asarray(corners)[[0, 1, 2, 0, 2, 3]], color, 0.0)

    def backdrop(self, width: float, height: float) -> None:
        """A dark rectangle from the origin."""
        self.quad([(0, 0), (width, 0), (width, height), (0, height)], BACKDROP)

    def arrow(self, points: Floats, color: Color, width: float) -> None:
        """A flat path with a head at its end."""
        self.path(points, color, width)
        if size := length(step := points[-1] - points[-2]):
            back = 9 * step / size
            barbs = np.outer([0.45, -0.45], [-back[1], back[0]]) - back
            self.lines(points[-1], points[-1] + barbs, color, width)

    def spear(self, start: Floats, tip: Floats, color: Color) -> None:
        """A line in space, with a cone at its `tip`."""
        step = tip - start
        rim = tip - 0.05 * step + 0.015 * length(step) * arc()[::16] @ plane_across(step)
        self.lines(start, tip, color, 2.5)
        self.lines(tip, rim, color, 2.0)

    def _add(self, points: Any, color: Color, width: float) -> None:
        flat = points.reshape(-1, points.shape[-1]).astype(np.float64)
        if len(flat):
            self.strokes.append(
                Stroke(np.pad(flat, ((0, 0), (0, 3 - flat.shape[1]))), color, width)
            )


def arc(start: float = 0.0, angle: float = 2 * np.pi) -> Floats:
    """Points `(n, 2)` on the unit circle."""
    angles = start + np.linspace(0, angle, 97)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


def plane_across(direction: Floats) -> Floats:
    """Two unit vectors `(2, 3)`. From the first to the second is anticlockwise about it."""
    side = kernels.perpendicular(direction)
    return np.array([side, np.cross(unit(direction), side)])
