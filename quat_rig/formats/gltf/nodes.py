"""The tree of nodes: their names, parents and transforms, and the pose that skins are bound in."""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Floats, length, unit
from ...core import as_matrix, nearest_rotation
from ...core.kernels import IDENTITY
from .accessors import read_accessor
from .fields import Json, damaged, field, index, numbers
from .file import GltfFile

NO_PARENT = -1

# The tools follow a bone's parents by recursion.
_DEEPEST = 200


class Transform(NamedTuple):
    """A node's place in its parent. The fields are named as a channel's paths."""

    translation: Floats
    rotation: Floats  # (w, x, y, z)
    scale: Floats

    @classmethod
    def of(cls, matrix: Floats, signs: Floats | None = None) -> "Transform":
        """The parts of a matrix `(4, 4)`. Its scale gets these `signs`, if they are possible."""
        scale, hand = length(matrix[:3, :3].T), np.sign(np.linalg.det(matrix[:3, :3]))
        if not hand or scale.min() < 1e-9 * scale.max():
            return cls(matrix[:3, 3], np.array(IDENTITY), scale)
        scale *= signs if signs is not None and signs.prod() == hand else hand
        return cls(matrix[:3, 3], nearest_rotation(matrix[:3, :3] / scale), scale)

    @property
    def matrix(self) -> Floats:
        """From the node's space to its parent's."""
        matrix = np.eye(4)
        matrix[:3, :3] = as_matrix(unit(self.rotation, IDENTITY)) * self.scale
        matrix[:3, 3] = self.translation
        return matrix


class Node(NamedTuple):
    """One node, as it is where no clip moves it."""

    name: str  # its own, or else that of what it shows; it need not be unique
    parent: int
    transform: Transform
    json: Json

    def make_movable(self) -> None:
        """A node that has a channel must state its transform in parts."""
        if self.json.pop("matrix", None):
            parts = self.transform._replace(rotation=self.transform.rotation[[1, 2, 3, 0]])
            self.json.update({name: each.tolist() for name, each in parts._asdict().items()})


def read_nodes(file: GltfFile) -> dict[int, Node]:
    """By number. Parents come before their children."""
    listed, parents = file.all("nodes"), dict[int, int]()
    children: list[list[int]] = []
    for number, node in enumerate(listed):
        where = f"node {number}"
        own = field(node, "children", list, where)
        children.append([index(each, listed, f"a child of {where}") for each in own])
        for child in children[-1]:
            if child in parents:
                raise damaged(f"node {child} has two parents")
            parents[child] = number
    nodes, level = {}, [number for number in range(len(listed)) if number not in parents]
    for _ in range(_DEEPEST):
        for number in level:
            node, parent = listed[number], parents.get(number, NO_PARENT)
            nodes[number] = Node(_name(file, number), parent, _transform(node, number), node)
        level = [child for number in level for child in children[number]]
    if len(nodes) < len(listed):
        raise damaged(f"its nodes form a loop, or a chain of more than {_DEEPEST}")
    return nodes


def skin_joints(file: GltfFile) -> list[list[int]]:
    """The nodes of each skin."""
    return [
        [
            index(each, file.all("nodes"), f"a joint of skin {number}")
            for each in field(skin, "joints", list, f"skin {number}")
        ]
        for number, skin in enumerate(file.all("skins"))
    ]


def bind_poses(file: GltfFile) -> list[dict[int, Floats]]:
    """For each skin that tells, the matrix of each joint when the mesh was bound to it."""
    poses = []
    for skin, joints in zip(file.all("skins"), skin_joints(file), strict=True):
        if skin.get("inverseBindMatrices") is not None:
            inverses = zip(joints, inverse_binds(file, skin), strict=False)
            poses.append({joint: np.linalg.inv(m) for joint, m in inverses if is_regular(m)})
    return poses


def inverse_binds(file: GltfFile, skin: Json) -> Floats:
    """For each joint of `skin`, the matrix `(4, 4)` from the mesh's axes to its own."""
    if (number := skin.get("inverseBindMatrices")) is None:
        return np.tile(np.eye(4), (len(field(skin, "joints", list, "a skin")), 1, 1))
    return read_accessor(file, number, "MAT4", "bind matrices").reshape(-1, 4, 4).swapaxes(1, 2)


def is_regular(matrix: Floats) -> bool:
    """Whether it can be inverted."""
    return bool(np.isfinite(matrix).all() and np.linalg.cond(matrix) < 1e12)


def _name(file: GltfFile, number: int) -> str:
    node, where = file.all("nodes")[number], f"node {number}"
    holders: list[Any] = [node]
    for key, kind in (("mesh", "meshes"), ("camera", "cameras")):
        if key in node:
            holders.append(file.item(kind, node[key], f"the {key} of {where}"))
    return next(filter(None, (field(h, "name", str, where) for h in holders)), f"Node_{number}")


def _transform(node: Json, number: int) -> Transform:
    where = f"node {number}"
    if "matrix" in node:
        return Transform.of(numbers(node, "matrix", where, tuple(np.eye(4).flat)).reshape(4, 4).T)
    return Transform(
        numbers(node, "translation", where, (0.0, 0.0, 0.0)),
        numbers(node, "rotation", where, (0.0, 0.0, 0.0, 1.0))[[3, 0, 1, 2]],
        numbers(node, "scale", where, (1.0, 1.0, 1.0)),
    )
