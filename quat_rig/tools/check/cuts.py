"""Makes a cut in dense keys a hold, so that nothing plays between the two shots."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.faults import jump_sizes
from ...base.arrays import Floats
from ...base.limits import SAME_FRAME
from ...curves.channels import Curve
from ...curves.insertion import insert_keys
from ...curves.keys import Handle, Interpolation, KeyType, computed_handles, frames_of
from ...scene.actions.clips import ObjectClip
from ...scene.actions.edits import Edit
from ...scene.actions.read_only_tracks import ReadOnlyTrack
from ...scene.actions.tracks import Track, writable_track
from ...scene.poses.limbs import bones_from
from ...scene.poses.rest_poses import bone_lengths
from ...scene.targets import DataTarget, Target
from .place import DENSE, Fix, Place

_LEAST_JUMP = 1e-3
# A bone's place has to jump by this share of its length.
_LEAST_BONE_JUMP = 0.05


def held_cut(place: Place, may_be_flip: bool) -> Fix | None:
    """The holds for this pop, if the place of its target or of a parent jumps along with it.

    A limb that flips may jump too, so if it `may_be_flip`, the whole body has to.
    """
    target, ends = place.target, np.array([place.finding.start, place.finding.end])
    carriers = (target, *target.ancestors)
    edits = [
        edit
        for each in carriers
        if not may_be_flip or _carries_the_body(each)
        if (edit := _held_if_it_jumps(place, each, "location", ends))
    ]
    if not edits:
        return None
    others = [(target, "scale")]
    if target.is_camera:
        others.append((DataTarget(target.holder.data), "lens"))
    edits += filter(None, (_held_if_it_jumps(place, *each, ends) for each in others))
    detail = f"a cut, so frame {place.finding.start:g} now holds"
    return Fix("Hold Until the Cut", [_held(place.track(), ends), *edits], 1, detail)


def _carries_the_body(target: Target) -> bool:
    return not target.bone or 2 * len(bones_from(target)) > len(target.bones)


def _held_if_it_jumps(place: Place, target: Target, name: str, ends: Floats) -> Edit | None:
    animation = place.job.animation(target)
    clip: ObjectClip | None = place.clip
    if target.owner != place.target.owner:
        clip = next(iter(animation.clips(every_action=False)), None)
        if clip:
            ends = np.sort(clip.times[0].in_action(place.clip.times[0].in_scene(ends)))
    if not clip or not clip.has_keys(target.data_path(name)):
        return None
    around = ends[0] + np.arange(-2, 4) * (ends[1] - ends[0])
    values = ReadOnlyTrack.of(target, clip, name).keyed(around)
    least = _LEAST_BONE_JUMP * bone_lengths(target.object)[target] if target.bone else _LEAST_JUMP
    if jump_sizes(np.diff(values, axis=0))[2] <= least:
        return None
    return _held(writable_track(target, clip, name, animation), ends)


def _held(track: Track, ends: Floats) -> Edit:
    channels = (each if each.is_flat else _holding(each, ends) for each in track.curves)
    return Edit(track, track.curves.with_channels(channels))


def _holding(curve: Curve, ends: Floats) -> Curve:
    missing = ends[np.abs(curve.frames - ends[:, None]).min(axis=1) > SAME_FRAME]
    keys: Any = insert_keys(curve, missing)[0]
    keys["type"][np.isin(keys["co"][:, 0], missing.astype(np.float32))] = KeyType.BREAKDOWN
    first, last = frames_of(keys).searchsorted(ends - SAME_FRAME)
    keys["interpolation"][first:last] = Interpolation.CONSTANT
    # An automatic handle leans towards the other shot, and makes its own side swing.
    leaning = [
        (key, key + step, f"handle_{side}")
        for key, step, side in ((first, -1, "left"), (last, 1, "right"))
        if 0 <= key + step < len(keys)
        and abs(keys["co"][key + step, 0] - keys["co"][key, 0]) <= DENSE
        and keys["interpolation"][min(key, key + step)] == Interpolation.BEZIER
    ]
    for key, neighbour, handle in leaning:
        keys[handle][key] = (2 * keys["co"][key] + keys["co"][neighbour]) / 3
        keys["handle_left_type"][key] = keys["handle_right_type"][key] = Handle.FREE
    return replace(curve, keys=keys, automatic=computed_handles(keys) if leaning else None)
