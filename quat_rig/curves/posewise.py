"""Gives each pose of a track other values, and takes its handles along."""

import numpy as np

from ..base.arrays import Floats
from ..scene.actions.edits import Edit
from ..scene.actions.modifiers import beyond_keys
from ..scene.actions.tracks import Track
from .easing import check_negatable
from .insertion import with_keys_at
from .key_times import Poses
from .keys import Keys, KeyType, computed_handles, joined, map_values


def map_poses(track: Track, poses: Poses, factor: Floats, offset: Floats) -> Edit:
    """The edit to `factor * values + offset`, which are `(poses, channels)`.

    A channel that is not mapped alike all along gets a key on every pose. Blender places the
    automatic handles in the scope anew.
    """
    channels, automatic, beyond = [], [], beyond_keys(track)
    repeats = next((each for each in beyond if each.cycles), None)
    for index, curve in enumerate(track.curves):
        scale, shift = factor[:, index], offset[:, index]
        keys = joined([curve.keys])
        uneven = bool(np.ptp(scale) or np.ptp(shift))
        changes = bool(shift.any() or ((scale != 1).any() and not curve.is_zero))
        if changes and (uneven or not len(keys)):
            keys = _on_every_pose(track, index, poses)
            if repeats and curve.is_flat:
                beyond[index] = repeats
        if changes:
            pose = poses.locate(keys)[0]
            check_negatable(keys, scale[pose])
            map_values(keys, scale[pose], shift[pose])
        channels.append(keys)
        automatic.append(computed_handles(keys) & poses.handles_in_scope(keys))
    return Edit(track, channels, beyond, automatic)


def _on_every_pose(track: Track, index: int, poses: Poses) -> Keys:
    curve = track.curves[index]
    missing = poses.frames[poses.lacked_by(curve.keys)]
    keys = with_keys_at(curve, missing)[0]
    # Without them, this channel would no longer change along with the others.
    keys["type"][np.isin(keys["co"][:, 0], missing)] = KeyType.BREAKDOWN
    return keys
