"""Sorts a file's nodes into objects and bones, with the names that Blender's importer gives."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import count

import numpy as np

from ...base.arrays import unit
from ...core.kernels import IDENTITY
from ...formats.gltf.nodes import NO_PARENT, Node
from .objects import Holder, Joint, Joints, NodeObject, Pose, WorldMatrix


class Names:
    """Makes names unique, as Blender does."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._numbers: dict[str, Iterator[int]] = {}

    def add(self, name: str) -> str:
        """`name`, or if that is taken, such as "Arm.001"."""
        unique = name
        while unique in self._taken:
            unique = f"{name}.{next(self._numbers.setdefault(name, count(1))):03}"
        self._taken.add(unique)
        return unique


def objects_of(
    nodes: dict[int, Node], skins: list[list[int]], extra_bones: Collection[int] = ()
) -> list[NodeObject]:
    """Parents first. The node above a skin's joints is their armature.

    Those of `extra_bones` that hang from a bone are bones too.
    """
    skin_of = {bone: n for n, joints in enumerate(skins) for bone in _bones(nodes, joints)}
    objects, names = list[NodeObject](), Names()
    holders: dict[int, Holder] = {}
    owners: dict[int, NodeObject] = {}
    rootless: dict[int, NodeObject] = {}
    bone_names: dict[NodeObject, Names] = {}
    world = {NO_PARENT: np.eye(4)}
    for number, node in nodes.items():
        above, owner = holders.get(node.parent), owners.get(node.parent)
        world[number] = world[node.parent] @ node.transform.matrix
        holder: Holder
        if number in skin_of or (number in extra_bones and isinstance(above, Joint)):
            if owner is None and (owner := rootless.get(skin_of[number])) is None:
                objects.append(owner := NodeObject(names.add("Armature")))
                rootless[skin_of[number]] = owner
            name = bone_names.setdefault(owner, Names()).add(node.name)
            holder = Joint(name, number, above if isinstance(above, Joint) else None)
            owner.type, owner.pose = "ARMATURE", owner.pose or Pose(Joints())
            owner.pose.bones.append(holder)
        else:
            holder = owner = NodeObject(names.add(node.name), number, owner)
            owner.type = "CAMERA" if "camera" in node.json else "EMPTY"
            owner.parent_bone = above.name if isinstance(above, Joint) else ""
            owner.matrix_world = WorldMatrix(world[number])
            objects.append(owner)
        location, rotation, scale = node.transform
        holder.location, holder.scale = tuple(location), tuple(scale)
        holder.rotation_quaternion = tuple(unit(rotation, IDENTITY))
        holders[number], owners[number] = holder, owner
    return objects


def bare_skeletons(nodes: dict[int, Node]) -> list[list[int]]:
    """The trees that could have two sides. A file with only animation often has no skin."""
    trees = defaultdict(list)
    for number in nodes:
        trees[_chain(nodes, number)[-1]].append(number)
    return [each for each in trees.values() if len(each) > 2]


def _bones(nodes: dict[int, Node], joints: list[int]) -> set[int]:
    """The joints, and the nodes between them and the nearest that is above them all."""
    chains = [_chain(nodes, joint) for joint in joints]
    shared = set.intersection(*(set(chain[1:]) for chain in chains)) if chains else set()
    return {number for chain in chains for number in chain} - shared


def _chain(nodes: dict[int, Node], number: int) -> list[int]:
    chain = [number]
    while (number := nodes[number].parent) != NO_PARENT:
        chain.append(number)
    return chain
