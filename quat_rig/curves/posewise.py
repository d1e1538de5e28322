"""Gives each pose of a track other values, and takes its handles along."""

import numpy as np

from ..base.arrays import Floats
from ..scene.actions.edits import Edit
from ..scene.actions.modifiers import read_extrapolation
from ..scene.actions.tracks import Track
from .easing import check_negatable
from .insertion import insert_keys
from .key_times import KeyTimes
from .keys import Keys, KeyType, computed_handles, joined, map_values


def map_key_values(track: Track, poses: KeyTimes, factor: Floats, offset: Floats) -> Edit:
    """The edit to `factor * values + offset`, which are `(poses, channels)`.

    A channel that is not mapped alike all along gets a key on every pose. Blender places the
    automatic handles in the scope anew.
    """
    channels, automatic, extrapolation = [], [], read_extrapolation(track)
    repeats = next((each for each in extrapolation if each.cycles), None)
    for index, curve in enumerate(track.curves):
        scale, shift = factor[:, index], offset[:, index]
        keys = joined([curve.keys])
        uneven = bool(np.ptp(scale) or np.ptp(shift))
        changes = bool(shift.any() or ((scale != 1).any() and not curve.is_zero))
        if changes and (uneven or not len(keys)):
            keys = _on_every_pose(track, index, poses)
            if repeats and curve.is_flat:
                extrapolation[index] = repeats
        if changes:
            pose = poses.locate(keys)[0]
            check_negatable(keys, scale[pose])
            map_values(keys, scale[pose], shift[pose])
        channels.append(keys)
        automatic.append(computed_handles(keys) & poses.handles_in_scope(keys))
    return Edit(track, channels, extrapolation, automatic)


def _on_every_pose(track: Track, index: int, poses: KeyTimes) -> Keys:
    curve = track.curves[index]
    missing = poses.frames[poses.lacked_by(curve.keys)]
    keys = insert_keys(curve, missing)[0]
    # Without them, this channel would no longer change along with the others.
    keys["type"][np.isin(keys["co"][:, 0], missing)] = KeyType.BREAKDOWN
    return keys
