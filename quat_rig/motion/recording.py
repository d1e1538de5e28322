"""Turns what can only be measured frame by frame into a function of time."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..base.arrays import Bools, Floats, Ints, Table, as_stored, dot, length, lerp, unit
from ..base.limits import least_spacing
from ..fitting.modes import VECTOR, RotationMode
from ..fitting.problem import Anchors, BatchMotion
from .kinds import Motion

# The share of the tolerance that measuring may use up.
FOR_MEASURING = 0.2
_NODES = np.linspace(0.0, 1.0, 5)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_TO_SLOPES = np.vander(_NODES, 4, increasing=True) * np.arange(1, 5) @ _TO_POWERS[1:]
# A quartic through five samples misses by less than their fourth difference over this.
_DIFFERENCE_PER_ERROR = 8.0
# A fourth difference magnifies the float32 rounding of Blender's matrices to about this.
_NOISE = 64 * float(np.finfo(np.float32).eps)
# One of four steps that is this many times the median is a jump.
_JUMP = 5.0
# A frame that rounding has put this much before a jump is after it.
_SNAP = 1e-7
_SAMPLES_A_PART = 3
# Room for a top speed that lies between the samples.
_SPEED_MARGIN = 1.5


@dataclass(frozen=True)
class Recording(Table, Motion):
    """One quantity, as quartics between neighbouring frames. Four columns are a quaternion."""

    starts: Floats
    ends: Floats
    samples: Floats  # (n, 5, columns)
    jumps: Bools

    uncertainty = FOR_MEASURING

    @classmethod
    def still(cls, frame: float, row: Floats) -> "Recording":
        """The recording of one frame alone."""
        start = np.array([frame], dtype=np.float64)
        return cls(start, start + 1, np.tile(row, (1, len(_NODES), 1)), np.zeros(1, dtype=bool))

    @property
    def times(self) -> Floats:
        """The frames that were measured."""
        return np.unique(lerp(self.starts[:, None], self.ends[:, None], _NODES))

    @property
    def holds(self) -> Floats:
        """The pairs of frames `(n, 2)` between which it jumps."""
        return np.stack([self.starts, self.ends], axis=1)[self.jumps]

    @property
    def slopes(self) -> Floats:
        """The change a frame at each of the `samples`."""
        return np.asarray(_TO_SLOPES @ self.samples / (self.ends - self.starts)[:, None, None])

    def at(self, frames: Floats) -> Floats:
        """The rows `(..., columns)` at `frames` `(...)`."""
        part = np.maximum(self.starts.searchsorted(frames + _SNAP, "right") - 1, 0)
        return self._in_parts(part, frames)

    def _in_parts(self, part: Ints, frames: Floats) -> Floats:
        start = self.starts[part]
        t = np.clip((frames - start) / (self.ends[part] - start), 0.0, 1.0)
        t = np.where(self.jumps[part] & (t < 1 - _SNAP), 0.0, t)[..., None]
        rows = self._powers[-1].take(part, axis=0)
        for coefficients in self._powers[-2::-1]:
            rows = rows * t + coefficients.take(part, axis=0)
        return unit(rows) if rows.shape[-1] == 4 else np.asarray(rows)

    @cached_property
    def _powers(self) -> Floats:
        return np.ascontiguousarray((_TO_POWERS @ self.samples).swapaxes(0, 1))

    @property
    def kind(self) -> Hashable:
        return int(self.samples.shape[-1])

    @classmethod
    def batch(cls, motions: Sequence[Self], anchors: Anchors, mode: RotationMode) -> BatchMotion:
        every, track, sizes = cls.joined(motions), anchors.track, list(map(len, motions))
        firsts, part_track = np.cumsum([0, *sizes]), np.repeat(np.arange(len(sizes)), sizes)
        # Complex numbers sort by track, and then by frame.
        places, ends = part_track + 1j * every.starts, anchors.frames[anchors.following]

        def part_at(own: Ints, frames: Floats) -> Ints:
            found = places.searchsorted(own + 1j * (frames + _SNAP), "right") - 1
            return np.asarray(np.maximum(found, firsts[own]))

        def sample(segment: Ints, fraction: Floats) -> Floats:
            frames = lerp(anchors.frames[segment, None], ends[segment, None], fraction)
            return every._in_parts(part_at(track[segment, None], frames), frames)

        def detail(segment: Ints, start: Floats, end: Floats) -> Floats:
            parts = part_at(track[segment], end) - part_at(track[segment], start) + 1.0
            return np.asarray(_SAMPLES_A_PART * parts)

        first_part, turn = part_at(track, anchors.frames), np.zeros(len(anchors))
        if mode != VECTOR:
            steps = 2 * length(np.diff(every.samples, axis=1)).max(axis=1) * ~every.jumps
            speeds = _SPEED_MARGIN * steps * (len(_NODES) - 1) / (every.ends - every.starts)
            top = np.maximum(np.maximum.reduceat(speeds, first_part), speeds[part_at(track, ends)])
            turn = top * anchors.durations
        return BatchMotion(sample, turn, every._in_parts(first_part, anchors.frames), detail=detail)


def record(
    measure: Callable[[Floats], list[Floats]], grids: list[Floats], allowed: list[float]
) -> list[Recording]:
    """Measure several quantities, ever more finely until each is known to within its `allowed`.

    Each starts with the parts between the frames of its grid. `measure` gives all of them as
    rows `(n, columns)`, and is asked for no frame twice.
    """
    waiting = [(grid[:-1], grid[1:]) for grid in grids]
    done: list[list[Recording]] = [[] for _ in grids]
    known, rows = np.zeros(0), list[Floats]()
    while any(len(starts) for starts, _ in waiting):
        nodes = [lerp(starts[:, None], ends[:, None], _NODES) for starts, ends in waiting]
        if len(new := np.setdiff1d(np.concatenate(nodes), known)):
            found = measure(new)
            rows = list(map(np.concatenate, zip(rows, found, strict=True))) if rows else found
            known = np.append(known, new)
        order = known.argsort()
        for index, (starts, ends) in enumerate(waiting):
            if len(starts):
                samples = rows[index][order[known.searchsorted(nodes[index], sorter=order)]]
                parts, split = _judged(starts, ends, samples, allowed[index])
                done[index].append(parts[~split])
                middles = as_stored(nodes[index][split, 2])
                waiting[index] = np.append(starts[split], middles), np.append(middles, ends[split])
    return [each[each.starts.argsort()] for each in map(Recording.joined, done)]


def _judged(
    starts: Floats, ends: Floats, samples: Floats, allowed: float
) -> tuple[Recording, Bools]:
    """These parts, and which of them must be halved."""
    if samples.shape[-1] == 4:
        signs = np.where(dot(samples[:, 1:], samples[:, :-1]) < 0, -1.0, 1.0)
        samples[:, 1:] *= np.cumprod(signs, axis=1)[..., None]
    slack = _DIFFERENCE_PER_ERROR * allowed + _NOISE * np.abs(samples).max(axis=(1, 2), initial=1.0)
    rough = np.abs(np.diff(samples, 4, axis=1)).max(axis=(1, 2)) > slack
    steps, jumps = length(np.diff(samples[rough], axis=1)), rough.copy()
    jumps[rough] = steps.max(axis=1) > _JUMP * np.sort(steps, axis=1)[:, 1:3].mean(axis=1)
    split = rough & (ends - starts >= 2 * least_spacing(starts, ends))
    return Recording(starts, ends, samples, jumps), split
