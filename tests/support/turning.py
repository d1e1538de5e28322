"""Scenes and references for the tools that turn things."""

import bpy
import numpy as np
from scipy.spatial.transform import Rotation

from .scenes import empty, property_of, select

AXIS = np.array([2, -1, 2]) / 3
PIVOT = np.array([1.0, -2.0, 0.5])


def about(axis, degrees):
    return Rotation.from_rotvec(np.multiply.outer(np.radians(degrees), axis))


def world_turn(rotation, pivot):
    """The 4 by 4 matrices of turns about a point."""
    matrix = np.tile(np.eye(4), (*rotation.as_quat().shape[:-1], 1, 1))
    matrix[..., :3, :3], matrix[..., :3, 3] = rotation.as_matrix(), pivot - rotation.apply(pivot)
    return matrix


def posed(holder, mode, seed=0):
    rng = np.random.default_rng(seed)
    holder.rotation_mode, holder.location = mode, rng.uniform(-2, 2, 3)
    name = property_of(mode)
    setattr(holder, name, rng.uniform(0.2, 1.2, len(getattr(holder, name))))
    return holder


def awkward_child(mode, parent_scale=2.0):
    """An object with a parent, a parent inverse, deltas and an uneven, negative scale."""
    parent = posed(empty("Parent"), "XYZ", 1)
    parent.scale = (parent_scale, abs(parent_scale), abs(parent_scale))
    child = posed(empty("Child"), mode, 2)
    child.parent, child.scale = parent, (1, -2, 0.5)
    child.matrix_parent_inverse = world_turn(about([0, 0.6, 0.8], 40), PIVOT).T.tolist()
    child.delta_location, child.delta_rotation_euler = (0.3, 0.2, -1), (0.5, -0.3, 0.9)
    child.delta_rotation_quaternion = (0.5, 0.5, -0.5, 0.5)
    select(child)
    return child


def edit_bone(armature, name, **settings):
    select(armature)
    bpy.ops.object.mode_set(mode="EDIT")
    for setting, value in settings.items():
        setattr(armature.data.edit_bones[name], setting, value)
    bpy.ops.object.mode_set(mode="OBJECT")
