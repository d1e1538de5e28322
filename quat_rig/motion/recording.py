"""Turns a motion that can only be measured frame by frame into a function of time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..base import progress
from ..base.arrays import Bools, Floats, dot, length, lerp, unit
from ..base.limits import least_spacing

_NODES = np.linspace(0.0, 1.0, 5)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
# A quartic through five samples misses by less than their fourth difference over this.
_DIFFERENCE_PER_ERROR = 8.0
# A fourth difference magnifies the float32 rounding of Blender's matrices to about this.
_NOISE = 64 * float(np.finfo(np.float32).eps)
# One of four steps that is this many times the median is a jump.
_JUMP = 5.0
# A frame that rounding has put this much before a jump is after it.
_SNAP = 1e-7


@dataclass(frozen=True)
class Recording:
    """Quartics between neighbouring frames. Each row is a quaternion, and then other values."""

    starts: Floats
    ends: Floats
    samples: Floats  # (n, 5, columns)
    jumps: Bools

    @classmethod
    def still(cls, frame: float, row: Floats) -> "Recording":
        """Of one frame alone."""
        start = np.array([frame], dtype=np.float64)
        return cls(start, start + 1, np.tile(row, (1, len(_NODES), 1)), np.zeros(1, dtype=bool))

    @property
    def times(self) -> Floats:
        """The frames that were measured."""
        return np.unique(lerp(self.starts[:, None], self.ends[:, None], _NODES))

    def at(self, frames: Floats) -> Floats:
        """The rows `(..., columns)` at `frames` `(...)`."""
        part = np.maximum(self.starts.searchsorted(frames + _SNAP, "right") - 1, 0)
        t = np.clip((frames - self.starts[part]) / (self.ends - self.starts)[part], 0.0, 1.0)
        t = np.where(self.jumps[part] & (t < 1 - _SNAP), 0.0, t)
        weights = t[..., None] ** np.arange(len(_NODES)) @ _TO_POWERS
        rows = np.einsum("...k,...kc->...c", weights, self.samples[part])
        rows[..., :4] = unit(rows[..., :4])
        return np.asarray(rows)


def record(measure: Callable[[float], Floats], frames: Floats, allowed: Floats) -> Recording:
    """Measure between `frames`, ever more finely until each column is known to within `allowed`."""
    known: dict[float, Floats] = {}
    starts, ends, done = frames[:-1], frames[1:], []
    while len(starts):
        times = lerp(starts[:, None], ends[:, None], _NODES)
        known |= {
            time: measure(time)
            for time in progress.through("Sampling", np.unique(times).tolist())
            if time not in known
        }
        samples = np.array([[known[time] for time in row] for row in times.tolist()])
        signs = np.where(dot(samples[:, 1:, :4], samples[:, :-1, :4]) < 0, -1.0, 1.0)
        samples[:, 1:, :4] *= np.cumprod(signs, axis=1)[..., None]

        slack = _DIFFERENCE_PER_ERROR * allowed + _NOISE * np.abs(samples).max(axis=(1, 2))[:, None]
        rough = (np.abs(np.diff(samples, 4, axis=1)[:, 0]) > slack).any(axis=1)
        split = rough & (ends - starts >= 2 * least_spacing(starts, ends))
        steps = length(np.diff(samples, axis=1) / allowed)
        jumps = rough & (steps.max(axis=1) > _JUMP * np.median(steps, axis=1))
        done.append((starts[~split], ends[~split], samples[~split], jumps[~split]))
        middles = times[split, 2].astype(np.float32).astype(np.float64)
        starts, ends = np.append(starts[split], middles), np.append(middles, ends[split])
    columns = [np.concatenate(column) for column in zip(*done, strict=True)]
    order = np.argsort(columns[0])
    return Recording(*(column[order] for column in columns))
