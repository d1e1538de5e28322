"""Which way round, and how many times, each segment turns."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Floats, Table, batches_by_size, dot, length, ragged, unit
from ..base.limits import check_size, check_turns
from ..core import kernels
from ..core.euler_kernels import whole_turns
from ..fitting.modes import RotationMode
from ..fitting.problem import Anchors, Waypoints

# Poses this close differ by float32 rounding alone. Large keyed angles round more coarsely.
_ROUNDING = 2e-6
_SAMPLES_A_RADIAN = 3
_LEAST_SAMPLES = 16
# Beyond this mean angle from the typed motion, an arc no longer looks like it.
_UNLIKE = np.radians(45.0)
_ON_ARC = np.radians(0.05)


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


@dataclass(frozen=True)
class _NearestArc(Table):
    """For each segment, the arc nearest to one reading of the keys."""

    axis: Floats
    angle: Floats
    distance: Floats  # the mean angle between the two
    covered: Floats  # the angle that the keyed motion travels
    twist: Floats  # and that which it turns about the axis, at whatever pace


def choose_arcs(
    anchors: Anchors, mode: RotationMode, path: str, earlier: Waypoints, flips: Bools
) -> Arcs:
    """The arc of each segment, by Interpolate's `path`.

    `earlier` holds an earlier fit's keys, and `flips` the segments whose turns were never meant.
    """
    start, axis, signed, short, noise = _between_poses(anchors, mode)
    keyed, lost = signed, np.zeros(len(anchors), dtype=bool)
    if mode.counts_turns:
        typed = _read_turns(anchors, mode, earlier, axis, short)
        axis, keyed = typed.axis, typed.angle
        lost = (typed.distance > _UNLIKE) & (typed.covered - np.abs(keyed) > 1.5 * np.pi)

    follows_keys = (path == "AS_KEYED") | ((path == "AUTO" and mode.counts_turns) & ~flips)
    angle = np.where(follows_keys, keyed, short)
    if path == "LONGEST":
        tied = np.abs(short) > np.pi - noise
        angle = np.where(tied, short, short - 2 * np.pi * np.sign(short))
    return Arcs(start, axis, angle, np.abs(angle - keyed) > np.pi, lost & follows_keys)


def same_arcs(arcs: Arcs, anchors: Anchors, mode: RotationMode) -> Arcs:
    """`arcs` worked out anew, between `anchors` whose poses are the same but for rounding."""
    start, axis, _, short, _ = _between_poses(anchors, mode)
    axis = np.where(short[:, None] == 0, arcs.axis, axis)
    angle = short + whole_turns(dot(arcs.vector, axis) - short)
    return replace(arcs, start=start, axis=axis, angle=angle)


def _between_poses(
    anchors: Anchors, mode: RotationMode
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The poses, and to the next: the axis, the angle by sign, the short angle and its noise."""
    start = mode.pose(anchors.values)
    turn = kernels.relative(start, start[anchors.following])
    noise = np.full(len(anchors), _ROUNDING)
    if mode.counts_turns:
        largest = np.abs(anchors.values).max(axis=1, initial=1.0)
        noise += _ROUNDING / 4 * np.maximum(largest, largest[anchors.following])
    # At a half turn both ways are as short, and the keys decide.
    opposed = turn[:, 0] < -noise / 2
    axis, short = kernels.axis_angle(np.where(opposed[:, None], -turn, turn))
    short[short < noise] = 0.0
    return start, axis, short - 2 * np.pi * (opposed & (short > 0)), short, noise


