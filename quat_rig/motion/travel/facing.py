"""The orientation of something that faces the way it goes, on samples evenly spaced in time."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...base.arrays import (
    Bools,
    Floats,
    Ints,
    dot,
    last_true,
    length,
    lerp,
    smoothstep,
    true_runs,
    unit,
    wrapped,
)
from ...core.conversions import shortest_arc
from ...core.kernels import about, perpendicular, product, relative, twist_about
from ...core.mirrors import carry_frame
from ..aiming import UP, OverTime, angle_between, looking_along, tilt_of
from ..turns import turned
from .blurring import blurred

# A step is a corner if it turns by this angle, and this many times as far as those around it,
_LEAST_CORNER, _CONTRAST = np.radians(0.05), 4.0
# or if it turns faster than this in a frame, and twice as fast as over that many frames around it.
_FASTEST, _SURROUNDINGS = np.radians(45.0), 8.0
_REVERSAL = np.radians(172.0)
# A stretch within this angle of the vertical goes over the top if staying level rolls it that far.
_STEEP, _OVER_THE_TOP = np.radians(45.0), np.radians(120.0)
# A measured way has a direction where it bends by less than this within its rounding.
_STRAIGHT = np.radians(2.0)
_STOP_FRAMES = 2.0


@dataclass(frozen=True)
class Way:
    """Where something is and which way it goes, at each of its `frames`."""

    frames: Floats
    points: Floats
    tangents: Floats  # of length 1
    distances: Floats
    tilts: Floats
    is_closed: bool

    @classmethod
    def measured(cls, path: OverTime, frames: Floats, rounding: float, width: float) -> "Way":
        """From a `path` that cannot be trusted over less than the distance `rounding`.

        Where it stops it keeps its direction, until half of a corner's `width` after it sets off.
        """
        points = path(frames)
        distances = np.append(0.0, np.cumsum(length(np.diff(points, axis=0))))
        total = distances[-1]
        step = min(rounding, total / 200)

        def along(wanted: Floats) -> Floats:
            edge = np.clip(wanted, 0.0, total)
            a, b, c = (
                path(np.interp(edge + n * (edge - wanted), distances, frames)) for n in range(3)
            )
            return 3 * (a - b) + c  # beyond its ends, the parabola through three points

        behind, ahead = points - along(distances - step), along(distances + step) - points
        is_clear = np.minimum(length(behind), length(ahead)) > step / 2
        is_clear &= angle_between(behind, ahead) < _STRAIGHT
        starts, ends = true_runs(~is_clear).T
        stops = ends[((ends - starts) * (frames[1] - frames[0]) >= _STOP_FRAMES) & (starts > 0)]
        is_waiting = (
            _since(np.isin(np.arange(len(frames)), stops)) * np.diff(frames[:2]) < width / 2
        )
        is_clear &= ~is_waiting
        return cls(frames, points, held(ahead + behind, is_clear), distances, 0 * frames, False)

    @property
    def step(self) -> float:
        """The frames from one sample to the next."""
        return float(self.frames[1] - self.frames[0])

    @cached_property
    def bends(self) -> Floats:
        """The angle from each direction to the next."""
        return angle_between(self.tangents[:-1], self.tangents[1:])

    @cached_property
    def corners(self) -> Bools:
        """Which steps are too sharp to follow."""
        around = np.pad(self.bends, 2, "wrap" if self.is_closed else "reflect")
        stands_out = self.bends > _CONTRAST * np.maximum(around[:-4], around[4:]) + _LEAST_CORNER
        usual = blurred(self.bends[:, None], _SURROUNDINGS / self.step, 0.0)[:, 0]
        return np.asarray(stands_out | (self.bends > np.maximum(_FASTEST * self.step, 2 * usual)))

    def sharper_than(self, angle: float) -> Floats:
        """The frames of the corners that turn by more than `angle`."""
        starts, ends = true_runs(self.corners).T
        turns = angle_between(self.tangents[starts], self.tangents[ends])
        return np.asarray(self.frames[(starts + ends) // 2][turns > angle])

    def facing(self, roll: str, start: Floats, axes: tuple[Floats, Floats], width: float) -> Floats:
        """The orientations, whose `roll` is as in `looking_along`. Corners take `width` frames."""
        count = len(self.frames)
        order = np.arange(count)
        if self.is_closed and roll != "MINIMAL":
            # The roll is worked out from where it is surely upright, wherever the seam is.
            height = self.points[:, 2] / self.distances[-1] + np.abs(self.tangents[:, 2])
            order = (order + height[:-1].argmin()) % (count - 1)
        chords = np.diff(self.points, axis=0) * ~self.corners[:, None]
        chords, tangents, rows = _distinct(chords[order[:-1]], self.tangents[order])
        first = product(shortest_arc(turned(start, axes[0]), tangents[0]), start)
        poses = carry_frame(first, np.cumsum(np.vstack([np.zeros(3), chords]), axis=0), tangents)
        twist = (
            np.zeros(len(poses)) if roll == "MINIMAL" else _levelling(roll, poses, tangents, axes)
        )
        poses = product(poses, about(axes[0], twist))[rows]
        if self.is_closed:
            poses[order[:-1]] = _closed(poses, axes[0], np.diff(self.distances)[order[:-1]])[:-1]
            poses[-1] = poses[0]
        return self._rounded(poses, width)

    def banks(
        self, poses: Floats, axes: tuple[Floats, Floats], gravity: float, width: float
    ) -> Floats:
        """The roll of a coordinated turn. `gravity` is in units a frame, squared."""
        forward, right = turned(poses, axes[0]), turned(poses, np.cross(*axes))
        turning = dot(np.diff(forward, axis=0), right[:-1] + right[1:]) / 2
        angles = np.arctan(turning * np.diff(self.distances) / self.step**2 / gravity)
        angles = np.pad(angles, 1, "wrap" if self.is_closed else "edge")
        angles = (angles[:-1] + angles[1:])[:, None] / 2
        # The curvature jumps from one span of a curve to the next, and a body cannot.
        return blurred(angles, width / 2 / self.step, 0.0 if self.is_closed else None)[:, 0]

    def _rounded(self, poses: Floats, width: float) -> Floats:
        """With a continuous sign, and smoothed near the corners alone."""
        count, reach = len(poses), width / 2 / self.step
        marks = np.append(self.corners, False)
        if self.is_closed:
            poses, marks = (np.concatenate([e[:-1], e[:-1], e]) for e in (poses, marks))
        signs = np.where(dot(poses[:-1], poses[1:]) < 0, -1.0, 1.0)
        poses = poses * np.append(1.0, np.cumprod(signs))[:, None]
        if reach >= 1 and marks.any():
            far = np.clip(np.minimum(_since(marks), _since(marks[::-1])[::-1]) / reach - 1, 0, 1)
            poses = unit(lerp(blurred(poses, reach), poses, smoothstep(far)[:, None]))
        return poses[count - 1 : 2 * count - 1] if self.is_closed else poses


def held(directions: Floats, is_known: Bools) -> Floats:
    """Unit `directions`. An unknown one is the last that is known, or else the first."""
    return unit(directions[np.maximum(last_true(is_known), is_known.argmax())], (0.0, 1.0, 0.0))


def _distinct(chords: Floats, tangents: Floats) -> tuple[Floats, Floats, Ints]:
    """The steps that go anywhere, with a sideways look in each reversal, and each sample's row."""
    bends = angle_between(tangents[:-1], tangents[1:])
    counts = np.where(bends > _REVERSAL, 2, chords.any(axis=1) | (bends > 0))
    rows = np.append(0, np.cumsum(counts))
    new_chords, new = np.zeros((rows[-1], 3)), np.zeros((rows[-1] + 1, 3))
    new[rows], new_chords[rows[:-1][counts == 1]] = tangents, chords[counts == 1]
    before = tangents[:-1][counts == 2]
    left = unit(np.cross(UP, before), perpendicular(before))
    side = np.where(dot(left, tangents[1:][counts == 2]) < -1e-4, -1.0, 1.0)
    new[rows[1:][counts == 2] - 1] = side[:, None] * left
    return new_chords, new, rows


