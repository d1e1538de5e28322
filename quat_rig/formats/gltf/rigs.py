"""A file's nodes as a `Skeleton`, and its animations as `Clip`s."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import unit
from ...core.kernels import IDENTITY
from ...curves.channels import Curves
from ...rig.clip import Clip
from ...rig.joints import LOCATION, ROTATION, SCALE, Local, turn_of
from ...rig.skeleton import Skeleton
from ..skeletons import lens_of, tree_of_joints
from .animations import Animation
from .fields import Json
from .file import GltfFile
from .meshes import read_skin
from .nodes import Node, read_nodes
from .samplers import Sampler, as_curves
from .timing import Timing

KINDS_BY_PATH = {"translation": LOCATION, "rotation": ROTATION, "scale": SCALE}

# With a value beyond this, sums would overflow the float32 of a key.
_LARGEST = 1e30


class Rig(NamedTuple):
    """All the nodes of a file. Its world has Y up, and is in the file's units."""

    skeleton: Skeleton
    # The joint of each node, by their numbers. They differ, as a skeleton has its parents first.
    joints: Mapping[int, int]

    def clip(self, animation: Animation, name: str, timing: Timing | None = None) -> Clip:
        """What `animation` plays. With the `timing` of another, frames count as in that one."""
        timing = timing or animation.timing
        curves = {
            (self.joints[node], KINDS_BY_PATH[path]): playing_curves(sampler, timing)
            for (node, path), sampler in animation.samplers.items()
        }
        return Clip(name, curves, timing.rate)


def read_rig(file: GltfFile) -> Rig:
    """The nodes as they are where no clip moves them, with their meshes and cameras."""
    nodes = read_nodes(file)
    joints = {number: joint for joint, number in enumerate(nodes)}
    skeleton = Skeleton(
        [each.name for each in nodes.values()],
        tree_of_joints([joints.get(each.parent) for each in nodes.values()]),
        list(map(_rest, nodes.values())),
        {joints[number]: points for number, points in read_skin(file).items()},
    )
    lenses = {
        joints[number]: lens_of(skeleton, joints[number], *view)
        for number, node in nodes.items()
        if "camera" in node.json
        and (view := _view(file.item("cameras", node.json["camera"], "a camera")))
    }
    return Rig(replace(skeleton, lenses=lenses), joints)


def playing_curves(sampler: Sampler, timing: Timing) -> Curves:
    """As `as_curves`, for keys straight from a file. One that is no usable number is infinite."""
    with np.errstate(over="ignore", invalid="ignore"):
        sampler = sampler.with_signed_half_turns()
        usable = np.where(np.abs(sampler.values) < _LARGEST, sampler.values, np.inf)
        return as_curves(sampler._replace(values=usable), timing)


def _rest(node: Node) -> Local:
    translation, rotation, scale = node.transform
    return Local(translation, turn_of(unit(rotation, IDENTITY)), scale)


def _view(camera: Json) -> tuple[float, float, bool] | None:
    """Half the width and half the height of its picture, and whether its rays are parallel."""
    match camera:
        case {"perspective": {"yfov": float(angle) | int(angle), **more}} if 0 < angle < np.pi:
            height, aspect = float(np.tan(angle / 2)), more.get("aspectRatio")
            if not (isinstance(aspect, int | float) and 0 < aspect < _LARGEST):
                aspect = 16 / 9
            return height * aspect, height, False
        case {"orthographic": {"xmag": float(x) | int(x), "ymag": float(y) | int(y)}}:
            return (abs(x), abs(y), True) if 0 < abs(x * y) < _LARGEST else None
    return None
