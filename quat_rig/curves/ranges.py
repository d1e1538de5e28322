"""Turns a track into the fitter's input: its poses, and which segments are to be fitted."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools
from ..fitting.modes import RotationMode
from ..fitting.problem import Anchors, Waypoints
from ..scene.actions.modifiers import shared_cycles
from ..scene.actions.scope import Scope
from ..scene.actions.tracks import Track
from .extrapolation import Cycles
from .insertion import check_easing_kept, insert_keys
from .key_times import KeyTimes
from .keys import Curve, Interpolation, Keys, KeyType
from .playback import check_nonzero, outer_slopes, values_at


@dataclass(frozen=True)
class Anchored:
    """A track made ready for new keys."""

    track: Track
    poses: KeyTimes
    anchors: Anchors
    earlier: Waypoints  # all its present keys, generated ones too
    keys: list[Keys]  # without stale generated keys, and with every key that the fit needs
    part_held: Bools  # segments in the scope where some channels hold and others move
    cycles: Cycles | None


def anchor(track: Track, scope: Scope, mode: RotationMode) -> Anchored:
    """Fit every segment in `scope`, except where a `CONSTANT` key holds."""
    poses, cycles = scope.poses(track), shared_cycles(track)
    values = values_at(track.curves, poses.frames)
    constant = np.stack([_is_constant(curve, poses) for curve in track.curves], axis=1)
    still = values == np.roll(values, -1, axis=0)
    has_hold = constant.any(axis=1)
    held = has_hold & (constant | still).all(axis=1)
    fitted = poses.in_scope & ~has_hold

    touched = fitted | np.roll(fitted, 1)
    kept = ~fitted & ~held
    rigid = np.concatenate([[False], kept[:-1]]) | np.concatenate([kept[:-1], [False]])
    rigid[[0, -1]] |= np.any([outer_slopes(curve) for curve in track.curves], axis=0)
    check_nonzero(mode, poses.frames[touched], values[touched])
    values = np.where((touched & ~rigid)[:, None], mode.tidy(values), values)
    first = np.arange(len(values)) == 0
    anchors = Anchors(poses.frames, values, first, fitted, held, rigid)

    needed = touched.copy()
    if cycles and fitted.any():
        needed[[0, -1]] = True
    redone = poses.in_scope & (fitted | held)
    keys = [_prepared(curve, poses, needed, fitted, redone) for curve in track.curves]
    part_held = poses.in_scope & has_hold & ~held
    return Anchored(
        track, poses, anchors, _waypoints(track, anchors, mode), keys, part_held, cycles
    )


def _is_constant(curve: Curve, poses: KeyTimes) -> Bools:
    """Whether a `CONSTANT` key governs the start of each segment. A last key governs nothing."""
    constant = curve.keys["interpolation"] == Interpolation.CONSTANT
    if not constant[:-1].any():
        return np.zeros(len(poses.frames), dtype=bool)
    constant[-1] = False
    pose, on_pose = poses.locate(curve.keys)
    governs_from = pose + ~on_pose
    return np.asarray(
        constant[governs_from.searchsorted(np.arange(len(poses.frames)), "right") - 1]
    )


def _prepared(curve: Curve, poses: KeyTimes, needed: Bools, fitted: Bools, redone: Bools) -> Keys:
    """The keys of one channel, with one on each `needed` pose and no stale generated ones."""
    keys, reshaped = insert_keys(curve, poses.frames[needed & poses.lacked_by(curve.keys)])
    pose, on_pose = poses.locate(keys)
    check_easing_kept(keys, reshaped & ~fitted[pose])
    stale = (keys["type"] == KeyType.GENERATED) & ~on_pose & poses.covers(redone, pose)
    return keys[~stale] if stale.any() else keys


def _waypoints(track: Track, anchors: Anchors, mode: RotationMode) -> Waypoints:
    """The values at every key of the segments that hold generated keys."""
    generated = [curve.frames[curve.keys["type"] == KeyType.GENERATED] for curve in track.curves]
    frames = np.unique(np.concatenate(generated)) if mode.counts_turns else np.zeros(0)
    frames = frames[(frames > anchors.frames[0]) & (frames < anchors.frames[-1])]
    if not len(frames):
        return Waypoints(np.zeros(0, np.intp), frames, anchors.values[:0])
    frames = np.setdiff1d(frames, anchors.frames)
    inner = anchors.frames.searchsorted(frames) - 1
    holding = np.unique(inner)
    segment = np.concatenate([inner, holding, holding])
    frames = np.concatenate([frames, anchors.frames[holding], anchors.frames[holding + 1]])
    fraction = (frames - anchors.frames[segment]) / anchors.spans[segment]
    return Waypoints(segment, fraction, values_at(track.curves, frames))[
        np.lexsort((frames, segment))
    ]
