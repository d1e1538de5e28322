"""What the tools that place an object are to play, worked out from their options alone.

Each takes a subject's take before and after, and the name of its root, and gives the wanted take.
Where a tool is free to choose, as in the roll of Aim, the wish is the nearest to what it chose.
"""

from dataclasses import replace

import bpy
import numpy as np
from scipy.spatial.transform import Rotation

from sweep.subjects import RAIL
from sweep.takes import carriers, rotations
from sweep.watching import watch

_AXES = np.vstack([np.eye(3), -np.eye(3)])


def _turning(turns, pivots):
    matrices = np.tile(np.eye(4), (len(pivots), 1, 1))
    matrices[:, :3, :3] = turns.as_matrix()
    matrices[:, :3, 3] = pivots - turns.apply(pivots)
    return matrices


def the_same(before, after, root):
    return before


def the_same_in_the_world(before, after, root):
    return replace(before, own={})


def the_same_but_for_the_root(before, after, root):
    return replace(before, own={}).without(carriers(before) | {root})


def mirrored(before, after, root):
    """In the plane X = 0. Each joint's own X is flipped back, so only the points say anything."""
    flip = np.tile(np.diag([-1.0, 1, 1, 1]), (len(before.frames), 1, 1))
    wanted = before.moved(flip)
    for name, matrices in wanted.joints.items():
        matrices[:, :3, :3] = after.joints[name][:, :3, :3]
    return replace(wanted, own={})


def spun(before, after, root):
    """A whole turn about the vertical, at an even pace."""
    scene = bpy.context.scene
    progress = (after.frames - scene.frame_start) / (scene.frame_end - scene.frame_start)
    spin = Rotation.from_rotvec(np.outer(progress, (0, 0, 2 * np.pi)))
    wanted, played = spin * rotations(before.joints[root][:1]), after.joints[root]
    return _corrected(after, _turning(wanted * rotations(played).inv(), played[:, :3, 3]))


def aimed(before, after, root):
    """One of its axes points at the carrier."""
    played = after.joints[root]
    sight = watch(["Carrier"], after.frames).joints["Carrier"][:, :3, 3] - played[:, :3, 3]
    sight /= np.linalg.norm(sight, axis=1, keepdims=True)
    turn = rotations(played)
    forward = turn.apply(max(_AXES, key=lambda axis: np.sum(turn.apply(axis) * sight)))
    halfway = np.column_stack([np.cross(forward, sight), 1 + np.sum(forward * sight, axis=1)])
    return _corrected(after, _turning(Rotation.from_quat(halfway), played[:, :3, 3]))


def on_the_rail(before, after, root):
    t = np.linspace(0, 1, 2001)[:, None]
    rail = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3]) @ RAIL
    places, steps = after.joints[root][:, None, :3, 3], np.diff(rail, axis=0)
    along = np.sum((places - rail[:-1]) * steps, axis=-1) / np.sum(steps**2, axis=-1)
    ways = rail[:-1] + np.clip(along, 0, 1)[..., None] * steps - places
    matrices = np.tile(np.eye(4), (len(ways), 1, 1))
    matrices[:, :3, 3] = ways[np.arange(len(ways)), np.linalg.norm(ways, axis=-1).argmin(axis=1)]
    return _corrected(after, matrices)


def _corrected(take, matrices):
    return replace(take.moved(matrices), own={})
