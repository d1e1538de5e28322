"""Reads evaluated geometry, and makes new meshes from it, in whole arrays."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays import Floats, transformed
from ...base.errors import UneditableError
from ...curves.keys import Interpolation, KeyType, generated_keys
from ..actions.animation import Animation
from ..actions.clips import ClipFinder
from ..actions.edits import Edit
from ..actions.tracks import active_track
from ..blender_types import Object
from ..changes import Changes
from ..evaluation import Snapshot, read_rows
from ..targets import DataTarget
from .copies import replace_on

DEPTH_ATTRIBUTE = "depth"
WITH_GEOMETRY = ("MESH", "CURVE", "SURFACE", "FONT", "META")


def world_points(evaluated: Any) -> Floats:
    """The vertices of an evaluated object, with its modifiers, in the world."""
    check_has_surface(evaluated.original)
    matrix = np.array(evaluated.matrix_world, dtype=np.float64)
    if evaluated.type == "MESH":
        return transformed(matrix, positions(evaluated.data))
    try:
        return transformed(matrix, positions(evaluated.to_mesh()))
    finally:
        evaluated.to_mesh_clear()


def evaluated_copy(owner: Object, snapshot: Snapshot, undo: ExitStack) -> Any:
    """A new mesh with the result of the modifiers, and its UVs, attributes and materials."""
    import bpy

    check_has_surface(owner)
    mesh = bpy.data.meshes.new_from_object(
        snapshot.evaluated(owner), preserve_all_data_layers=True, depsgraph=snapshot.depsgraph
    )
    undo.callback(bpy.data.meshes.remove, mesh)
    if not mesh.vertices:
        raise UneditableError("its mesh is empty")
    return mesh


def positions(mesh: Any) -> Any:
    """The vertices, as float32."""
    if not (mesh and mesh.vertices):
        return np.empty((0, 3), np.float32)
    return read_rows(mesh.attributes["position"].data, "vector", 3)


def cut_away(mesh: Any, point: Floats, normal: Floats) -> None:
    """Remove what is behind a plane in the mesh's own space, and cut the faces that cross it."""
    import bmesh

    editable = bmesh.new()
    try:
        editable.from_mesh(mesh)
        everything: Any = [*editable.verts, *editable.edges, *editable.faces]
        bmesh.ops.bisect_plane(
            editable,
            geom=everything,
            plane_co=point.tolist(),
            plane_no=normal.tolist(),
            clear_inner=True,
        )
        editable.to_mesh(mesh)
    finally:
        editable.free()


def set_points(mesh: Any, points: Any, depths: Any, turn_faces: bool) -> None:
    """Move the vertices, and store their depth."""
    attributes = mesh.attributes
    attributes["position"].data.foreach_set("vector", np.asarray(points, np.float32).reshape(-1))
    if DEPTH_ATTRIBUTE in attributes:
        attributes.remove(attributes[DEPTH_ATTRIBUTE])
    attributes.new(DEPTH_ATTRIBUTE, "FLOAT", "POINT").data.foreach_set(
        "value", np.asarray(depths, np.float32)
    )
    if turn_faces:
        mesh.flip_normals()
    mesh.update_tag()


def replace_mesh(owner: Object, mesh: Any, changes: Changes) -> None:
    """Plan to give `owner` a mesh in which its modifiers are already applied."""
    changes.writes.append(partial(replace_on, owner, "data", mesh))
    changes.removals.append(owner.modifiers.clear)


def shape_sequence(
    owner: Any, frames: Sequence[int], shapes: Sequence[Any], undo: ExitStack
) -> Edit:
    """Give a new object one absolute shape key a frame. The edit makes them play."""
    for frame, shape in zip(frames, shapes, strict=True):
        block = owner.shape_key_add(name=f"Frame {frame}", from_mix=False)
        block.data.foreach_set("co", np.asarray(shape, np.float32).reshape(-1))
        block.interpolation = "KEY_LINEAR"
    shape_keys = owner.data.shape_keys
    shape_keys.use_relative = False
    keys = generated_keys(
        np.array(frames, dtype=np.float64), np.array([each.frame for each in shape_keys.key_blocks])
    )
    keys["interpolation"], keys["type"] = Interpolation.LINEAR, KeyType.KEYFRAME
    track = active_track(
        DataTarget(shape_keys), "eval_time", Animation(shape_keys, ClipFinder()), undo
    )
    return Edit(track, track.curves.with_keys([keys]))


def check_has_surface(owner: Object) -> None:
    """Refuse an object whose vertices cannot be read."""
    if owner.type not in WITH_GEOMETRY:
        raise UneditableError(f"{owner.name} has no surface; use a mesh, a curve or a text")
    if owner.mode == "EDIT":
        raise UneditableError(f"{owner.name} is in Edit Mode; leave that first")
