"""Which curves change all at once on a frame: switches, and transforms that were held."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Floats
from ..actions.clips import ClipFinder, ObjectClip
from ..actions.nla import layers_of
from ..targets import TRANSFORM_PROPERTIES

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


def sudden_keys(owner: Any, frames: list[float]) -> dict[float, SuddenKeys]:
    """For the step up to each of the scene's `frames`, in all the curves that may move `owner`."""
    switches: list[list[str]] = [[] for _ in frames]
    holds: list[set[Any]] = [set() for _ in frames]
    around = np.add.outer(frames, _OFFSETS)
    for block in _movers(owner) if frames else ():
        for clip, times in _playing(block, around):
            for fcurve in (each for each in clip.fcurves if not each.mute):
                holder, _, name = (path := fcurve.data_path).rpartition(".")
                is_transform = name.removeprefix("delta_") in TRANSFORM_PROPERTIES
                if not (is_transform or path.endswith('"]') or "constraints[" in path):
                    continue
                values = np.reshape(list(map(fcurve.evaluate, times.ravel().tolist())), times.shape)
                changes = np.abs(np.diff(values))
                step = changes[:, 1:-1].sum(axis=1)
                if is_transform:
                    is_sudden = np.count_nonzero(changes[:, 1:-1], axis=1) == 1
                else:
                    is_sudden = step > 2 * changes[:, [0, -1]].min(axis=1)
                for row in np.flatnonzero(is_sudden & (step > _LEAST_CHANGE)).tolist():
                    if is_transform:
                        holds[row].add((block, holder))
                    else:
                        switches[row].append(_named(block, path))
    return {f: SuddenKeys(s, len(h)) for f, s, h in zip(frames, switches, holds, strict=True)}


def _named(block: Any, path: str) -> str:
    """Such as `hand["IK_FK"]`."""
    if path.startswith('pose.bones["'):
        return path.removeprefix('pose.bones["').replace('"]', "", 1)
    return f"{block.name}{'' if path.startswith('[') else '.'}{path}"


def _playing(block: Any, frames: Floats) -> Iterator[tuple[ObjectClip, Floats]]:
    """Each clip that plays on `block`, and which of its own frames it shows on these."""
    if layers := layers_of(block):
        for layer in layers:
            own = np.vectorize(layer.placed.action_frame)(frames) if layer.placed else frames
            yield layer.clip, own
    else:
        for clip in ClipFinder().clips(block, every_action=False)[0]:
            yield clip, frames


def _movers(owner: Any) -> list[Any]:
    """`owner`, its parent and the targets of its constraints, theirs in turn, and their data."""
    found = [owner]
    for each in found:  # which grows
        holders = (each, *(each.pose.bones if each.pose else ()))
        links = [e for h in holders for c in h.constraints for e in (c, *getattr(c, "targets", ()))]
        linked = (getattr(e, name, None) for e in links for name in ("target", "pole_target"))
        found += [e for e in dict.fromkeys((each.parent, *linked)) if e and e not in found]
    return [*found, *(each.data for each in found if each.type == "ARMATURE")]
