"""The limbs of an armature: its IK chains, and how a clip poses a bone and all below it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...analysis.limb_flips import Limb
from ...base.arrays import Floats
from ...core import nearest_rotation
from ..actions.clips import ObjectClip
from ..actions.read_only_tracks import ReadOnlyTrack
from ..targets import Target


class IKChain(NamedTuple):
    """The bones that one IK constraint bends, from the tip up, and the name of its pole, if any."""

    bones: list[Target]
    pole: str


def ik_chains(owner: Any) -> Iterator[IKChain]:
    """Those of two bones or more, whatever their influence, which may be animated."""
    for bone in owner.pose.bones if owner.pose else ():
        solvers = sorted((c for c in bone.constraints if c.type == "IK"), key=lambda c: c.mute)
        for solver in solvers[:1]:
            above = [bone] * solver.use_tail + bone.parent_recursive
            if len(bones := above[: solver.chain_count or None]) > 1:
                pole = solver.pole_target and (solver.pole_subtarget or solver.pole_target.name)
                yield IKChain([Target(owner, each) for each in bones], pole or "")


def bones_from(top: Target) -> list[Target]:
    """A bone and all below it, parents first."""
    bones = [top.holder]
    for bone in bones:  # which grows
        bones += bone.children
    return [Target(top.owner, each) for each in bones]


def follows_plainly(target: Target) -> bool:
    """Whether only its own channels and its parent say how this bone is turned."""
    return bool(target.holder.bone.use_inherit_rotation and not target.active_constraints)


def read_limb(bones: list[Target], clip: ObjectClip, frames: Floats) -> Limb:
    """How `clip` poses these `bones_from` on its own `frames`."""
    numbers = {each.holder.name: number for number, each in enumerate(bones)}
    data = [each.holder.bone for each in bones]
    above = [np.array(each.parent.matrix_local) if each.parent else np.eye(4) for each in data]
    rests = np.linalg.inv(above) @ np.array([each.matrix_local for each in data])

    def keyed(name: str = "") -> list[Floats]:
        return [ReadOnlyTrack.of(each, clip, name).keyed(frames) for each in bones]

    is_free = np.array([not each.use_connect for each in data])
    return Limb(
        [-1, *(numbers[each.parent.name] for each in data[1:])],
        np.array([each.length for each in data]),
        nearest_rotation(rests[:, :3, :3]),
        rests[:, :3, 3],
        np.array(keyed("location")) * is_free[:, None, None],
        np.array([each.mode.pose(values) for each, values in zip(bones, keyed(), strict=True)]),
        np.array(keyed("scale")),
    )
