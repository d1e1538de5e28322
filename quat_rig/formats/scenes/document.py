"""What the formats have in common: a tree of nodes, and clips that animate their channels."""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...base.arrays import Floats, length, lerp, unit
from ...base.errors import QuatRigError
from ...core import as_matrix, from_matrix, kernels, slerp
from ...fitting.branches import without_jumps
from ...fitting.modes import QUATERNION, VECTOR, RotationMode

TRANSFORM = ("location", "rotation", "scale")
# From Blender's axes to those of a world whose Y is up.
Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
# An axis that is this much shorter than the longest has no direction.
_FLAT = 1e-9

Channel = tuple[int, str]  # a node, and one of `TRANSFORM`, "weights" or "lens"


@dataclass(frozen=True)
class Sampler:
    """The keys of one channel. Times are seconds."""

    times: Floats
    values: Floats
    interpolation: str = "LINEAR"  # or "STEP", or "CUBICSPLINE"
    tangents: Floats | None = None  # `(n, 2, columns)`, in and out; without them it plays straight

    @property
    def lacks_tangents(self) -> bool:
        """Whether it is curved in the file, and straight here and in Blender."""
        return self.interpolation == "CUBICSPLINE" and self.tangents is None

    def at(self, times: Floats, slerps: bool = False) -> Floats:
        """The values at `times`. The first and the last key hold."""
        key = np.maximum(self.times.searchsorted(times, "right") - 1, 0)
        if self.interpolation == "STEP":
            return self.values[key]
        after = np.minimum(key + 1, len(self.times) - 1)
        span = (self.times[after] - self.times[key])[:, None]
        t = np.clip((times - self.times[key])[:, None] / np.maximum(span, 1e-30), 0.0, 1.0)
        start, end = self.values[key], self.values[after]
        if self.tangents is not None:
            bend = self.tangents[key, 1] * (1 - t) - self.tangents[after, 0] * t
            return np.asarray(lerp(start, end, t * t * (3 - 2 * t)) + span * t * (1 - t) * bend)
        return slerp(start, end, t[:, 0]) if slerps else lerp(start, end, t)


@dataclass
class Node:
    """An object or a joint. Its matrix is `location · pivots[0] · rotation · [1] · scale · [2]`."""

    names: list[str]  # its own, or else those that an importer may give it
    parent: int | None
    defaults: dict[str, Floats]  # the value of each channel in a clip that has no keys for it
    mode: RotationMode = QUATERNION
    pivots: Floats = field(default_factory=lambda: np.tile(np.eye(4), (3, 1, 1)))
    shapes: list[str] = field(default_factory=list)  # the names of its weights

    def mode_of(self, channel: str) -> RotationMode:
        """How the values of a channel stand for poses."""
        return self.mode if channel == "rotation" else VECTOR

    def values_for(self, channel: str, poses: Floats) -> Floats:
        """Values that play `poses`, each as near as can be to the one before."""
        mode = self.mode_of(channel)
        values = mode.principal(poses, np.zeros(len(self.defaults[channel])), 0.0)
        return without_jumps(mode, values, np.arange(len(values)) == 0)

    def matrices(self, location: Floats, rotation: Floats, scale: Floats) -> Floats:
        """Its matrices `(n, 4, 4)` in its parent, for poses `(n, columns)`."""
        turn, stretch = np.tile(np.eye(4), (2, len(location), 1, 1))
        turn[:, :3, :3], stretch[:, range(3), range(3)] = as_matrix(rotation), scale
        matrices = self.pivots[0] @ turn @ self.pivots[1] @ stretch @ self.pivots[2]
        matrices[:, :3, 3] += location
        return np.asarray(matrices)

    def poses(self, matrices: Floats) -> dict[str, Floats]:
        """The reverse, without any shear. Where a scale of 0 hides the rotation, that is NaN."""
        axes = matrices[:, :3, :3].swapaxes(1, 2)
        signs = np.tile(np.where(self.defaults["scale"] < 0, -1.0, 1.0), (len(axes), 1))
        signs[np.linalg.det(axes) * signs.prod(axis=1) < 0, signs[0].argmin()] *= -1
        scale, axes = length(axes) * signs, unit(axes) * signs[..., None]
        flat = np.abs(scale).min(axis=1) <= _FLAT * np.abs(scale).max(axis=1)
        left, _, right = np.linalg.svd(np.where(flat[:, None, None], np.eye(3), axes))
        left[np.linalg.det(left @ right) < 0, :, 2] *= -1
        before, after = self.pivots[:2, :3, :3]
        rotation = from_matrix(before.T @ (left @ right).swapaxes(1, 2) @ after.T)
        location = (matrices - self.matrices(np.zeros(scale.shape), rotation, scale))[:, :3, 3]
        rotation[flat] = np.nan
        return {"location": location, "rotation": rotation, "scale": scale}

    def play(self, channel: str, sampler: Sampler | None, times: Floats) -> Floats:
        """The poses of a channel with these keys, or with none."""
        mode = self.mode_of(channel)
        if sampler is None:
            return np.tile(mode.pose(self.defaults[channel]), (len(times), 1))
        return mode.pose(sampler.at(times, slerps=mode == QUATERNION))


