"""A file's nodes as targets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import numpy as np

from ...base.arrays import Floats
from ...core.kernels import IDENTITY
from ...fitting.modes import QUATERNION
from ...formats.gltf.nodes import Node
from ...formats.gltf.samplers import Sampler
from ...rig.joints import Joint
from ..targets import CLEARED, Read, Target

# A node's path for each property, in the order of a `Transform`.
PATHS = {"location": "translation", "rotation_quaternion": "rotation", "scale": "scale"}


class Conversion(NamedTuple):
    """The tools see `matrix @ values + offset` for the values in the file."""

    matrix: Floats
    offset: Floats

    @property
    def inverse(self) -> Conversion:
        """The way back to the file."""
        matrix = np.linalg.pinv(self.matrix)
        return Conversion(matrix, -matrix @ self.offset)


@dataclass(eq=False, repr=False)
class Part:
    """The object or the bone that a node is. An armature that is no node has no `number`."""

    name: str
    number: int | None
    node: Node
    above: NodeTarget | None
    bones: list[NodeTarget] = field(default_factory=list)  # parents first
    # The rest say how the tools see it. Without `conversions`, that is as the file has it.
    conversions: dict[str, Conversion] = field(default_factory=dict)
    axes: Floats = field(default_factory=lambda: np.array(IDENTITY))  # from the node's to its own
    joint: Joint = field(default_factory=lambda: Joint(None, np.eye(4)))
    rest: Floats = field(default_factory=lambda: np.eye(4))
    tail: Floats = field(default_factory=lambda: np.zeros(3))
    own: dict[str, Floats] = field(default_factory=dict)  # by property, where no clip moves it
    posed: dict[str, Floats] = field(default_factory=dict)  # where the present pose is another

    def to_file(self, name: str, sampler: Sampler) -> Sampler:
        """What the file has to hold for the tools to see `sampler` on the property `name`."""
        return (
            sampler.mapped(*self.conversions[name].inverse) if name in self.conversions else sampler
        )


class NodeTarget(Target):
    """Its `owner` and its `bone` are each a `Part`."""

    has_deltas = False
    mode = QUATERNION
    rotation_property = "rotation_quaternion"
    has_plain_parent = inherits_rotation = deforms = True
    is_hidden = is_linked = ignores_pose = False
    collections = frozenset[str]()
    mass, extent = 1.0, 0.0

    @classmethod
    def of(cls, owner: Part, bone: Part | None = None) -> NodeTarget:
        """An object, or one of its bones."""
        return cls(cast("Any", owner), cast("Any", bone))

    @property
    def part(self) -> Part:
        """Its `holder`."""
        return cast("Part", self.holder)

    @property
    def bones(self) -> list[Target]:
        return list(cast("Part", self.owner).bones)

    def bone_named(self, name: str) -> Target | None:
        return next((each for each in self.bones if each.holder.name == name), None)

    @property
    def parent(self) -> Target | None:
        return self.part.above

    def joint(self, read: Read | None = None) -> Joint:
        return self.part.joint

    @property
    def rest(self) -> Floats:
        return self.part.rest

    @property
    def ends(self) -> tuple[Sequence[float], Sequence[float]]:
        return self.rest[:3, 3].tolist(), self.part.tail.tolist()

    @property
    def is_at_rest(self) -> bool:
        return all(np.array_equal(self.values(name), CLEARED[name]) for name in PATHS)

    @property
    def is_camera(self) -> bool:
        return "camera" in self.part.node.json

    @property
    def locks(self) -> tuple[list[bool], list[bool]]:
        return [False] * 3, [False] * 4

    @property
    def constraints(self) -> list[Any]:
        return []

    def values(self, name: str) -> Floats:
        return self.part.posed.get(name, self.part.own[name]).copy()

    def defaults(self, name: str) -> Floats:
        return np.array(CLEARED[name], dtype=np.float64)

    def data_path(self, name: str) -> str:
        return f"{self.holder.number}.{name}"
