"""Merges the fitter's pieces into a track's keys, and leaves the rest of each curve playing."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Floats
from ..fitting.problem import BezierSpans
from ..scene.actions.tracks import Track
from .easing import check_negatable
from .key_times import KeyTimes
from .keys import (
    SELECTION,
    Curve,
    Handle,
    Interpolation,
    Keys,
    KeyType,
    generated_keys,
    map_values,
    set_handles,
)
from .playback import outer_slopes

# A channel that stays this close to its static value needs no curve.
_STILL = 1e-7


@dataclass(frozen=True)
class Solution:
    """The fitter's answer for one track. Segments are numbered from the track's first anchor."""

    values: Floats  # at each anchor
    sign: Floats  # with `offset`, takes the old curve from each anchor on to the new branch
    offset: Floats
    pieces: BezierSpans

    @property
    def changes_branch(self) -> bool:
        """Whether any key gets other values for the same rotation."""
        return bool((self.sign != 1).any() or self.offset.any())


def splice(
    track: Track, poses: KeyTimes, fitted: Bools, prepared: list[Keys], solution: Solution
) -> list[Keys]:
    """The new keys of each channel. A missing channel that need not move stays without.

    `prepared` has a key on both ends of each `fitted` segment, and none between.
    """
    spliced = []
    for channel, old in enumerate(track.curves):
        keys = _splice_channel(prepared[channel].copy(), poses, fitted, solution, channel)
        if old.extrapolates and len(solution.pieces):
            before, after = outer_slopes(old)
            _keep_outer_slopes(keys, old, before, after * solution.sign[-1, channel])
        unused = not len(old.keys) and Curve(keys).stays_near(old.static, _STILL)
        spliced.append(old.keys if unused else keys)
    return spliced


def _splice_channel(
    keys: Keys, poses: KeyTimes, fitted: Bools, solution: Solution, channel: int
) -> Keys:
    pieces = solution.pieces
    if not len(pieces):
        return keys
    pose, on_pose = poses.locate(keys)
    if solution.changes_branch:
        source = np.maximum(pose, 0)
        check_negatable(keys, np.where(fitted[source], 1.0, solution.sign[source, channel]))
        map_values(keys, solution.sign[source, channel], solution.offset[source, channel])
        # Without its filled-in keys this channel would no longer change branch with the others.
        keys["type"][on_pose & (keys["type"] == KeyType.GENERATED)] = KeyType.BREAKDOWN

    touched = np.flatnonzero(on_pose & (fitted | np.roll(fitted, 1))[pose])
    points = np.stack([poses.frames, solution.values[:, channel]], axis=1)[pose[touched]]
    shift = points.astype(np.float32) - keys["co"][touched]
    keys["co"][touched] = points
    for side in ("left", "right"):
        keys[f"handle_{side}"][touched] += shift
        keys[f"handle_{side}_type"][touched] = Handle.FREE

    inner = pieces.start > poses.frames[pieces.segment]
    if inner.any():
        added = generated_keys(pieces.start[inner], pieces.values[inner, 0, channel])
        for field in SELECTION:
            added[field] = (poses.selected[:-1] & poses.selected[1:])[pieces.segment[inner]]
        keys = np.insert(keys, keys["co"][:, 0].searchsorted(pieces.start[inner]), added)
    span = keys["co"][:, 0].searchsorted(pieces.start)
    set_handles(keys, span, np.stack([pieces.frames, pieces.values[..., channel]], axis=-1))
    kinds = keys["interpolation"]
    kinds[span] = np.where(pieces.linear, Interpolation.LINEAR, Interpolation.BEZIER)
    # The last key governs nothing yet, but a key set after it takes on its interpolation.
    if span[-1] + 2 == len(keys) and kinds[-1] != Interpolation.CONSTANT:
        kinds[-1] = kinds[-2]
    return keys


def _keep_outer_slopes(keys: Keys, old: Curve, before: float, after: float) -> None:
    """Keep linear extrapolation as it was, by the outer handles of Bézier end keys."""

    def differs(end: int, slope: float) -> bool:
        now = outer_slopes(replace(old, keys=keys))[end]
        return not np.isclose(now, slope, rtol=1e-5, atol=1e-9)

    for end, side, run, slope in ((0, "left", -1.0, before), (-1, "right", 1.0, after)):
        if differs(end, slope):
            keys["interpolation"][end] = Interpolation.BEZIER
            keys[f"handle_{side}_type"][end] = Handle.FREE
        if differs(end, slope):
            # A long handle keeps its slope when it is rounded to float32.
            run *= max(float(keys["co"][-1, 0] - keys["co"][0, 0]) / 3, 1.0)
            keys[f"handle_{side}"][end] = keys["co"][end] + np.array([run, run * slope])
