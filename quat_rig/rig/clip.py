"""All the curves that play together on a skeleton."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..curves.channels import Curves, distinct_frames
from ..curves.playback import unrounded_values_at
from .joints import Local
from .skeleton import Skeleton

# The number of a joint, and LOCATION, ROTATION or SCALE.
Address = tuple[int, int]


@dataclass(frozen=True)
class Clip:
    """What it has no curves for stays at the skeleton's rest."""

    name: str
    curves: Mapping[Address, Curves]
    rate: float  # frames a second

    @property
    def frames(self) -> Floats:
        """Those on which it has any key."""
        return distinct_frames([np.zeros(0), *(each.frames for each in self.curves.values())])

    def channels(self, skeleton: Skeleton, frames: Floats) -> list[Local]:
        """What each joint's own channels play on `frames` `(n,)`."""
        channels = list(skeleton.rest)
        for (joint, kind), curves in self.curves.items():
            if all(each.is_flat for each in curves):
                values = unrounded_values_at(curves, frames[:1])[0]
            else:
                values = unrounded_values_at(curves, frames)
            channels[joint] = channels[joint].with_pose(kind, curves.mode.pose(values))
        return channels

    def world(self, skeleton: Skeleton, frames: Floats) -> list[Floats]:
        """The world matrix of each joint on `frames` `(n,)`."""
        return skeleton.world(self.channels(skeleton, frames))
