"""Which curves change all at once on a frame: switches, and transforms that were held."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ..actions.animation import Animation
from ..actions.clips import ObjectClip
from ..host import Host
from ..targets import TRANSFORM_PROPERTIES, Target

# Around a frame: two frames before, the step up to it in quarters, and the next frame.
_OFFSETS = np.array([-2.0, -1.0, -0.75, -0.5, -0.25, 0.0, 1.0])
_LEAST_CHANGE = 1e-4
# If this many objects and bones leave a hold together, it is a pose of a blocking pass.
_BLOCKING = 3


class SuddenKeys(NamedTuple):
    """What changes at once from one frame to the next."""

    switches: list[str]  # custom properties and the settings of constraints, by name
    holds: int  # the number of objects and bones with a transform that steps

    @property
    def is_meant(self) -> bool:
        """Whether the animator asked for a jump here. A switch is meant not to show."""
        return self.holds >= (_BLOCKING if self.switches else 1)


def sudden_keys(host: Host, owner: Target, frames: list[float]) -> dict[float, SuddenKeys]:
    """For the step up to each of the scene's `frames`, in all the curves that may move `owner`."""
    switches: list[list[str]] = [[] for _ in frames]
    holds: list[set[tuple[Target, str]]] = [set() for _ in frames]
    around = np.add.outer(frames, _OFFSETS).ravel()
    for mover in host.movers(owner) if frames else ():
        for clip, times in _playing(host.animation(mover), around):
            for path in clip.paths:
                holder, _, name = path.rpartition(".")
                is_transform = name.removeprefix("delta_") in TRANSFORM_PROPERTIES
                if not (is_transform or path.endswith('"]') or "constraints[" in path):
                    continue
                values = clip.evaluate(path, times).T.reshape(-1, len(frames), len(_OFFSETS))
                changes = np.abs(np.diff(values))
                step = changes[..., 1:-1].sum(axis=-1)
                if is_transform:
                    is_sudden = np.count_nonzero(changes[..., 1:-1], axis=-1) == 1
                else:
                    is_sudden = step > 2 * changes[..., [0, -1]].min(axis=-1)
                for row in np.flatnonzero((is_sudden & (step > _LEAST_CHANGE)).any(axis=0)):
                    if is_transform:
                        holds[row].add((mover, holder))
                    else:
                        switches[row].append(_named(mover, path))
    return {f: SuddenKeys(s, len(h)) for f, s, h in zip(frames, switches, holds, strict=True)}


def _named(block: Target, path: str) -> str:
    """Such as `hand["IK_FK"]`."""
    if path.startswith('pose.bones["'):
        return path.removeprefix('pose.bones["').replace('"]', "", 1)
    return f"{block.name}{'' if path.startswith('[') else '.'}{path}"


def _playing(animation: Animation, frames: Floats) -> Iterator[tuple[ObjectClip, Floats]]:
    """Each clip that plays, and which of its own frames it shows on these."""
    for layer in animation.layers:
        own = np.vectorize(layer.placed.action_frame)(frames) if layer.placed else frames
        yield layer.clip, own
    if not animation.layers:
        yield from ((clip, frames) for clip in animation.clips(every_action=False))