def _read_turns(
    anchors: Anchors, mode: RotationMode, earlier: Waypoints, axis: Floats, short: Floats
) -> _NearestArc:
    """The arcs nearest to the keyed motion, read as a straight line through the channels.

    An earlier fit may have moved a key to another branch, after which that line suggests
    another arc. So the line through the fit's own keys is read too, and the better match wins:
    a fresh fit matches its arc closely, one whose anchors have since been edited does not.
    """
    ends = np.stack(mode.typed_ends(anchors.values, anchors.values[anchors.following]), axis=1)
    segment, side = ragged(np.full(len(anchors), 2))
    straight = Waypoints(segment, side.astype(np.float64), ends[segment, side])
    wanted = ~anchors.held & ~anchors.last
    typed = _read(straight, mode, wanted, axis, short)
    was_fitted = np.bincount(earlier.segment, minlength=len(anchors)) > 2
    played = _read(earlier, mode, wanted & was_fitted, axis, short)
    # Keys that are all still on their arc tell its angle, however it is eased.
    turns = kernels.relative(mode.pose(anchors.values[earlier.segment]), mode.pose(earlier.values))
    is_off = 2 * length(np.cross(turns[:, 1:], played.axis[earlier.segment])) > _ON_ARC
    is_fresh = was_fitted & (np.bincount(earlier.segment, is_off, len(anchors)) == 0)
    played.angle[is_fresh], played.distance[is_fresh] = played.twist[is_fresh], -1.0
    differs = length(played.axis * played.angle[:, None] - typed.axis * typed.angle[:, None]) > 0.1
    use_played = was_fitted & differs & (played.distance < typed.distance)
    return _NearestArc.joined([typed, played])[np.arange(len(anchors)) + len(anchors) * use_played]


def _read(
    line: Waypoints, mode: RotationMode, wanted: Bools, axis: Floats, short: Floats
) -> _NearestArc:
    steps = mode.travel(line.values[:-1], line.values[1:]) * (np.diff(line.segment) == 0)
    travel = np.bincount(line.segment[:-1], steps, len(wanted)) * wanted
    check_turns(travel)
    check_size(float(travel.sum()) * _SAMPLES_A_RADIAN, "samples")
    reading = _NearestArc(axis.copy(), short.copy(), np.zeros(len(wanted)), travel, short.copy())
    # A motion of less than a half turn can only mean the short way.
    wide = np.flatnonzero(travel > np.pi)
    for count, batch in batches_by_size(travel[wide] * _SAMPLES_A_RADIAN, _LEAST_SAMPLES):
        rows = wide[batch]
        q = mode.pose(line.at(rows, np.linspace(0, 1, count)[None]))
        found = _nearest_arc(kernels.relative(q[:, :1], q), axis[rows], short[rows])
        reading.axis[rows], reading.angle[rows] = found.axis, found.angle
        reading.distance[rows], reading.covered[rows] = found.distance, found.covered
        reading.twist[rows] = found.twist
    return reading


def _nearest_arc(keyed: Floats, axis: Floats, short: Floats) -> _NearestArc:
    """Among the arcs `short + 2πk`, the nearest to samples `(n, k, 4)` that start at 1."""
    steps = kernels.relative(keyed[:, :-1], keyed[:, 1:])[..., 1:]
    # Equal poses have no axis between them, so the keyed motion gives it.
    axis = np.where(short[:, None] == 0, unit(steps.sum(axis=1), kernels.X_AXIS), axis)

    along = dot(keyed[..., 1:], axis[:, None])
    twist = 2 * np.unwrap(np.arctan2(along, keyed[..., 0]), axis=1)[:, -1]
    wound = np.rint((twist - short) / (2 * np.pi))
    candidates = short[:, None] + 2 * np.pi * np.stack([0 * wound, wound, wound - 1, wound + 1], 1)
    phase = candidates[..., None] / 2 * np.linspace(0, 1, keyed.shape[1])
    overlap = np.cos(phase) * keyed[:, None, :, 0] + np.sin(phase) * along[:, None]
    distance = 2 * np.arccos(np.minimum(np.abs(overlap), 1.0)).mean(axis=-1)
    angle = candidates[np.arange(len(short)), distance.argmin(axis=1)]
    covered = 2 * length(steps).sum(axis=1)
    return _NearestArc(axis, angle, distance.min(axis=1), covered, candidates[:, 1])
