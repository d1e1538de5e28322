"""Turns a limb back that was baked with an IK flip or a twist flip."""

from itertools import takewhile

import numpy as np

from ...analysis.limb_flips import LEAST_FLIP, turned_back
from ...base.arrays import Bools, Floats
from ...base.limits import SAME_FRAME
from ...curves.channels import distinct_frames
from ...curves.maps import map_key_values
from ...curves.playback import check_nonzero, values_at
from ...fitting.branches import branch_changes
from ...scene.actions.edits import Edit
from ...scene.actions.read_only_tracks import ReadOnlyTrack
from ...scene.actions.tracks import Track
from ...scene.poses.limbs import bones_from, follows_plainly, read_limb
from ...scene.targets import Target
from .place import DENSE, Fix, Place, all_of

_STILL = 1e-6


def flipped_bones(place: Place) -> list[Target]:
    """The bones that flip during the finding: its own, or those above it, and any below them."""
    start, end = place.finding.start, place.finding.end

    def flips(target: Target) -> bool:
        reading = ReadOnlyTrack.of(target, place.clip)
        frames = reading.frames
        frames = frames[(frames > start - SAME_FRAME) & (frames < end + SAME_FRAME)]
        poses = target.mode.pose(reading.keyed(np.append(start, frames)))
        return bool(target.mode.gap(poses[0], poses).max() >= LEAST_FLIP)

    upwards = takewhile(lambda each: each.bone, (place.target, *place.target.ancestors))
    above = list(filter(flips, upwards))
    return list(filter(flips, bones_from(above[-1]))) if above else []


def turn_back(place: Place, top: Target) -> Fix | None:
    """The limb from `top` down without its flips, if its keys alone tell how it should be."""
    bones, own = bones_from(top), ReadOnlyTrack.of(top, place.clip)
    frames = distinct_frames([ReadOnlyTrack.of(each, place.clip).frames for each in bones])
    limb = read_limb(bones, place.clip, frames)
    steps = top.mode.gap(limb.rotations[0, :-1], limb.rotations[0, 1:])
    during = (frames[1:] > place.finding.start + SAME_FRAME) & (frames[:-1] < place.finding.end)
    is_baked = np.median(np.diff(own.frames)) <= DENSE if len(own.frames) > 1 else False
    if not is_baked or not all(map(follows_plainly, bones)):
        return None
    if (rotations := turned_back(limb, frames, int((steps * during).argmax()))) is None:
        return None
    changed = top.mode.gap(limb.rotations, rotations) > _STILL
    edits = [
        _posed(place.track(bone), frames, poses, rows)
        for bone, poses, rows in zip(bones, rotations, changed, strict=True)
        if rows.any()
    ]
    first, last = frames[changed[0]][[0, -1]]
    detail = f"turned {top.holder.name} back between frames {first:g} and {last:g}"
    return Fix("Turn the Limb Back", edits, int(changed[0].sum()), detail)


def _posed(track: Track, frames: Floats, poses: Floats, changed: Bools) -> Edit:
    """The track with new poses on the `changed` frames, and values that do not jump at those."""
    mode, old = track.curves.mode, values_at(track.curves, frames)
    check_nonzero(mode, frames, old)
    new = np.where(changed[:, None], mode.nearest(poses, old, 0.0), old)
    linked, first = changed | np.roll(changed, 1), np.arange(len(frames)) == 0
    sign, offset = branch_changes(mode, new, linked, first)
    shift = sign * (new - old) + offset
    return Edit(track, map_key_values(track.curves, all_of(frames), sign, shift))
