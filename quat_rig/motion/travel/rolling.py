"""The turn of a ball or a wheel that goes along a path and does not slip."""

import numpy as np

from ...base.arrays import Floats, dot, length, lerp, ragged, unit
from ...base.limits import check_size
from ...core.kernels import IDENTITY, from_rotation_vector, product, running_products
from ..aiming import OverTime

# The most that one step of the integration turns, in radians. Its error is of the fifth order.
STRIDE = 0.1


def short_steps(path: OverTime, times: Floats, longest: float) -> Floats:
    """`times`, and enough others for no step along `path` to be much more than `longest`."""
    counts = np.maximum(np.ceil(length(np.diff(path(times), axis=0)) / longest), 1)
    check_size(float(counts.sum()), "samples")
    step, place = ragged(counts.astype(np.intp))
    return np.append(lerp(times[step], times[step + 1], place / counts[step]), times[-1])


def ball_turn(path: OverTime, steps: Floats, normal: Floats, radius: float) -> OverTime:
    """The rotation in the world since the first step, for `ω = cross(N, v) / r`."""

    def turn(start: Floats, end: Floats) -> Floats:
        first, second = np.cross(normal, np.diff(_thrice(path, start, end), axis=0)) / radius
        # Turns do not commute: a bend adds a twist as large as the area under its arc.
        return from_rotation_vector(first + second + 2 / 3 * np.cross(second, first))

    so_far = running_products(np.vstack([IDENTITY, turn(steps[:-1], steps[1:])]))

    def at(frames: Floats) -> Floats:
        last = np.maximum(steps.searchsorted(frames, "right") - 1, 0)
        return product(turn(steps[last], frames), so_far[last])

    return at


def wheel_angle(
    path: OverTime, axle: OverTime, steps: Floats, normal: Floats, radius: float
) -> OverTime:
    """The angle about the `axle` since the first step: the way along its heading, over `r`."""

    def angle(start: Floats, end: Floats) -> Floats:
        a, b, c = _thrice(path, start, end)
        ha, hb, hc = unit(np.cross(_thrice(axle, start, end), normal))
        # Richardson's rule on the trapezoids of the whole step and of its halves.
        halves, whole = dot(b - a, ha + hb) + dot(c - b, hb + hc), dot(c - a, ha + hc)
        return np.asarray((4 * halves - whole) / (6 * radius))

    so_far = np.append(0.0, np.cumsum(angle(steps[:-1], steps[1:])))

    def at(frames: Floats) -> Floats:
        last = np.maximum(steps.searchsorted(frames, "right") - 1, 0)
        return np.asarray(so_far[last] + angle(steps[last], frames))

    return at


def _thrice(function: OverTime, start: Floats, end: Floats) -> Floats:
    return np.stack([function(start), function((start + end) / 2), function(end)])
