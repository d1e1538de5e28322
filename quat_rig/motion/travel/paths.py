"""The true shape of a Bézier, NURBS or poly spline, by distance along it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, length, lerp, transformed
from ..aiming import angle_between

# Chords are measured on about this many points, and on at least that many between two knots.
_SAMPLES, _LEAST_A_SPAN = 32_768, 16
_ROUNDS = 3
# Of the whole length: the chord that stands for a tangent.
_TANGENT = 1e-7
_LEAST_CORNER = np.radians(0.1)


@dataclass(frozen=True)
class Path:
    """A rational B-spline, which all three kinds are."""

    controls: Floats  # (n, 4): the point and the tilt
    weights: Floats
    knots: Floats
    is_closed: bool

    @classmethod
    def of_spans(cls, spans: Floats, is_closed: bool) -> "Path":
        """From the control points `(n, order, 4)` of straight or Bézier spans, end to end."""
        count, order = spans.shape[:2]
        controls = np.vstack([spans[:, :-1].reshape(-1, 4), spans[-1, -1]])
        knots = np.pad(np.repeat(np.arange(count + 1.0), order - 1), 1, "edge")
        return cls(controls, np.ones(len(controls)), knots, is_closed)

    def through(self, matrix: Floats) -> "Path":
        """The same in another space."""
        points = transformed(matrix, self.controls[:, :3])
        controls = np.column_stack([points, self.controls[:, 3]])
        return Path(controls, self.weights, self.knots, self.is_closed)

    @property
    def length(self) -> float:
        """From end to end."""
        return float(self._table[1][-1])

    @property
    def joints(self) -> Floats:
        """The distances of the inner knots, where the curvature or the direction may jump."""
        parameters, distances, _ = self._table
        return np.asarray(distances[np.isin(parameters, self.knots)][1:-1])

    @cached_property
    def corners(self) -> Floats:
        """The `joints` at which the direction jumps."""
        at = self.joints
        before, on, after = (
            self.at(at + side * _TANGENT * self.length)[:, :3] for side in (-1, 0, 1)
        )
        return np.unique(at[angle_between(on - before, after - on) > _LEAST_CORNER])

    def at(self, distances: Floats) -> Floats:
        """The points and the tilts `(n, 4)` at these `distances` `(n,)` from its start."""
        parameters, known, points = self._table
        outside = self.is_closed & ((distances < 0) | (distances > self.length))
        distances = np.where(outside, distances % self.length, np.clip(distances, 0, self.length))
        cell = np.clip(known.searchsorted(distances, "right") - 1, 0, len(known) - 2)
        wanted = (distances - known[cell]) / np.maximum(np.diff(known)[cell], 1e-300)
        chord = np.maximum(length(points[cell + 1] - points[cell]), 1e-300)
        # The parameter is not quite in step with the distance, even within one cell.
        share = wanted
        for _ in range(_ROUNDS):
            found = self._evaluate(lerp(parameters[cell], parameters[cell + 1], share))
            share = np.clip(share + wanted - length(found[:, :3] - points[cell]) / chord, 0.0, 1.0)
        return found

    def tangents(self, distances: Floats) -> Floats:
        """Short vectors along it. On a corner they lie between its two directions."""
        step = _TANGENT * self.length
        return np.asarray(self.at(distances + step) - self.at(distances - step))[:, :3]

    @property
    def _degree(self) -> int:
        return len(self.knots) - len(self.controls) - 1

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats]:
        """Parameters, and the distance and the point at each."""
        knots = np.unique(self.knots[self._degree : len(self.controls) + 1])
        count = max(_SAMPLES // len(knots), _LEAST_A_SPAN) if self._degree > 1 else 1
        parameters = lerp(knots[:-1, None], knots[1:, None], np.arange(count) / count)
        parameters = np.append(parameters, knots[-1])
        points = self._evaluate(parameters)[:, :3]
        middles = self._evaluate((parameters[:-1] + parameters[1:]) / 2)[:, :3]
        halves = length(middles - points[:-1]) + length(points[1:] - middles)
        # Richardson's rule: two chords miss a quarter of what one does.
        arcs = (4 * halves - length(np.diff(points, axis=0))) / 3
        return parameters, np.append(0.0, np.cumsum(arcs)), points

    def _evaluate(self, parameters: Floats) -> Floats:
        """De Boor's algorithm, on mass-points."""
        degree, knots, count = self._degree, self.knots, len(self.controls)
        last = knots.searchsorted(knots[count]) - 1
        span = np.clip(knots.searchsorted(parameters, "right") - 1, degree, last)
        rows = span[:, None] + np.arange(-degree, 1)
        points = np.column_stack([self.controls * self.weights[:, None], self.weights])[rows]
        for level in range(1, degree + 1):
            low, high = knots[rows[:, level:]], knots[rows[:, level:] + degree + 1 - level]
            share = (parameters[:, None] - low) / (high - low)
            points = lerp(points[:, :-1], points[:, 1:], share[..., None])
        return np.asarray(points[:, 0, :4] / points[:, 0, 4:])
