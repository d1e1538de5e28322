"""Puts right what Blender's importers leave different from the file."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Floats, as_stored, ragged, unit
from ...base.limits import SAME_FRAME
from ...core.kernels import gap, product
from ...curves.channels import Curve, Curves, distinct_frames
from ...curves.keys import POINTS, Handle, Interpolation, KeyType
from ...curves.playback import unrounded_values_at, values_at
from ...fitting.branches import without_jumps
from ...fitting.modes import QUATERNION, VECTOR
from ...formats.gltf.nodes import Transform
from ...formats.scenes.document import TRANSFORM, Document, FileJoint, is_cubic, plain_curves
from ...formats.scenes.gltf import Gltf
from ...rig.clip import Address
from ...rig.joints import LOCATION, ROTATION, SCALE
from ..actions.clips import ObjectClip
from ..actions.fcurves import read_field, read_keys, write_keys
from ..actions.slots import has_slots
from ..targets import Target
from .binding import Bond
from .scene_clips import SceneClip

# A key this close to a whole frame has missed it by the rounding of its time.
_ON_FRAME = 2e-3
_STILL = 1e-5
_STRAY = np.radians(0.02)
_MOMENT = 2.0**-9  # frames
# Between Linear quaternion keys this far apart, Blender is within 0.002° of slerp.
_WIDEST_TURN = np.radians(10.0)


def retime(origin: float, factor: float) -> None:
    """Stretch all keys away from the frame `origin`, and put those near whole frames on them."""
    import bpy

    actions: Any = bpy.data.actions
    clips = (ObjectClip(e, slot) for e in actions for slot in (e.slots if has_slots() else [None]))
    for fcurve in (each for clip in clips for each in clip.fcurves):
        old = read_field(fcurve, "co")[:, 0].astype(np.float64)
        new = origin + (old - origin) * factor
        new = np.where(np.abs(new - new.round()) < _ON_FRAME + 3e-7 * new, new.round(), new)
        for name in POINTS if (new != old).any() else ():
            points = read_field(fcurve, name)
            points[:, 0] = new + (points[:, 0] - old)
            fcurve.keyframe_points.foreach_set(name, points.ravel())
        fcurve.id_data.update_tag()


def disconnect_moving_bones(armature: Any, takes: list[SceneClip]) -> None:
    """The FBX importer connects a bone that starts at its parent's tail, even if it moves away."""
    import bpy

    def moves(bone: Any) -> bool:
        fcurves = (each for t in takes for each in t.fcurves(Target(armature, bone), LOCATION))
        least = _STILL * (1 + bone.length)
        return any((np.abs(read_field(each, "co")[:, 1]) > least).any() for each in fcurves)

    names = [each.name for each in armature.pose.bones if each.bone.use_connect and moves(each)]
    if names and armature.visible_get():
        context: Any = bpy.context
        context.view_layer.objects.active = armature
        bpy.ops.object.mode_set(mode="EDIT")
        for name in names:
            armature.data.edit_bones[name].use_connect = False
        bpy.ops.object.mode_set(mode="OBJECT")


def put_on_bone(child: Any, bond: Bond) -> None:
    """In a scaled armature, the glTF importer moves a bone's child by the wrong bone length."""
    offset = np.array(child.matrix_basis)[:3, :3] @ bond.after[:3, 3]
    child.matrix_parent_inverse.translation = offset


def slerp_linear_keys(take: SceneClip, targets: Iterable[Target]) -> None:
    """In glTF, linear rotation keys slerp. Add as many as it takes for Blender's to play that."""
    for target in (each for each in targets if each.mode == QUATERNION):
        _add_slerped_keys(take.fcurves(target, ROTATION))


