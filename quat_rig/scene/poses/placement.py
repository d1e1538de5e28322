"""Where a target is in the world, and which axes its channels are in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Floats, transformed, unit
from ...base.tolerance import Tolerance
from ...core import as_matrix, nearest_rotation
from ...core.kernels import IDENTITY, conjugate, product
from ...rig.joints import Joint, Space, affine, composed
from ..evaluation import SceneSamples
from ..targets import Target, check_pose, delta_property, own_local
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
    can_move: bool  # False for a connected bone, whose location Blender ignores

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
    joint = target.joint(samples.read)
    location, space = location * (not joint.is_connected), space_of(target, joint, samples)
    parent = affine(space.for_turn, space.for_location[..., :3, 3])
    if joint.deltas:
        parent = space_of(target, replace(joint, deltas=None), samples).for_location
    for_location = space.for_location
    if not target.has_plain_parent or (target.constraints and (constrained or not target.bone)):
        parent, for_location = _measured(target, samples, parent, space, location, constrained)
    is_finite = np.isfinite(for_location + parent).all(axis=(-2, -1)) & np.isfinite(location).all(
        axis=-1
    )
    samples.refuse(~is_finite, "its transform is not a number; reset it")
    is_flat = _is_flat(parent) | (target.bone is not None and _is_flat(for_location))
    samples.refuse(is_flat, "its parent is scaled to zero; give the parent some size")
    name = delta_property(target, target.mode)
    delta = target.mode.pose(samples.read(target, name)) if name else np.array(IDENTITY)
    return Placement(target, values, location, for_location, parent, delta, not joint.is_connected)


def space_of(target: Target, joint: Joint, samples: SceneSamples) -> Space:
    """What the parent of `target` makes of its channels in the world, even if it is connected."""
    joint, parent = replace(joint, is_connected=False), target.parent
    if parent is None or (joint.inherit_scale == "FULL" and joint.inherits_rotation):
        return joint.space(samples.world_matrix(parent) if parent else np.eye(4))
    # What a bone does not inherit from its parent, it still gets from its armature.
    own, world = joint.space(samples.read(parent, "matrix")), samples.world_matrix(target.object)
    return Space(
        composed(world[..., :3, :3], own.for_turn), composed(world, own.for_location), own.scale
    )


def orientation_of(matrix: Any) -> Floats:
    """The rotation in an affine `matrix`. As in Blender, a mirror counts as a scale of -1."""
    linear = np.array(matrix, dtype=np.float64)[..., :3, :3]
    if np.array_equal(linear, np.eye(3)):
        return np.array(IDENTITY)
    return nearest_rotation(np.where(np.linalg.det(linear)[..., None, None] < 0, -linear, linear))


def delta_pose(target: Target) -> Floats:
    """The delta rotation, which comes after the target's own."""
    name = delta_property(target, target.mode)
    return target.mode.pose(target.values(name)) if name else np.array(IDENTITY)


def _is_flat(matrix: Floats) -> Any:
    sizes = np.linalg.svd(matrix[..., :3, :3], compute_uv=False)
    return sizes[..., 2] <= _FLATTEST * sizes[..., 0]


def _measured(
    target: Target,
    samples: SceneSamples,
    parent: Floats,
    space: Space,
    location: Floats,
    constrained: bool,
) -> tuple[Floats, Floats]:
    """The `parent` space and the location's, with whatever else Blender puts before the channels.

    That is the difference between where the channels would put the target, and where it is.
    """
    is_odd, for_location = not target.has_plain_parent, space.for_location
    weighted, acts = influences(target, samples), dict.fromkeys(Effect, np.zeros((1, 1), bool))
    for constraint, influence in weighted:
        counts = constrained or constraint.type == "CHILD_OF"
        effect = effect_of(constraint) if counts else Effect.OTHER
        acts[effect] = acts[effect] | (influence > 0)[..., None, None]
    world, before = samples.world_matrix(target), space.place(own_local(target, samples.read))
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
    return composed(affine(linear, new - (linear @ old[..., None])[..., 0]), space)
