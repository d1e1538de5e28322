"""Nodes as objects and pose bones. They have what the tools read of Blender's, by its names."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...base.arrays import Floats, length

# Blender's names for a node's paths.
PATHS = {"location": "translation", "rotation_quaternion": "rotation", "scale": "scale"}


class Space(NamedTuple):
    """The tools see `matrix @ values + offset` for the values in the file."""

    matrix: Floats
    offset: Floats

    @property
    def inverse(self) -> Space:
        """The way back to the file."""
        matrix = np.linalg.pinv(self.matrix)
        return Space(matrix, -matrix @ self.offset)


class WorldMatrix(NamedTuple):
    """An object's place where no clip moves it."""

    values: Floats

    def to_scale(self) -> Floats:
        """The lengths of its axes."""
        return length(self.values[:3, :3].T)


@dataclass(eq=False, repr=False)
class Block:
    """Something with a name, and with no NLA, drivers, constraints or custom properties."""

    name: str
    animation_data: ClassVar[None] = None
    library: ClassVar[None] = None
    override_library: ClassVar[None] = None
    constraints: ClassVar[tuple[()]] = ()

    def items(self) -> tuple[()]:
        """Its custom properties."""
        return ()


@dataclass(eq=False, repr=False)
class Holder(Block):
    """What has a transform. An armature that the file has no node for has no `node`."""

    node: int | None = None
    parent: Any = None
    location: tuple[float, ...] = (0.0, 0.0, 0.0)
    rotation_quaternion: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0)
    scale: tuple[float, ...] = (1.0, 1.0, 1.0)
    spaces: dict[str, Space] = field(default_factory=dict)  # for properties that are converted
    rotation_mode: ClassVar[str] = "QUATERNION"


@dataclass(eq=False, repr=False)
class RestBone:
    """A joint's rest pose, in the armature's space."""

    matrix_local: Floats = field(default_factory=lambda: np.eye(4))
    head_local: Floats = field(default_factory=lambda: np.zeros(3))
    tail_local: Floats = field(default_factory=lambda: np.zeros(3))
    collections: ClassVar[dict[str, Any]] = {}
    use_deform = use_inherit_rotation = use_local_location = True
    use_connect = hide = False
    # For distances in the world: a joint is only a point, which its channels place.
    parent, length = None, 0.0


@dataclass(eq=False, repr=False)
class Joint(Holder):
    """A pose bone."""

    bone: RestBone = field(default_factory=RestBone)
    hide = False
    custom_shape = None

    def path_from_id(self) -> str:
        """What the data paths of its curves start with."""
        return f'pose.bones["{self.node}"]'


class Joints(list[Joint]):
    """Those of one armature, parents first."""

    def get(self, name: str) -> Joint | None:
        """The one with this name."""
        return next((each for each in self if each.name == name), None)


class Pose(NamedTuple):
    """What makes an object an armature."""

    bones: Joints


@dataclass(eq=False, repr=False)
class NodeObject(Holder):
    """An object. One that is below a joint has that joint's armature as its parent."""

    type: str = "EMPTY"
    pose: Pose | None = None
    data: Block = field(default_factory=lambda: Block(""))
    matrix_world: WorldMatrix = field(default_factory=lambda: WorldMatrix(np.eye(4)))
    parent_bone: str = ""
    matrix_parent_inverse: ClassVar[Floats] = np.eye(4)
    delta_location, delta_scale = Holder.location, Holder.scale
    delta_rotation_quaternion = Holder.rotation_quaternion

    @property
    def parent_type(self) -> str:
        """Whether it hangs from a joint of its parent, or from the parent itself."""
        return "BONE" if self.parent_bone else "OBJECT"
