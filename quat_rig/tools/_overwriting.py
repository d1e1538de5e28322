"""Replaces one stretch of a track with a new motion."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints, as_stored
from ..base.errors import UneditableError
from ..base.limits import SAME_FRAME
from ..base.words import listed
from ..curves.insertion import check_easing_kept, insert_keys
from ..curves.keys import Curve, Interpolation, KeyType, frames_of
from ..curves.ranges import anchor
from ..curves.replacement import Solution, splice
from ..fitting.modes import RotationMode
from ..fitting.problem import Motion
from ..fitting.routes import unwrap
from ..fitting.shortfall import shortfall
from ..fitting.subdivision import fit
from ..scene.actions.edits import Edit
from ..scene.actions.modifiers import all_repeating, shared_cycles
from ..scene.actions.scope import Scope
from ..scene.actions.tracks import Track

# Within this many radians of gimbal lock, a key keeps its own split of the angles.
_ON_POLE = 1e-6


@dataclass(frozen=True)
class Path:
    """A pose as a function of the fraction of the stretch."""

    pose: Callable[[Floats], Floats]
    mode: RotationMode
    start_values: Floats
    turn: float  # as `Motion.turn`, for the whole stretch
    rests: tuple[bool, bool] = (False, False)
    reach: float = 1.0
    detail: float = 0.0  # as `Motion.detail`, for the whole stretch
    holds: tuple[tuple[float, float], ...] = ()  # frames between which it jumps


@dataclass(frozen=True)
class Overwritten:
    """The edit, and what the user should know about it."""

    edit: Edit
    worst_error: float
    warnings: list[str]


def overwrite(
    track: Track, path: Path, frames: tuple[float, float], tolerance: float
) -> Overwritten:
    """Make `track` follow `path` between two frames of the scene.

    The animator's keys in between keep their frames and types. Later keys keep their poses.
    """
    start, end = frames
    keyed = np.concatenate([curve.frames for curve in track.curves])
    if shared_cycles(track) and len(keyed) and not keyed.min() <= start < end <= keyed.max():
        raise UneditableError(
            "its Cycles modifier would repeat another range; remove it, or keep within its keys"
        )
    holds = as_stored(np.reshape(path.holds, (-1, 2)))
    cleared = replace(
        track, curves=[_with_holds(_cleared(curve, start, end), holds) for curve in track.curves]
    )
    anchored = anchor(cleared, Scope("PREVIEW", *frames), path.mode)

    anchors = anchored.anchors
    share = np.clip((anchors.frames - start) / (end - start), 0.0, 1.0)
    inside = np.flatnonzero(anchored.poses.inside)
    values = anchors.values.copy()
    values[inside] = path.mode.nearest(path.pose(share[inside]), values[inside], _ON_POLE)
    first = inside[0]
    # Earlier keys lead up to the very values that are there, whatever their length.
    start_values = path.start_values if first else path.mode.tidy(path.start_values)
    sign, offset = path.mode.equivalence(start_values, anchors.values[first])
    values[first] = sign * start_values + offset
    anchors = replace(anchors, values=as_stored(values))

    def sample(segment: Ints, t: Floats) -> Floats:
        return path.pose(share[segment, None] + t * (share[segment + 1] - share[segment])[:, None])

    turn, reach = path.turn * np.diff(share, append=1.0), np.full(len(share), path.reach)
    detail = path.detail * np.diff(share, append=1.0)
    route = unwrap(
        Motion(sample, turn, rests=path.rests, reach=reach, detail=detail),
        anchors,
        path.mode,
        tolerance,
    )
    pieces = fit(route, keep_turns=True)
    solution = Solution(route.anchors.values, route.sign, route.offset, pieces)
    channels = splice(cleared, anchored.poses, anchors.fitted, anchored.keys, solution)
    for keys in channels:
        added = (
            (keys["type"] == KeyType.GENERATED)
            & (frames_of(keys) > start)
            & (frames_of(keys) < end)
        )
        keys["type"][added] = KeyType.BREAKDOWN

    warnings = list(filter(None, [shortfall(route, pieces)]))
    if len(own := np.setdiff1d(anchors.frames[inside[1:-1]], holds)):
        warnings.append(f"its keys on frame {listed(own)} now follow the new motion")
    edit = Edit(track, channels, all_repeating(track, anchored.cycles))
    return Overwritten(edit, float(pieces.error.max(initial=0.0)), warnings)


def _cleared(curve: Curve, start: float, end: float) -> Curve:
    """`curve` with keys on both frames, and between them no holds and only the animator's keys."""
    ends = np.array([start, end])
    missing = ends[~(np.abs(curve.frames[:, None] - ends) <= SAME_FRAME).any(axis=0)]
    keys, reshaped = insert_keys(curve, missing)
    frames = frames_of(keys)
    check_easing_kept(keys, reshaped & (frames < start - SAME_FRAME))
    on_end = (np.abs(frames[:, None] - ends) <= SAME_FRAME).any(axis=1)
    keys["type"][on_end & (keys["type"] == KeyType.GENERATED)] = KeyType.KEYFRAME
    keys["interpolation"][(frames > start - SAME_FRAME) & (frames < end - SAME_FRAME)] = (
        Interpolation.BEZIER
    )
    made = np.isin(keys["type"], (KeyType.GENERATED, KeyType.BREAKDOWN))
    return replace(curve, keys=keys[~(made & ~on_end & (frames > start) & (frames < end))])


def _with_holds(curve: Curve, holds: Floats) -> Curve:
    missing = np.setdiff1d(holds, curve.frames)
    keys = insert_keys(curve, missing)[0]
    keys["type"][np.isin(frames_of(keys), missing)] = KeyType.BREAKDOWN
    keys["interpolation"][np.isin(frames_of(keys), holds[:, 0])] = Interpolation.CONSTANT
    return replace(curve, keys=keys)
