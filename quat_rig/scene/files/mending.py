"""Puts right what Blender's importers leave different from the file."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...base.arrays import Floats, as_stored, ragged, unit
from ...base.limits import SAME_FRAME
from ...core import from_matrix, slerp_keys
from ...core.kernels import gap, product
from ...curves.keys import POINTS, Handle, Interpolation, generated_keys
from ...fitting.branches import without_jumps
from ...fitting.modes import QUATERNION
from ...formats.scenes.document import TRANSFORM, Document, Sampler
from ..actions.clips import ObjectClip
from ..actions.fcurves import read_field, read_keys, write_keys
from ..actions.slots import has_slots
from ..targets import Target
from .binding import Bond
from .takes import Take, every_target

# A key this close to a whole frame has missed it by the rounding of its time.
_ON_FRAME = 2e-3
_STILL = 1e-5
# Between Linear quaternion keys this far apart, Blender is within 0.01° of slerp.
_WIDEST_TURN = np.radians(20.0)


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


def disconnect_moving_bones(armature: Any, takes: list[Take]) -> None:
    """The FBX importer connects a bone that starts at its parent's tail, even if it moves away."""
    import bpy

    def moves(bone: Any) -> bool:
        fcurves = (each for t in takes for each in t.fcurves(Target(armature, bone), "location"))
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


def slerp_linear_keys(takes: list[Take]) -> None:
    """In glTF, linear rotation keys slerp. Add as many as it takes for Blender's to play that."""
    targets = [each for each in every_target().values() if each.mode == QUATERNION]
    for fcurves in (take.fcurves(each, "rotation") for take in takes for each in targets):
        fcurves.sort(key=lambda each: each.array_index)
        keys = list(map(read_keys, fcurves))
        if len(keys) != 4 or any((e["interpolation"] != Interpolation.LINEAR).any() for e in keys):
            continue
        frames = keys[0]["co"][:, 0].astype(np.float64)
        if not all(np.array_equal(each["co"][:, 0], frames) for each in keys):
            continue
        poses = QUATERNION.pose(np.stack([each["co"][:, 1] for each in keys], axis=1).astype(float))
        parts = np.ceil(gap(poses[:-1], poses[1:]) / _WIDEST_TURN)
        parts = np.maximum(np.minimum(parts, np.diff(frames) // (2 * SAME_FRAME)), 1).astype(
            np.intp
        )
        if (parts > 1).any():
            span, place = ragged(parts)
            times = frames[span] + np.diff(frames)[span] * place / parts[span]
            times = as_stored(np.append(times, frames[-1]))
            poses = without_jumps(QUATERNION, slerp_keys(frames, poses, times), times == times[0])
            for fcurve, values in zip(fcurves, poses.T, strict=True):
                (new := generated_keys(times, values))["interpolation"] = Interpolation.LINEAR
                write_keys(fcurve, new)
                fcurve.id_data.update_tag()


def restore_tangents(
    document: Document, node: int, target: Target, sides: tuple[Floats, Floats], takes: list[Take]
) -> None:
    """The glTF importer gives cubic keys automatic handles.

    The target's own matrix is the node's between the two `sides`.
    """
    for take in takes:
        for name in TRANSFORM:
            sampler, fcurves = document.sampler(take.name, (node, name)), take.fcurves(target, name)
            if sampler and sampler.tangents is not None:
                points = _mapped(_control_values(sampler, sampler.tangents), name, *sides)
                for fcurve in (e for e in fcurves if len(e.keyframe_points) == len(sampler.times)):
                    _set_controls(fcurve, points[..., fcurve.array_index], name == "rotation")


def _spans(times: Floats) -> Floats:
    """A third of the time to the key before, nothing, and a third of that to the next."""
    spans = np.pad(np.diff(times), 1) / 3
    return np.stack([-spans[:-1], np.zeros(len(times)), spans[1:]], axis=1)


def _control_values(sampler: Sampler, tangents: Floats) -> Floats:
    slopes = np.insert(tangents, 1, 0.0, axis=1)
    return np.asarray(sampler.values[:, None] + _spans(sampler.times)[..., None] * slopes)


def _mapped(values: Floats, name: str, left: Floats, right: Floats) -> Floats:
    if name == "location":
        return values @ left[:3, :3].T
    if name == "scale":
        return values @ right[:3, :3] ** 2
    before, after = (from_matrix(unit(each[:3, :3])) for each in (left, right))
    return product(product(before, values), after)


def _set_controls(fcurve: Any, points: Floats, sets_values: bool) -> None:
    keys = read_keys(fcurve)
    # The importer turns quaternions the short way, which a cubic need not go.
    if sets_values:
        keys["co"][:, 1] = points[:, 1]
    steps = np.stack([_spans(keys["co"][:, 0].astype(np.float64)), points - points[:, 1:2]], axis=2)
    keys["handle_left"], keys["handle_right"] = keys["co"] + steps[:, 0], keys["co"] + steps[:, 2]
    keys["handle_left_type"] = keys["handle_right_type"] = Handle.FREE
    write_keys(fcurve, keys)
    fcurve.id_data.update_tag()
