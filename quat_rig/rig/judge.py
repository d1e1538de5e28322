"""Compares what plays with what was wanted, and finds the worst error with its joint and time."""

from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from ..base.arrays import Bools, Floats, Ints, blocks, lerp
from ..base.limits import least_spacing
from ..base.tolerance import Bounds, Deviation
from .gaps import SPACES, UNITS, gaps
from .skeleton import Matrices, Skeleton

# Gives the world matrices on some frames, which are in order.
Playing = Callable[[Floats], Matrices]

# Poses of joints that are looked at in one go. More would take memory, and gain no speed.
_POSES_A_WINDOW = 120_000
# Beyond this many, steps are only halved: there are then so many peaks that the worst shows.
_MOST_QUARTERED = 30_000
_PEAKS_FOLLOWED = 12
_ZOOM = np.linspace(0.0, 1.0, 9)[1:-1]
_PARABOLA = np.vander([0.15, 0.33, 0.67, 0.85], 3) @ np.linalg.inv(np.vander([0, 0.5, 1]))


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
    middles: Floats | None = None,
) -> list[Deviation]:
    """The worst angle and distance in the world, and with a camera the worst shift in pixels.

    Args:
        frames: in order. From one to the next, both motions should be smooth.
        clip: its name, or for a `Reel` the function that locates a time.
        joints: those that count, if not all.
        between: whether to look between the `frames` too, ever more closely where it is worst.
        middles: otherwise, the frames round which the error is a parabola up to the next ones.
    """

    def measure(times: Floats, middles: Floats | None = None) -> Iterator[tuple[Floats, Floats]]:
        """Some times, and on each the worst errors and the joints that have them `(2, 3, n)`."""
        for some in (
            times[rows] for rows in blocks(len(times), 3 + _POSES_A_WINDOW // len(skeleton))
        ):
            both = wanted(some), played(some)
            yield some, (worst := _worst(skeleton, both, joints, len(some)))
            if middles is not None and len(
                rows := _highest_middles(np.isin(some, middles), worst[0])
            ):
                inside = tuple(
                    [_inside(e, rows) if e.ndim > 2 else e for e in side] for side in both
                )
                yield (
                    _inside(some, rows),
                    _worst(skeleton, inside, joints, len(rows) * len(_PARABOLA)),
                )

    is_small = len(frames) * len(skeleton) <= _MOST_QUARTERED
    found = list(
        measure(divided_steps(frames, 4 if is_small else 2))
        if between
        else measure(frames, middles)
    )
    times, (errors, where) = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
    if between and len(closer := _around_peaks(times, errors)):
        found += measure(closer)
        times, (errors, where) = (
            np.concatenate(each, axis=-1) for each in zip(*found, strict=True)
        )
    deviations = []
    for number, unit in enumerate(UNITS if skeleton.lenses else UNITS[:2]):
        time = float(times[row := errors[number].argmax()])
        name, frame = (clip, time) if isinstance(clip, str) else clip(time)
        place = skeleton.names[int(where[number, row])], name, round(frame, 3), SPACES[number]
        deviations.append(Deviation(unit, float(errors[number, row]), bounds[number], *place))
    return deviations


def _worst(
    skeleton: Skeleton, both: Sequence[Matrices], joints: Collection[int] | None, count: int
) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        errors = np.nan_to_num(gaps(skeleton, both[0], both[1], joints), posinf=0.0)
    return np.broadcast_to([errors.max(axis=1), errors.argmax(axis=1)], (2, len(UNITS), count))


def _highest_middles(is_middle: Bools, errors: Floats) -> Ints:
    rows = 1 + np.flatnonzero(is_middle[1:-1])
    heights = errors[:, rows + np.arange(-1, 2)[:, None]].max(axis=1)
    return np.unique(rows[np.argsort(-heights[errors.any(axis=1)])[:, : 2 * _PEAKS_FOLLOWED]])


def _inside(values: Floats, rows: Ints) -> Floats:
    """`values` at some places on the parabola round each of `rows`."""
    found = np.tensordot(_PARABOLA, values[rows + np.arange(-1, 2)[:, None]], 1)
    return found.reshape(-1, *values.shape[1:])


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