def at_rest(mode: RotationMode = QUATERNION) -> dict[str, Floats]:
    """The defaults of a node that is where its parent is."""
    rotation = np.array(kernels.IDENTITY) if mode == QUATERNION else np.zeros(3)
    return {"location": np.zeros(3), "rotation": rotation, "scale": np.ones(3)}


class Document(ABC):
    """One file. `write` changes only what `set_keys` and `set_default` were given."""

    from_blender: Floats = Y_UP  # takes Blender's world to the file's
    object_axes: Floats = np.eye(4)  # a node's own axes in those of its object, as a rule
    has_steps = False  # whether every reader plays "STEP"
    rate: float  # frames a second

    def __init__(self, nodes: list[Node]) -> None:
        self.nodes = nodes
        self.clips: dict[str, dict[Channel, Sampler]] = {}
        self.new_keys: dict[str, list[Channel]] = defaultdict(list)
        self.new_defaults: list[Channel] = []
        self.order = _parents_first(nodes)

    def add_clip(self, name: str) -> dict[Channel, Sampler]:
        """A new, empty clip. A name that is taken gets a number, as in Blender."""
        names = (f"{name}.{n:03}" if n else name for n in range(len(self.clips) + 1))
        return self.clips.setdefault(next(each for each in names if each not in self.clips), {})

    def sampler(self, clip: str | None, channel: Channel) -> Sampler | None:
        """The keys of a channel in a clip, if it has any."""
        return None if clip is None else self.clips.get(clip, {}).get(channel)

    def play(self, clip: str | None, channel: Channel, times: Floats) -> Floats:
        """The poses of a channel in a clip, or in none."""
        return self.nodes[channel[0]].play(channel[1], self.sampler(clip, channel), times)

    def first_matrix(self, clip: str | None, node: int) -> Floats:
        """That of a node in its parent, before the first keys of a clip."""
        poses = (self.play(clip, (node, name), np.array([-1e9])) for name in TRANSFORM)
        return np.asarray(self.nodes[node].matrices(*poses)[0])

    def set_keys(self, clip: str, channel: Channel, sampler: Sampler) -> None:
        """Give a channel new keys in a clip, which is made if need be."""
        self.clips.setdefault(clip, {})[channel] = sampler
        self.new_keys[clip].append(channel)

    def set_default(self, channel: Channel, pose: Floats) -> None:
        """Give a channel a new pose for where it has no keys."""
        node, name = self.nodes[channel[0]], channel[1]
        node.defaults[name] = node.values_for(name, pose[None])[0]
        self.new_defaults.append(channel)

    @abstractmethod
    def contents(self) -> Counter[str]:
        """How many it holds of each kind of thing, by names that a report can use."""

    @abstractmethod
    def write(self, path: Path, home: Path) -> None:
        """Write it to `path`, from where it is to be moved to the folder `home`."""


def _parents_first(nodes: list[Node]) -> list[int]:
    children = defaultdict(list)
    for number, node in enumerate(nodes):
        children[node.parent].append(number)
    order, waiting = [], children[None][::-1]
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]][::-1]
    if len(order) < len(nodes):
        raise QuatRigError("its nodes do not form a tree")
    return order
