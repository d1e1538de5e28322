"""Compares what plays with what was wanted, and finds the worst error with its joint and time."""

from collections.abc import Callable, Collection

import numpy as np

from ..base.arrays import Floats, blocks, lerp
from ..base.limits import least_spacing
from ..base.tolerance import Bounds, Deviation
from .gaps import SPACES, UNITS, gaps
from .skeleton import Matrices, Skeleton

# Gives the world matrices on some frames, which are in order.
Playing = Callable[[Floats], Matrices]

# Poses of joints that are looked at in one go. More would take memory, and gain no speed.
_POSES_A_WINDOW = 250_000
# Beyond this many, steps are only halved: there are then so many peaks that the worst shows.
_MOST_QUARTERED = 30_000
_PEAKS_FOLLOWED = 12
_ZOOM = np.linspace(0.0, 1.0, 9)[1:-1]


def compare(
    skeleton: Skeleton,
    wanted: Playing,
    played: Playing,
    frames: Floats,
    bounds: Bounds,
    clip: str | Callable[[float], tuple[str, float]] = "",
    *,
    joints: Collection[int] | None = None,
    between: bool = True,
) -> list[Deviation]:
    """The worst angle and distance in the world, and with a camera the worst shift in pixels.

    Args:
        frames: in order. From one to the next, both motions should be smooth.
        clip: its name, or for a `Reel` the function that locates a time.
        joints: those that count, if not all.
        between: whether to look between the `frames` too, ever more closely where it is worst.
    """

    def measure(times: Floats) -> tuple[Floats, Floats]:
        """On each time, the worst errors `(3, n)` and the joints that have them."""
        found = []
        for some in blocks(len(times), 1 + _POSES_A_WINDOW // len(skeleton)):
            with np.errstate(invalid="ignore", over="ignore"):
                errors = gaps(skeleton, wanted(times[some]), played(times[some]), joints)
            errors = np.nan_to_num(errors, posinf=0.0)
            both = np.array([errors.max(axis=1), errors.argmax(axis=1)])
            found.append(np.broadcast_to(both, (2, len(UNITS), len(times[some]))))
        worst, where = np.concatenate(found, axis=-1)
        return worst, where

    is_small = len(frames) * len(skeleton) <= _MOST_QUARTERED
    times = divided_steps(frames, 4 if is_small else 2) if between else frames
    errors, where = measure(times)
    if between and len(closer := _around_peaks(times, errors)):
        times = np.append(times, closer)
        errors, where = map(np.hstack, zip((errors, where), measure(closer), strict=True))
    deviations = []
    for number, unit in enumerate(UNITS if skeleton.lenses else UNITS[:2]):
        time = float(times[row := errors[number].argmax()])
        name, frame = (clip, time) if isinstance(clip, str) else clip(time)
        place = skeleton.names[int(where[number, row])], name, round(frame, 3), SPACES[number]
        deviations.append(Deviation(unit, float(errors[number, row]), bounds[number], *place))
    return deviations


def divided_steps(frames: Floats, parts: int) -> Floats:
    """`frames`, with each step in equal `parts`. One too short for a key inside it stays whole."""
    start, end = frames[:-1], frames[1:]
    is_long = end - start > 1.5 * least_spacing(start, end)
    inner = lerp(start[is_long, None], end[is_long, None], np.arange(1, parts) / parts)
    return np.union1d(frames, inner)


def _around_peaks(times: Floats, errors: Floats) -> Floats:
    highest = np.argsort(-errors, axis=1)[errors.any(axis=1), :_PEAKS_FOLLOWED]
    steps = np.unique(np.add.outer(highest, [-1, 0]))
    steps = steps[(steps >= 0) & (steps < len(times) - 1)]
    start, end = times[steps], times[steps + 1]
    is_long = end - start > 1.5 * least_spacing(start, end)
    return lerp(start[is_long, None], end[is_long, None], _ZOOM).ravel()
