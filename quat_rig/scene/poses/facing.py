"""Which way an object or a bone faces."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Floats, dot, unit
from ..evaluation import SceneSamples
from ..targets import Target
from .placement import Placement
from .rest_poses import read_rest_pose

# Forward and up, of a rig that was made in Blender.
_Z_UP = np.array([[0.0, -1.0, 0.0], [0.0, 0.0, 1.0]])
# Fewer bones say nothing about a rig's symmetry, and nor does less than this share of its size.
_LEAST_BONES = 8
_LOPSIDED = 0.02


def looking_axes(target: Target, forward: str, samples: SceneSamples) -> Floats:
    """Its own forward and up, as rows, for a `forward` such as "FRONT", "AUTO" or "NEGATIVE_X"."""
    if forward == "FRONT" and target.bones:
        rest = target.rest if target.bone else np.eye(4)
        return unit(_rig_axes(target.object, samples) @ rest[:3, :3])
    if forward in ("AUTO", "FRONT"):
        forward = "Y" if target.bone else "NEGATIVE_Z"
    index, axes = "XYZ".index(forward[-1]), np.eye(3)
    return np.stack([axes[index] * (-1 if len(forward) > 1 else 1), axes[1 if index == 2 else 2]])


def scaled_axes(placement: Placement, axes: Floats) -> tuple[Floats, Floats]:
    """The `looking_axes` as its scale and a mirroring parent show them, at right angles."""
    target = placement.target
    scale = target.values("scale") * (deltas.scale if (deltas := target.joint().deltas) else 1.0)
    mirror = np.sign(np.linalg.det(placement.world_from_location))
    forward, up = unit(axes * np.where(scale == 0, 1.0, scale) * mirror)
    return forward, unit(up - dot(up, forward) * forward)


def faces_sideways(armature: Target) -> bool:
    """Whether the rig is far from symmetric along X, and symmetric along another axis."""
    if len(armature.bones) < _LEAST_BONES:
        return False
    joints = np.sort(_joints(armature), axis=0)
    lopsided = (joints + joints[::-1]).std(axis=0)
    is_wide = (size := np.ptp(joints, axis=0)) > _LOPSIDED * size.max()
    return bool(
        lopsided[0] > _LOPSIDED * size.max() and (is_wide & (lopsided < lopsided[0] / 5)).any()
    )


def _joints(armature: Target) -> Floats:
    """The heads and tails of its bones at rest."""
    pose, _ = read_rest_pose(armature)
    return np.vstack([pose.heads, pose.tails])


def _rig_axes(armature: Target, samples: SceneSamples) -> Floats:
    """Forward and up in the armature. An importer may stand it up by a quarter turn about X.

    A rig with Z up that lies down is turned just so, but at rest it stands on its XY plane.
    """
    heights = unit(samples.world_matrix(armature)[:3, :3].T)[:, 2]
    if abs(heights[1]) <= abs(heights[2]):
        return _Z_UP
    joints, side = _joints(armature), np.sign(heights[1])
    lowest, size = np.abs((joints * (1, side, 1)).min(axis=0)), np.ptp(joints, axis=0)
    stands_on_y = size[1] > 0 and lowest[1] * size[2] <= lowest[2] * size[1]
    return np.asarray(side * np.eye(3)[[2, 1]]) if stands_on_y else _Z_UP
