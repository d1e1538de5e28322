"""Where a target is in the world, and which axes its channels are in."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Floats, transformed, unit
from ...base.tolerance import Tolerance
from ...core import as_matrix, nearest_rotation
from ...core.kernels import IDENTITY, conjugate, product
from ...fitting.modes import AXIS_ANGLE, RotationMode
from ..evaluation import SceneSamples
from ..targets import Target, check_pose, rotation_property
from .constraints import Effect, effect_of, influences

# A space that is this much flatter along one axis than along another cannot be inverted.
_FLATTEST = 1e-7
# Scales that differ by less than this share are even, but for float32 rounding.
_EVEN = 1e-5


@dataclass(frozen=True)
class Placement:
    """A target's channels, and the spaces that they act in.

    From samples of many frames, each array may have one more axis in front.
    """

    target: Target
    rotation_values: Floats
    location: Floats
    world_from_location: Floats  # (4, 4), affine
    parent_space: Floats  # (4, 4): what the parent gives its rotation and its scale
    delta: Floats  # the delta rotation, which comes after its own

    @cached_property
    def world_from_parent(self) -> Floats:
        """The axes that the parent gives it, as a quaternion."""
        return orientation_of(self.parent_space)

    @cached_property
    def world_from_rotation(self) -> Floats:
        """The axes that its own rotation acts in."""
        return product(self.world_from_parent, self.delta)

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
        return transformed(self.world_from_location, self.location)

    @property
    def can_move(self) -> bool:
        """False for a connected bone, whose location Blender ignores."""
        return not _is_connected(self.target)

    @property
    def into_pose(self) -> dict[str, Floats]:
        """The rotations from the fixed spaces to the one in which its own rotation acts."""
        from_world = conjugate(self.world_from_rotation)
        return {"WORLD": from_world, "PARENT": product(from_world, self.world_from_parent)}

    @property
    def is_sheared(self) -> bool:
        """Whether its parent is scaled unevenly, on any frame."""
        linear = self.parent_space[..., :3, :3]
        squares = linear.swapaxes(-1, -2) @ linear
        return bool(np.abs(squares / squares[..., :1, :1] - np.eye(3)).max() > _EVEN)

    def unsheared(self, direction: Floats) -> Floats:
        """Where its `orientation` must point an axis for that to lie along `direction`."""
        if not self.is_sheared:
            return direction
        linear = self.parent_space[..., :3, :3]
        unstretch = as_matrix(self.world_from_parent) @ np.linalg.inv(linear)
        sign = np.sign(np.linalg.det(linear))[..., None]
        return np.asarray(sign * (unstretch @ direction[..., None])[..., 0])

    def location_at(self, origin: Floats) -> Floats:
        """The location channels that put it on this point in the world."""
        return transformed(np.linalg.inv(self.world_from_location), origin)

    def within(self, distance: float) -> Tolerance:
        """The tolerance for its location channels that keeps to this `distance` in the world."""
        stretch = np.linalg.svd(self.world_from_location[..., :3, :3], compute_uv=False).max()
        return Tolerance(float(distance), "DISTANCE", 1 / float(stretch))

    def world_turn(self, pose: Floats) -> Floats:
        """The rotations in the world that take it from its own pose to each `pose`."""
        return product(product(self.world_from_rotation, pose), conjugate(self.orientation))

    def location_map(self, world_turn: Floats, pivot: Floats) -> tuple[Floats, Floats]:
        """The matrices and offsets that turn its location channels about a point in the world."""
        linear, shift = self.world_from_location[:3, :3], self.world_from_location[:3, 3]
        inverse = np.linalg.inv(linear)
        matrix, centre = inverse @ as_matrix(world_turn) @ linear, inverse @ (pivot - shift)
        return matrix, centre - matrix @ centre


def place(target: Target, samples: SceneSamples, constrained: bool = False) -> Placement:
    """The placement of `target` on the frames of `samples`.

    If `constrained`, every constraint that acts as a parent counts as one. Otherwise only an
    object's Child Of does.
    """
    check_pose(target)
    values, location = (
        samples.read(target, name) for name in (target.rotation_property, "location")
    )
    location = location * (not _is_connected(target))
    if target.bone is None:
        parent, shift = _object_space(target, samples), samples.read(target, "delta_location")
        for_location = parent @ _translation(shift)
    else:
        parent, for_location = _bone_spaces(target, samples)
    parent, for_location = _measured_spaces(
        target, samples, parent, for_location, location, constrained
    )
    is_finite = np.isfinite(for_location + parent).all(axis=(-2, -1)) & np.isfinite(location).all(
        axis=-1
    )
    samples.refuse(~is_finite, "its transform is not a number; reset it")
    is_flat = _is_flat(parent) | (target.bone is not None and _is_flat(for_location))
    samples.refuse(is_flat, "its parent is scaled to zero; give the parent some size")
    name = delta_property(target, target.mode)
    delta = target.mode.pose(samples.read(target, name)) if name else np.array(IDENTITY)
    return Placement(target, values, location, for_location, parent, delta)


def orientation_of(matrix: Any) -> Floats:
    """The rotation in an affine `matrix`. As in Blender, a mirror counts as a scale of -1."""
    linear = np.array(matrix, dtype=np.float64)[..., :3, :3]
    if np.array_equal(linear, np.eye(3)):
        return np.array(IDENTITY)
    return nearest_rotation(np.where(np.linalg.det(linear)[..., None, None] < 0, -linear, linear))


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


def _is_flat(matrix: Floats) -> Any:
    sizes = np.linalg.svd(matrix[..., :3, :3], compute_uv=False)
    return sizes[..., 2] <= _FLATTEST * sizes[..., 0]


def _translation(vector: Floats) -> Floats:
    matrix = np.tile(np.eye(4), (*vector.shape[:-1], 1, 1))
    matrix[..., :3, 3] = vector
    return matrix


def _object_space(target: Target, samples: SceneSamples) -> Floats:
    owner: Any = target.owner
    parent, space = owner.parent, np.eye(4)
    if parent is not None:
        nearest = next(target.ancestors)
        space = samples.world_matrix(nearest)
        if nearest.bone is not None:
            space = space @ _translation(np.array([0.0, nearest.holder.bone.length, 0.0]))
        space = space @ np.array(owner.matrix_parent_inverse)
    return space


def _measured_spaces(
    target: Target,
    samples: SceneSamples,
    parent: Floats,
    for_location: Floats,
    location: Floats,
    constrained: bool,
) -> tuple[Floats, Floats]:
    """The two spaces, with whatever else Blender puts in front of the channels.

    That is the difference between where the channels would put the target, and where it is.
    """
    owner: Any = target.owner
    # A bone, a vertex or a path as the parent gives more than its matrix.
    is_odd = bool(
        target.bone is None
        and owner.parent
        and (owner.parent_type != "OBJECT" or owner.parent.type == "CURVE")
    )
    if not (is_odd or target.holder.constraints) or (target.bone and not constrained):
        return parent, for_location
    weighted, acts = influences(target, samples), dict.fromkeys(Effect, np.zeros((1, 1), bool))
    for constraint, influence in weighted:
        counts = constrained or constraint.type == "CHILD_OF"
        effect = effect_of(constraint) if counts else Effect.OTHER
        acts[effect] = acts[effect] | (influence > 0)[..., None, None]
    world, before = samples.world_matrix(target), parent @ samples.read(target, "matrix_basis")
    is_flat = _is_flat(np.nan_to_num(before))[..., None, None]
    before = np.where(is_flat, np.eye(4), before)[..., :3, :3]
    extra, is_known = world[..., :3, :3] @ np.linalg.inv(before), ~acts[Effect.OTHER] & ~is_flat
    parents = [each for each in weighted if constrained and effect_of(each[0]) == Effect.PARENT]
    for path, influence in (each for each in parents if _drops_scale(each[0])):
        curve = samples.world_matrix(Target(path.target))[..., :3, :3]
        is_on = (influence == 1)[..., None, None]
        if len(parents) == 1 and not (path.use_curve_follow or is_odd):
            extra, is_known = np.where(is_on, curve, extra), is_known | is_on
        else:
            along = _unit_axes(np.linalg.pinv(curve) @ world[..., :3, :3])
            extra = np.where(is_on, curve @ along @ np.linalg.inv(_unit_axes(before)), extra)
    carries = acts[Effect.PARENT] | is_odd
    is_moved = (carries | acts[Effect.TURN] | acts[Effect.SHIFT]) & (is_known | constrained)
    old = transformed(for_location, location)
    new = np.where(is_moved[..., 0], world[..., :3, 3], old)
    return (
        _turned(parent, extra, is_known & (carries | acts[Effect.TURN]), old, new),
        _turned(for_location, extra, is_known & carries, old, new),
    )


def _drops_scale(constraint: Any) -> bool:
    """Follow Path lets the curve's scale act on the location, and then takes it off the axes."""
    is_path = constraint.type == "FOLLOW_PATH"
    return bool(is_path and constraint.target and not constraint.use_curve_radius)


