"""Where a target is in the world, and which axes its channels are in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import UneditableError
from ...core import as_matrix, nearest_rotation
from ...core.kernels import IDENTITY, conjugate, product
from ...fitting.modes import AXIS_ANGLE, RotationMode
from ..actions.tracks import check_pose
from ..targets import Target, rotation_property

# A space that is this much flatter along one axis than along another cannot be inverted.
_FLATTEST = 1e-7


@dataclass(frozen=True)
class Placement:
    """A target's channels on the current frame, before its constraints."""

    target: Target
    rotation_values: Floats
    location: Floats
    world_from_location: Floats  # (4, 4), affine
    world_from_parent: Floats  # a quaternion: the axes that the parent gives it
    world_from_rotation: Floats  # likewise, after the delta rotation

    @property
    def pose(self) -> Floats:
        """Its own rotation, as a unit quaternion."""
        return self.target.mode.pose(self.rotation_values)

    @property
    def orientation(self) -> Floats:
        """Its rotation in the world."""
        return product(self.world_from_rotation, self.pose)

    @property
    def origin(self) -> Floats:
        """Its location in the world."""
        return np.asarray(self.world_from_location[:3] @ np.append(self.location, 1.0))

    @property
    def can_move(self) -> bool:
        """False for a connected bone, whose location Blender ignores."""
        return not _is_connected(self.target)

    @property
    def into_pose(self) -> dict[str, Floats]:
        """The rotations from the fixed spaces to the one in which its own rotation acts."""
        from_world = conjugate(self.world_from_rotation)
        return {"WORLD": from_world, "PARENT": product(from_world, self.world_from_parent)}

    def world_turn(self, pose: Floats) -> Floats:
        """The rotations in the world that take it from its own pose to each `pose`."""
        return product(product(self.world_from_rotation, pose), conjugate(self.orientation))

    def location_map(self, world_turn: Floats, pivot: Floats) -> tuple[Floats, Floats]:
        """The matrices and offsets that turn its location channels about a point in the world."""
        linear, shift = self.world_from_location[:3, :3], self.world_from_location[:3, 3]
        inverse = np.linalg.inv(linear)
        matrix, centre = inverse @ as_matrix(world_turn) @ linear, inverse @ (pivot - shift)
        return matrix, centre - matrix @ centre


def update_scene() -> None:
    """Bring matrices up to date with what a script has just changed."""
    import bpy

    view_layer: Any = bpy.context.view_layer
    view_layer.update()


def place(target: Target) -> Placement:
    """The placement of `target`, from matrices that are up to date."""
    check_pose(target)
    values, location = target.values(target.rotation_property), target.values("location")
    if target.bone is None:
        parent = _object_space(target.owner)
        for_location = parent.copy()
        for_location[:, 3] = parent @ np.append(target.values("delta_location"), 1.0)
    else:
        parent, for_location = _bone_spaces(target)
    if not all(np.isfinite(part).all() for part in (location, for_location, parent)):
        raise UneditableError("its transform is not a number; reset it")
    if not all(np.linalg.cond(each[:3, :3]) * _FLATTEST < 1 for each in (parent, for_location)):
        raise UneditableError("its parent is scaled to zero; give the parent some size")
    axes = orientation_of(parent)
    location = location * (not _is_connected(target))
    return Placement(
        target, values, location, for_location, axes, product(axes, delta_pose(target))
    )


def orientation_of(matrix: Any) -> Floats:
    """The rotation in an affine `matrix`. As in Blender, a mirror counts as a scale of -1."""
    linear = np.array(matrix, dtype=np.float64)[:3, :3]
    return nearest_rotation(-linear if np.linalg.det(linear) < 0 else linear)


def delta_property(target: Target, mode: RotationMode) -> str | None:
    """The property with the delta rotation that plays in `mode`, if Blender offers one."""
    has_delta = target.bone is None and mode != AXIS_ANGLE
    return f"delta_{rotation_property(mode)}" if has_delta else None


def delta_pose(target: Target) -> Floats:
    """The delta rotation, which comes after the target's own."""
    name = delta_property(target, target.mode)
    return target.mode.pose(target.values(name)) if name else np.array(IDENTITY)


def mass_of(target: Target) -> float:
    """Its rigid body's mass, or 1."""
    body = target.owner.rigid_body if target.bone is None else None
    return body.mass if body else 1.0


def inherits_rotation(target: Target) -> bool:
    """Whether it turns when its parent does."""
    if target.bone is None:
        return target.owner.parent_type != "VERTEX"
    return bool(target.bone.parent is None or target.holder.bone.use_inherit_rotation)


def _is_connected(target: Target) -> bool:
    return target.bone is not None and bool(target.holder.bone.use_connect)


def _object_space(owner: Any) -> Floats:
    parent = owner.parent
    plain = parent is None or (owner.parent_type == "OBJECT" and parent.type != "CURVE")
    constraints = [each.type for each in owner.constraints if each.enabled and each.influence]
    # Bones, vertices, paths and Child Of all act as one matrix in front of the channels.
    if (not plain and not constraints) or (constraints and set(constraints) <= {"CHILD_OF"}):
        basis = np.array(owner.matrix_basis, dtype=np.float64)
        if np.linalg.cond(basis[:3, :3]) * _FLATTEST < 1:
            return np.asarray(np.array(owner.matrix_world) @ np.linalg.inv(basis))
    if parent is None:
        return np.eye(4)
    space = np.array(parent.matrix_world, dtype=np.float64)
    if owner.parent_type == "BONE" and parent.pose and owner.parent_bone in parent.pose.bones:
        bone = parent.pose.bones[owner.parent_bone]
        to_tail = np.eye(4)
        to_tail[1, 3] = bone.bone.length
        space = space @ np.array(bone.matrix) @ to_tail
    return np.asarray(space @ np.array(owner.matrix_parent_inverse))


def _bone_spaces(target: Target) -> tuple[Floats, Floats]:
    """The spaces of a bone's rotation and of its location, which its inherit options set apart."""
    from mathutils import Matrix

    bone, parent = target.holder.bone, target.holder.parent
    inherited = (
        {"parent_matrix": parent.matrix, "parent_matrix_local": parent.bone.matrix_local}
        if parent
        else {}
    )
    # Long probes keep their direction when Blender rounds the result to float32.
    reach = 1024.0
    probes = [Matrix.Translation(step) for step in reach * np.eye(4, 3, -1)]
    posed = np.array(
        [bone.convert_local_to_pose(p, bone.matrix_local, **inherited) for p in probes]
    )
    for_location = posed[0].astype(np.float64)
    for_location[:, :3] = (posed[1:, :, 3] - for_location[:, 3]).T / reach
    world = np.array(target.owner.matrix_world, dtype=np.float64)
    return world @ posed[0], world @ for_location
