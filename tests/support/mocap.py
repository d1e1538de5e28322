"""Dense keys, like those of a motion capture."""

import numpy as np
from scipy.spatial.transform import Rotation

from .judge import as_wxyz
from .scenes import curves, key


def wandering(frames, seed=0, noise=0.03):
    """Smooth swings about all axes, and noise of this many degrees."""
    rng = np.random.default_rng(seed)
    swings = np.sin(np.multiply.outer(frames, rng.uniform(0.02, 0.1, 3)) + rng.uniform(0, 6, 3))
    return Rotation.from_rotvec(swings * 0.7 + np.radians(noise) * rng.normal(size=swings.shape))


def values_of(rotations, mode):
    """As a careless exporter writes them: with whatever signs and wrapping come."""
    if mode == "QUATERNION":
        return as_wxyz(rotations) * np.random.default_rng(0).choice([-1, 1], (len(rotations), 1))
    if mode == "AXIS_ANGLE":
        vectors = rotations.as_rotvec()
        return np.column_stack([rotations.magnitude(), vectors / rotations.magnitude()[:, None]])
    return rotations.as_euler(mode.lower())[:, [mode.index(axis) for axis in "XYZ"]]


def dense(holder, frames, values, name=None):
    """Linear keys on all `frames`."""
    if isinstance(values, Rotation):
        values = values_of(values, holder.rotation_mode)
    key(holder, {frames[0]: values[0]}, name)
    for curve, column in zip(curves(holder, name=name), np.transpose(values), strict=True):
        points = curve.keyframe_points
        points.add(len(frames) - 1)
        points.foreach_set("co", np.column_stack([frames, column]).ravel())
        points.foreach_set("interpolation", [1] * len(frames))
        curve.update()
    return holder
