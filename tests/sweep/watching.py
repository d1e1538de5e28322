"""Plays Blender's scene, and records what it evaluates."""

from collections import defaultdict
from itertools import pairwise

import bpy
import numpy as np

from support.scenes import HAS_SLOTS, action_curves
from support.state import column
from sweep.takes import Take

MOST_VERTICES = 1500  # of one mesh


def quarter_frames(start, end):
    """With both ends, which may lie between frames."""
    return np.unique(np.clip(np.arange(4 * (start // 1), 4 * end + 1) / 4, start, end))


def go_to(frame):
    bpy.context.scene.frame_set(int(frame // 1), subframe=frame % 1)


def name_of(holder):
    return holder.name if holder == holder.id_data else f"{holder.id_data.name}/{holder.name}"


def _is_skinned(thing):
    return any(modifier.type == "ARMATURE" for modifier in thing.modifiers)


def _bone_matrices(bones, name):
    return column(bones, name, 16).reshape(-1, 4, 4).swapaxes(1, 2)


def _above(holder):
    thing = holder.id_data
    if holder != thing:
        return holder.parent or thing
    is_on_bone = thing.parent and thing.parent_type == "BONE"
    return thing.parent.pose.bones[thing.parent_bone] if is_on_bone else thing.parent


def watch(names, frames, with_skin=True):
    """The take of these objects, with their bones. A bone's axes are those of its armature at rest.

    So neither its roll nor its tail counts.
    """
    things = [bpy.data.objects[name] for name in names]
    world, basis, poses, channels, skin = (defaultdict(list) for _ in range(5))
    for frame in frames:
        go_to(frame)
        depsgraph = bpy.context.evaluated_depsgraph_get()
        for name, thing in zip(names, things, strict=True):
            shown = thing.evaluated_get(depsgraph)
            world[name].append(shown.matrix_world.copy())
            basis[name].append(shown.matrix_basis.copy())
            if thing.pose:
                poses[name].append(_bone_matrices(shown.pose.bones, "matrix"))
                channels[name].append(_bone_matrices(shown.pose.bones, "matrix_basis"))
            elif with_skin and thing.type == "MESH" and thing.data.vertices:
                points = column(shown.data.attributes["position"].data, "vector", 3).reshape(-1, 3)
                skin[name].append(points[:: len(points) // MOST_VERTICES + 1].copy())
    take = Take(np.asarray(frames), {}, {})
    for name, thing in zip(names, things, strict=True):
        matrices = np.array(world[name])
        take.own[name] = np.array(basis[name])
        # Nobody sees the origin of a skinned mesh.
        if not _is_skinned(thing):
            _add_joint(take, thing, matrices)
        if name in skin:
            axes = matrices[:, :3, :3].swapaxes(1, 2)
            take.skin[name] = np.array(skin[name]) @ axes + matrices[:, None, :3, 3]
        if thing.pose:
            _add_bones(
                take, thing, matrices[:, None] @ poses[name], np.array(channels[name], float)
            )
    return take


def _add_joint(take, holder, matrices):
    above = _above(holder)
    while above and above != above.id_data and not above.bone.use_deform:
        above = _above(above)
    take.joints[name_of(holder)] = matrices
    take.parents[name_of(holder)] = above and name_of(above)


def _add_bones(take, rig, world, own):
    for number, bone in enumerate(rig.pose.bones):
        rest = np.array(bone.bone.matrix_local.to_3x3().to_4x4())
        take.own[name_of(bone)] = rest @ _unscaled(own[:, number]) @ rest.T
        if bone.bone.use_deform:
            _add_joint(take, bone, _unscaled(world[:, number]) @ rest.T)


def _unscaled(matrices):
    lengths = np.linalg.norm(matrices[:, :3, :3], axis=1, keepdims=True)
    result = matrices.copy()
    result[:, :3, :3] /= np.maximum(lengths, 1e-30)
    return result


def active_curves(thing):
    data = thing.animation_data
    if not data or not data.action:
        return []
    return list(action_curves(data.action, data.action_slot if HAS_SLOTS else None))


def keyed_range(things):
    ranges = np.array([curve.range() for thing in things for curve in active_curves(thing)])
    return (ranges.min(), ranges.max()) if ranges.size else (-np.inf, np.inf)


def keyed_values(names):
    """The present value of each property that an active action keys, by object and path."""
    return {
        (name, curve.data_path): bpy.data.objects[name].path_resolve(curve.data_path)[:]
        for name in names
        for curve in active_curves(bpy.data.objects[name])
        if curve.data_path.rpartition(".")[2].startswith(("location", "rotation_", "scale"))
    }


def set_values(values):
    for (name, path), value in values.items():
        bpy.data.objects[name].path_resolve(path)[:] = value


def bezier_keys(names):
    """By object or bone, the frames of the rotation keys that have a handle on each side."""
    found = defaultdict(set)
    for thing in (bpy.data.objects[name] for name in names):
        for curve in active_curves(thing):
            path, _, channel = curve.data_path.rpartition(".")
            keys = curve.keyframe_points
            if channel.startswith("rotation") and len(keys) > 2:
                found[name_of(thing.path_resolve(path) if path else thing)] |= {
                    key.co.x
                    for before, key in pairwise(keys[:-1])
                    if before.interpolation == key.interpolation == "BEZIER"
                }
    return {name: sorted(frames) for name, frames in found.items() if frames}


def switched_on(names):
    """All that plays or could be played, by a name for each."""
    found = {f"the action {action.name}" for action in bpy.data.actions if action.users}
    for thing in filter(None, map(bpy.data.objects.get, names)):
        found |= {
            thing.name,
            *(f"{thing.name}'s {m.name}" for m in thing.modifiers if m.show_viewport),
        }
        for holder in (thing, *(thing.pose.bones if thing.pose else ())):
            found |= {f"{name_of(holder)}'s {c.name}" for c in holder.constraints if not c.mute}
        if data := thing.animation_data:
            tracks = (track for track in data.nla_tracks if not track.mute)
            found |= {f"the strip {s.name}" for track in tracks for s in track.strips if not s.mute}
            found |= {f"the driver of {d.data_path}" for d in data.drivers if not d.mute}
    return found
