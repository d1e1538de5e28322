"""Replaces whole stretches of a track's keys with pieces that were fitted to samples."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Floats, as_stored
from ..base.limits import SAME_FRAME
from ..scene.actions.edits import Edit
from ..scene.actions.modifiers import all_repeating, shared_cycles
from ..scene.actions.tracks import Track
from .insertion import check_easing_kept, insert_keys
from .key_times import KeyTimes
from .keys import Curve, Keys, KeyType
from .replacement import Solution, splice


def restretched(
    track: Track, frames: Floats, fitted: Bools, solution: Solution, selected: Bools | None = None
) -> Edit:
    """The edit that keeps the keys on `frames`, and has `Keyframe`s between the `fitted` ones.

    The pieces are in order, and their segments are worked out here.
    """
    selected = np.zeros_like(fitted) if selected is None else selected
    poses, needed = KeyTimes(frames, selected, fitted, fitted, False), fitted | np.roll(fitted, 1)
    keys = [_thinned(curve, poses, needed) for curve in track.curves]
    segment = frames.searchsorted(solution.pieces.start + SAME_FRAME, "right") - 1
    pieces = replace(solution.pieces, segment=segment)
    solution = replace(solution, values=as_stored(solution.values), pieces=pieces)
    channels = splice(track, poses, fitted, keys, solution)
    for channel in channels:
        pose, on_pose = poses.locate(channel)
        within = (pose >= 0) & np.where(on_pose, needed[pose], fitted[pose])
        channel["type"][within & (channel["type"] == KeyType.GENERATED)] = KeyType.KEYFRAME
    return Edit(track, channels, all_repeating(track, shared_cycles(track)))


def _thinned(curve: Curve, poses: KeyTimes, needed: Bools) -> Keys:
    missing = needed & poses.lacked_by(curve.keys)
    keys, reshaped = insert_keys(curve, poses.frames[missing])
    pose, on_pose = poses.locate(keys)
    outside = (pose < 0) | ~poses.in_scope[pose]
    check_easing_kept(keys, reshaped & outside)
    return keys[on_pose | outside]
