"""Orientations that look along given directions."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, dot, length, lerp, smoothstep, true_runs, unit, wrapped
from ..core.conversions import from_matrix, shortest_arc
from ..core.kernels import about, conjugate, product, relative, running_products, twist_about
from ..core.sandwiches import rotate_vectors

UP = np.array([0.0, 0.0, 1.0])

# Closer to the vertical than this sine, a direction has no horizon of its own.
_VERTICAL = 1e-9
# Within this angle of the vertical, a level horizon turns about four times as fast as the
# direction, or faster.
_NEAR_VERTICAL = np.radians(15.0)
# After such a pass, the horizon is level again by this angle from the vertical.
_LEVEL_AGAIN = np.radians(45.0)
# A direction that stays within this angle of the vertical leans only by float32 rounding.
_ROUNDING = 1e-4
_STEPS_A_SAMPLE = 4

# Rows of vectors, or of quaternions, as a function of time.
OverTime = Callable[[Floats], Floats]


def looking_along(
    roll: str,
    direction: OverTime,
    times: Floats,
    start: Floats,
    axes: tuple[Floats, Floats],
    cuts: Floats | None = None,
) -> OverTime:
    """The orientation whose forward axis follows `direction`, which is smooth between `times`.

    Args:
        roll: "MINIMAL" never twists, "LEVEL" keeps the horizon, and "AUTO" keeps it except on the
            way past the vertical.
        start: the orientation before, which "MINIMAL" goes on from.
        axes: its own forward and up, of length 1 and at right angles.
        cuts: the times at which the direction jumps.
    """
    between = np.linspace(0.0, 1.0, _STEPS_A_SAMPLE, endpoint=False)
    steps = np.append(lerp(times[:-1, None], times[1:, None], between), times[-1])
    if roll == "MINIMAL":
        return carried_along(start, axes[0], steps, direction)
    passes = []
    if roll == "AUTO":
        for shot in filter(len, np.split(steps, steps.searchsorted([] if cuts is None else cuts))):
            passes += [
                (shot[some], _past_vertical(direction, shot[some], start, axes, is_level))
                for some, is_level in _passes(tilt_of(direction(shot)))
            ]

    def orientation(at: Floats) -> Floats:
        poses = levelled(direction(at), *axes, start)
        for own, carried in passes:
            inside = (at >= own[0]) & (at <= own[-1])
            if inside.any():
                poses[inside] = carried(at[inside])
        return poses

    return orientation


def angle_between(first: Floats, second: Floats) -> Floats:
    """The angle between vectors of any length."""
    return np.asarray(np.arctan2(length(np.cross(first, second)), dot(first, second)))


def tilt_of(directions: Floats) -> Floats:
    """The angle from the vertical, up or down."""
    return np.asarray(np.arctan2(length(directions[..., :2]), np.abs(directions[..., 2])))


def largest_roll(
    poses: Floats, axes: tuple[Floats, Floats], shots: NDArray[np.intp]
) -> tuple[float, int]:
    """The most that the horizon rolls within a shot, and in which of `poses`.

    `shots` numbers the shot of each pose, in order. A view near the vertical has no horizon.
    """
    own = np.stack([*axes, np.cross(*axes)])
    forward, up, right = own @ rotate_vectors(conjugate(poses), UP).T  # the height of each
    rows = np.flatnonzero(np.abs(forward) < np.cos(_NEAR_VERTICAL))
    if not len(rows):
        return 0.0, 0
    rolls = np.arctan2(right[rows], up[rows])
    gained = np.abs(wrapped(rolls - rolls[shots[rows].searchsorted(shots[rows])]))
    return float(gained.max()), int(rows[gained.argmax()])


def _passes(tilts: Floats) -> Iterator[tuple[slice, tuple[bool, bool]]]:
    """Each way in to the vertical and out again, and whether each of its ends is to be level."""
    is_near, steps = tilts < _NEAR_VERTICAL, np.diff(tilts)
    is_steep = np.maximum(tilts[:-1], tilts[1:]) < _LEVEL_AGAIN
    not_in = np.append(-1, np.flatnonzero(~is_steep | (steps >= 0)))
    not_out = np.append(np.flatnonzero(~is_steep | (steps <= 0)), len(steps))
    for near, after in true_runs(is_near):
        first = not_in[not_in.searchsorted(max(near - 1, 0)) - 1] + 1
        last = not_out[not_out.searchsorted(min(after, len(steps)))]
        own = tilts[first : last + 1]
        # A steep orbit keeps its distance from the vertical, and can stay level.
        if last > first and (own.min() <= own.max() / 2 or own.max() < _ROUNDING):
            yield slice(first, last + 1), (not is_near[first], not is_near[last])


def _past_vertical(
    direction: OverTime,
    times: Floats,
    start: Floats,
    axes: tuple[Floats, Floats],
    is_level: tuple[bool, bool],
) -> OverTime:
    """One pass. It drops the whirl of the level horizon, and eases in what is then missing."""
    known, forward = direction(times), axes[0]
    level, tilts = levelled(known, *axes, start), tilt_of(known)
    if tilts.max() < _ROUNDING:
        return carried_along(start, forward, times, direction)
    carried = carried_along(level[0], forward, times, direction)
    wanted = twist_about(relative(carried(times), level), forward)
    ends = np.array([0, -1])[list(is_level)]
    # The level horizon's own pace fades in towards a level end, so that there is no jolt.
    fade = smoothstep(np.minimum(tilts[:-1], tilts[1:]) / tilts[ends].min(initial=np.inf))
    twist = np.append(0.0, np.cumsum(fade * wrapped(np.diff(wanted))))
    anchor = ends[0] if len(ends) else np.argmax(tilts >= tilts.max() / 2)
    twist += wanted[anchor] - twist[anchor]
    if len(ends) == 2:
        twist += wrapped(wanted[-1] - twist[-1]) * smoothstep((times - times[0]) / np.ptp(times))
    return lambda at: product(carried(at), about(forward, np.interp(at, times, twist)))


def carried_along(start: Floats, forward: Floats, times: Floats, direction: OverTime) -> OverTime:
    """From `start`, the orientation whose `forward` axis follows `direction` without a twist.

    The twist is carried by shortest arcs between `times`, which must be close together.
    """
    known = direction(times)
    turns = shortest_arc(np.vstack([rotate_vectors(start, forward), known[:-1]]), known)
    poses = unit(product(running_products(turns), start))

    def orientation(at: Floats) -> Floats:
        last = np.maximum(times.searchsorted(at, "right") - 1, 0)
        return product(shortest_arc(known[last], direction(at)), poses[last])

    return orientation


def levelled(directions: Floats, forward: Floats, up: Floats, fallback: Floats) -> Floats:
    """Orientations with `forward` along `directions` and `up` as high as it can be.

    Straight up or down, the right-hand side is that of the orientation `fallback`.
    """
    own_right = np.cross(forward, up)
    right = np.cross(unit(directions), UP)
    spare = unit(rotate_vectors(fallback, own_right) * (1, 1, 0), (1.0, 0.0, 0.0))
    right = np.where(length(right)[..., None] > _VERTICAL, unit(right), spare)
    world = np.stack([right, unit(directions), np.cross(right, unit(directions))], axis=-1)
    return from_matrix(world @ np.stack([own_right, forward, up]))
