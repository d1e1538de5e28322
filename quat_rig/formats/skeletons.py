"""What the skeletons of all file formats are put together from."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats, transformed, unit
from ..rig.joints import Joint
from ..rig.skeleton import Lens, Skeleton

# A file does not say how large its pictures are rendered.
_WIDTH_IN_PIXELS = 1920
# How far ahead a camera is taken to look, if no mesh is in its picture.
_USUAL_DEPTH = 10.0
_SAME_WORLD = np.eye(4)


def tree_of_joints(parents: Sequence[int | None], world: Floats = _SAME_WORLD) -> list[Joint]:
    """Joints that inherit all from these `parents`. Each root holds one figure, as an armature.

    The matrix `world` takes the file's world to the skeleton's.
    """
    joints, roots = list[Joint](), list[int]()
    for number, parent in enumerate(parents):
        roots.append(number if parent is None else roots[parent])
        joints.append(Joint(None, world) if parent is None else Joint(parent, np.eye(4), roots[-1]))
    return joints


def lens_of(skeleton: Skeleton, camera: int, width: float, height: float, parallel: bool) -> Lens:
    """That of the joint `camera`. The `width` and `height` are half those of its picture.

    They are measured one unit ahead, which makes no difference if its rays are `parallel`.
    """
    focal = _WIDTH_IN_PIXELS / 2 / width
    if parallel:
        corner = width / _USUAL_DEPTH, height / _USUAL_DEPTH
        return Lens(focal * _USUAL_DEPTH, corner, _USUAL_DEPTH, is_parallel=True)
    world = skeleton.world(skeleton.rest)
    parts = [transformed(world[joint], points) for joint, points in skeleton.skin.items()]
    offsets = np.vstack([np.zeros((0, 3)), *parts]) - world[camera][:3, 3]
    x, y, z = unit(world[camera][:3, :3].T) @ offsets.T
    depths = -z[(np.abs(x) < -z * width) & (np.abs(y) < -z * height)]
    return Lens(focal, (width, height), float(depths.min()) if len(depths) else _USUAL_DEPTH)