def _unit_axes(linear: Floats) -> Floats:
    return unit(linear.swapaxes(-1, -2)).swapaxes(-1, -2)


def _turned(space: Floats, linear: Floats, where: Any, old: Floats, new: Floats) -> Floats:
    """`space` with its point `old` moved to `new`, and `where` true, mapped by `linear` there."""
    linear = np.where(where, linear, np.eye(3))
    matrix = np.tile(np.eye(4), (*linear.shape[:-2], 1, 1))
    matrix[..., :3, :3] = linear
    return np.asarray(_translation(new) @ matrix @ _translation(-old) @ space)


def _bone_spaces(target: Target, samples: SceneSamples) -> tuple[Floats, Floats]:
    """The spaces of a bone's rotation and of its location, which its inherit options set apart."""
    bone, parent = target.holder.bone, target.holder.parent
    world, rest = (
        samples.world_matrix(Target(target.owner)),
        np.array(bone.matrix_local, np.float64),
    )
    posed = samples.read(Target(target.owner, parent), "matrix") if parent else np.eye(4)
    inherits_all = not parent or (bone.use_inherit_rotation and bone.inherit_scale == "FULL")
    if inherits_all and bone.use_local_location:
        from_parent = np.linalg.solve(np.array(parent.bone.matrix_local), rest) if parent else rest
        space = world @ posed @ from_parent
        return space, space
    spaces = np.array([_inherited_spaces(bone, each) for each in posed.reshape(-1, 4, 4)])
    for_rotation, for_location = (
        world @ each.reshape(posed.shape) for each in spaces.swapaxes(0, 1)
    )
    return for_rotation, for_location


def _inherited_spaces(bone: Any, parent_matrix: Floats) -> tuple[Floats, Floats]:
    """Only Blender knows all its ways to inherit, so it is asked where some probes end up."""
    from mathutils import Matrix

    inherited = {}
    if bone.parent:
        inherited["parent_matrix"] = Matrix(parent_matrix.tolist())
        inherited["parent_matrix_local"] = bone.parent.matrix_local
    # Long probes keep their direction when Blender rounds the result to float32.
    reach = 1024.0
    probes = [Matrix.Translation(step) for step in reach * np.eye(4, 3, -1)]
    posed = np.array(
        [bone.convert_local_to_pose(p, bone.matrix_local, **inherited) for p in probes], np.float64
    )
    for_location = posed[0].copy()
    for_location[:, :3] = (posed[1:, :, 3] - for_location[:, 3]).T / reach
    return posed[0], for_location
