"""Chooses the Euler orders that stay farthest from gimbal lock."""

import numpy as np

from ...analysis.symmetry import NO_TWIN, find_symmetry
from ...base.arrays import Floats
from ...core import EULER_ORDERS
from ...fitting.modes import RotationMode, mode_named
from ...scene.poses.rest_poses import read_rest_pose
from ...scene.targets import rotation_property
from .groups import Group

# Poses about this many radians apart are looked at.
_SURVEY_STEP = 0.05
# The present order stays unless another is this much farther from gimbal lock.
_WORTH_CHANGING = 1e-3
_ORDERS = [mode_named(order) for order in EULER_ORDERS]


def best_orders(groups: list[Group]) -> list[RotationMode]:
    """An order for each group. Twin bones get the same, so that their keys still mirror exactly."""
    if not groups:
        return []
    poses = [_poses(group) for group in groups]
    firsts, everywhere = np.cumsum([0, *map(len, poses[:-1])]), np.concatenate(poses)
    clearance = np.minimum.reduceat([each.pole_distance(everywhere) for each in _ORDERS], firsts, 1)
    present = np.array([[group.mode == order for group in groups] for order in _ORDERS])
    twin = _twins(groups)
    clearance, present = np.minimum(clearance, clearance[:, twin]), present | present[:, twin]
    good = clearance >= clearance.max(axis=0) - _WORTH_CHANGING
    return [_ORDERS[number] for number in (good * (1 + present)).argmax(axis=0)]


def _poses(group: Group) -> Floats:
    name = rotation_property(group.mode)
    poses = [group.mode.pose(target.values(name))[None] for target in group.targets]
    played = (each for track, each in group.sources if track.property_name == name)
    return np.concatenate([*poses, *(each.poses(_SURVEY_STEP) for each in played)])


def _twins(groups: list[Group]) -> list[int]:
    """For each group, the number of the one that holds its twin, or else its own."""
    numbers = {target: number for number, group in enumerate(groups) for target in group.targets}
    twins = list(range(len(groups)))
    for owner in {target.object for target in numbers if target.bone}:
        rest, bones = read_rest_pose(owner)
        for bone, twin in zip(bones, find_symmetry(rest, None).twins.tolist(), strict=True):
            if twin != NO_TWIN and bone in numbers and bones[twin] in numbers:
                twins[numbers[bone]] = numbers[bones[twin]]
    return twins
