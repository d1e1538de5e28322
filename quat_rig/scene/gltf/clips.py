"""A file's animations as actions, clips and F-curves."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...curves.channels import Curves
from ...curves.keys import Keys
from ...formats.gltf.animations import Animation
from ...formats.gltf.samplers import Sampler, as_curves
from ..actions.clips import ObjectClip
from .objects import Block, Holder

# With a value beyond this, sums would overflow the float32 of a key.
_LARGEST = 1e30


@dataclass(eq=False, repr=False)
class Action(Block):
    """One animation. Its frame range is that of all its keys."""

    animation: Animation
    use_frame_range: ClassVar[bool] = True
    use_cyclic: ClassVar[bool] = False  # the file does not say

    @property
    def frame_range(self) -> tuple[float, float]:
        """Its first and its last frame."""
        timing = self.animation.timing
        start, end = timing.frames(timing.times[[0, -1]]).tolist()
        return start, end


@dataclass(eq=False)
class Channels(Mapping[int, "Channel"]):
    """Those of one sampler, by index. Its keys are converted when they are first read."""

    sampler: Sampler
    action: Action
    holder: Holder
    name: str

    @cached_property
    def curves(self) -> Curves:
        """What the tools see."""
        space = self.holder.spaces.get(self.name)
        # The tools skip what is no usable number, and say so.
        with np.errstate(over="ignore", invalid="ignore"):
            sampler = self.sampler.with_signed_half_turns()
            sampler = sampler.mapped(*space) if space else sampler
            usable = np.where(np.abs(sampler.values) < _LARGEST, sampler.values, np.inf)
            return as_curves(sampler._replace(values=usable), self.action.animation.timing)

    def __getitem__(self, index: int) -> Channel:
        if not 0 <= index < len(self):
            raise KeyError(index)
        return Channel(self, index)

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self)))

    def __len__(self) -> int:
        return int(self.sampler.values.shape[2])


@dataclass(frozen=True)
class Channel:
    """An F-curve that is only read. It also serves as its own `keyframe_points`."""

    channels: Channels
    array_index: int
    group = None
    lock = mute = False
    modifiers = sampled_points = ()
    extrapolation = "CONSTANT"

    @property
    def stored_keys(self) -> Keys:
        """All the fields of its keys at once."""
        return self.channels.curves[self.array_index].keys

    @property
    def keyframe_points(self) -> Channel:
        """What has the number of keys as its length, and `foreach_get`."""
        return self

    def __len__(self) -> int:
        return len(self.channels.sampler.times)

    def foreach_get(self, field: str, column: NDArray[Any]) -> None:
        """Fill `column` with one field of every key."""
        column[:] = self.stored_keys[field].reshape(-1)


class GltfClip(ObjectClip):
    """What one animation does to one object and its bones. Its `slot` is that object."""

    is_gltf = True
    action: Any

    @property
    def slot_name(self) -> str:
        return ""

    @property
    def fcurves(self) -> Any:
        return [each for channels in self.by_path.values() for each in channels.values()]

    @cached_property
    def by_path(self) -> dict[str, Any]:
        """The scene fills it in."""
        return {}

    @cached_property
    def cycle(self) -> tuple[float, float]:
        start, end = self.action.frame_range
        return start, end

    def has_keys(self, data_path: str) -> bool:
        return data_path in self.by_path