def _levelling(roll: str, carried: Floats, tangents: Floats, axes: tuple[Floats, Floats]) -> Floats:
    """The twist that levels the `carried` frames. "AUTO" goes through a loop upside down."""
    rows = np.arange(len(tangents), dtype=np.float64)
    level = looking_along(roll, between(rows, tangents), rows, carried[0], axes)(rows)
    twist = np.unwrap(twist_about(relative(carried, level), axes[0]))
    if roll == "LEVEL":
        return twist
    steep = np.minimum(true_runs(tilt_of(tangents) < _STEEP), len(rows) - 1)
    over = steep[np.abs(twist[steep[:, 1]] - twist[steep[:, 0]]) > _OVER_THE_TOP]
    done = -1
    for (first, _), (second, last) in pairwise(over):
        if first > done and tangents[first, 2] * tangents[second, 2] < 0:
            missing = wrapped(twist[last] - twist[first])
            share = smoothstep(np.linspace(0.0, 1.0, last - first))
            twist[first:last], done = twist[first] + missing * share, last
    return twist


def between(frames: Floats, rows: Floats) -> OverTime:
    """Unit `rows` that are close together, as a function of time."""
    return lambda at: unit(np.stack([np.interp(at, frames, each) for each in rows.T], axis=-1))


def _closed(poses: Floats, forward: Floats, steps: Floats) -> Floats:
    """With the twist that is left at the end of a closed way spread along it."""
    left = wrapped(twist_about(relative(poses[-1], poses[0]), forward))
    return product(poses, about(forward, left * np.append(0.0, np.cumsum(steps)) / steps.sum()))


def _since(marks: Bools) -> Floats:
    """For each sample, how many have passed since the last that is marked."""
    rows = np.arange(len(marks))
    return np.asarray(rows - np.maximum.accumulate(np.where(marks, rows, -np.inf)))