def _add_slerped_keys(fcurves: list[Any]) -> None:
    fcurves = sorted(fcurves, key=lambda each: each.array_index)
    keys = list(map(read_keys, fcurves))
    if len(keys) != 4 or any((e["interpolation"] != Interpolation.LINEAR).any() for e in keys):
        return
    curves = Curves(QUATERNION, list(map(Curve, keys)), slerps=True)
    if not all(np.array_equal(each.frames, frames := curves.frames) for each in curves):
        return
    poses = QUATERNION.pose(values_at(curves, frames))
    parts = np.ceil(gap(poses[:-1], poses[1:]) / _WIDEST_TURN)
    parts = np.maximum(np.minimum(parts, np.diff(frames) // (2 * SAME_FRAME)), 1).astype(np.intp)
    if (parts > 1).any():
        span, place = ragged(parts)
        times = frames[span] + np.diff(frames)[span] * place / parts[span]
        times = as_stored(np.append(times, frames[-1]))
        values = without_jumps(QUATERNION, values_at(curves, times), times == times[0])
        for fcurve, curve in zip(fcurves, plain_curves(QUATERNION, times, values), strict=True):
            write_keys(fcurve, curve.keys)
            fcurve.id_data.update_tag()


class Seat(NamedTuple):
    """How a joint is in its target: that one's own matrix is the joint's between these two."""

    target: FileJoint  # with the pose that the target has
    left: Floats
    right: Floats


def restore_tangents(
    document: Document, clip: SceneClip, number: int, target: Target, seat: Seat, origin: float
) -> None:
    """The importers drop the tangents of cubic keys. Have `target` play those of a joint again."""
    for kind in TRANSFORM:
        own = document.clips.get(clip.name, {}).get((number, kind))
        fcurves = sorted(clip.fcurves(target, kind), key=lambda each: each.array_index)
        mode = target.mode if kind == ROTATION else VECTOR
        if not (own and is_cubic(own) and len(fcurves) == 3 + (mode == QUATERNION)):
            continue
        old = Curves(mode, [Curve(read_keys(each)) for each in fcurves])
        play = partial(_values, document, clip.name, (number, kind), seat, origin)
        new = _through(old, old.frames, play, own.slerps)
        # Euler angles take another way in other axes, and so do quaternions.
        if kind == ROTATION and not own.slerps:
            whole = np.setdiff1d(np.arange(np.ceil(old.frames[0]), old.frames[-1]), old.frames)
            if len(whole) and (gap(play(whole), mode.pose(values_at(new, whole))) > _STRAY).any():
                new = _through(old, distinct_frames([old.frames, whole]), play, False)
        for fcurve, curve in zip(fcurves, new, strict=True):
            write_keys(fcurve, curve.keys)
            fcurve.id_data.update_tag()


def _through(old: Curves, frames: Floats, play: Callable[[Floats], Floats], is_raw: bool) -> Curves:
    """Keys with the values and the slopes of `play`. Unless those are raw, they are poses."""
    # Each side of a key has a slope of its own.
    values = play((frames + _MOMENT * np.arange(-2, 3)[:, None]).ravel())
    if old.mode != VECTOR and not is_raw:
        values = old.mode.nearest(values, np.tile(values_at(old, frames), (5, 1)), 0.0)
    values = values.reshape(5, len(frames), -1)
    thirds = np.diff(frames, prepend=frames[0] - 1, append=frames[-1] + 1) / 3
    slopes, reaches = np.diff(values, axis=0)[::3] / _MOMENT, (-thirds[:-1], thirds[1:])
    new = plain_curves(old.mode, frames, values[2], Interpolation.BEZIER)
    for channel, keys in enumerate(each.keys for each in new):
        keys["type"][np.isin(frames, old.frames)] = KeyType.KEYFRAME
        keys["handle_left_type"] = keys["handle_right_type"] = Handle.FREE
        for name, reach, slope in zip(POINTS[1:], reaches, slopes[..., channel], strict=True):
            keys[name] = keys["co"] + np.column_stack([reach, reach * slope])
    return new


def _values(
    document: Document, clip: str, address: Address, seat: Seat, origin: float, frames: Floats
) -> Floats:
    """The poses of a target's channel. glTF's keep their lengths and signs, which shape a cubic."""
    (number, kind), (own, left, right) = address, seat
    if kind == LOCATION or not isinstance(document, Gltf):
        return own.poses(left @ document.matrices(clip, number, frames - origin) @ right)[kind]
    values = unrounded_values_at(document.clips[clip][address], frames - origin)
    if kind == SCALE:
        return np.asarray(values @ unit(right[:3, :3]) ** 2)
    before, after = (Transform.of(each).rotation for each in (left, right))
    return product(product(before, values), after)
