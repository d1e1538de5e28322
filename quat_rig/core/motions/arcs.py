"""Which way round, and how many times, each segment turns."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels
from .._arrays import Bools, Floats, batches_by_size, dot, length, lerp, unit
from .._euler_kernels import whole_turns
from ..fitting import Anchors, Chart
from ..fitting.problem import check_size, check_turns

PATHS = ("AUTO", "SHORTEST", "LONGEST", "AS_KEYED")

# Angles that differ by less than this share of the keyed values differ by float32 rounding.
_ROUNDING = 2e-6
_SAMPLES_A_RADIAN = 3
_LEAST_SAMPLES = 16
# Beyond this mean angle from the typed motion, an arc no longer looks like it.
_UNLIKE = np.radians(45.0)


@dataclass(frozen=True)
class Arcs:
    """For each anchor, the turn about one axis that leads to the next. None follows the last."""

    start: Floats  # (n, 4)
    axis: Floats  # (n, 3), in the axes of `start`
    angle: Floats  # of any sign and size
    redirected: Bools  # it is not the way round that the keys said
    loses_turns: Bools  # the keys make whole turns that no single axis follows

    @property
    def vector(self) -> Floats:
        """The turn as a rotation vector."""
        return self.axis * self.angle[:, None]


def choose_arcs(anchors: Anchors, chart: Chart, path: str) -> Arcs:
    """The arc of each segment, by one of `PATHS`."""
    values, next_values = anchors.values, anchors.values[anchors.following]
    start = chart.rotation(values)
    axis, signed = _kernels.axis_angle(_kernels.relative(start, start[anchors.following]))
    noise = np.full(len(values), _ROUNDING)
    if chart.counts_turns:
        noise *= np.maximum(np.abs(values), np.abs(next_values)).max(axis=1, initial=1.0)
    # At a half turn both ways are as short, and the keys decide.
    short = np.where(signed > np.pi + noise, signed - 2 * np.pi, signed)
    closed = np.abs(short) < noise

    keyed, unlike = np.where(closed, short, signed), np.zeros(len(values), dtype=bool)
    if chart.counts_turns:
        keyed = short.copy()
        ends = chart.typed_ends(values, next_values)
        travel = np.where(anchors.held, 0.0, chart.travel(*ends))
        check_turns(travel)
        check_size(float(travel.sum()) * _SAMPLES_A_RADIAN, "samples")
        wide = np.flatnonzero(travel > np.pi)
        for count, batch in batches_by_size(travel[wide] * _SAMPLES_A_RADIAN, _LEAST_SAMPLES):
            rows = wide[batch]
            typed = _typed_motion(chart, ends[0][rows], ends[1][rows], count)
            axis[rows], keyed[rows], unlike[rows] = _nearest_arc(
                typed, axis[rows], short[rows], closed[rows]
            )
        short = np.where(closed, 0.0, short)

    follows_keys = path == "AS_KEYED" or (path == "AUTO" and chart.counts_turns)
    angle = keyed if follows_keys else short
    if path == "LONGEST":
        no_longer_way = closed | (np.abs(short) > np.pi - noise)
        angle = np.where(no_longer_way, short, short - 2 * np.pi * np.sign(short))
    return Arcs(start, axis, angle, np.abs(angle - keyed) > np.pi, unlike & follows_keys)


def _typed_motion(chart: Chart, start: Floats, end: Floats, count: int) -> Floats:
    """Samples `(n, count, 4)` of the straight line between keys, relative to its start."""
    q = chart.rotation(lerp(start[:, None], end[:, None], np.linspace(0, 1, count)[:, None]))
    return _kernels.relative(q[:, :1], q)


def _nearest_arc(
    typed: Floats, axis: Floats, short: Floats, closed: Bools
) -> tuple[Floats, Floats, Bools]:
    """The axis and angle of the arc nearest to `typed`, and whether it misses a whole turn."""
    steps = _kernels.relative(typed[:, :-1], typed[:, 1:])
    # Equal poses have no axis between them, so the typed motion gives it.
    own_axis = unit(steps[..., 1:].sum(axis=1), _kernels.X_AXIS)
    axis = np.where(closed[:, None], own_axis, axis)
    short = np.where(closed, 0.0, short)

    along = dot(typed[..., 1:], axis[:, None])
    twist = 2 * np.unwrap(np.arctan2(along, typed[..., 0]), axis=1)[:, -1]
    wound = short + whole_turns(twist - short)
    candidates = np.stack([short, wound, wound - 2 * np.pi, wound + 2 * np.pi], axis=1)
    phase = candidates[..., None] / 2 * np.linspace(0, 1, typed.shape[1])
    overlap = np.cos(phase) * typed[:, None, :, 0] + np.sin(phase) * along[:, None]
    distance = 2 * np.arccos(np.minimum(np.abs(overlap), 1.0)).mean(axis=-1)
    angle = candidates[np.arange(len(short)), distance.argmin(axis=1)]

    covered = 2 * length(steps[..., 1:]).sum(axis=1)
    lost = (distance.min(axis=1) > _UNLIKE) & (covered - np.abs(angle) > 1.5 * np.pi)
    return axis, angle, lost
