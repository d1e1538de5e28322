"""The limbs of an armature: its IK chains, and how a clip poses a bone and all below it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ...analysis.limb_flips import Limb
from ...base.arrays import Floats
from ...core import nearest_rotation
from ...rig.joints import ROTATION
from ...rig.skeleton import Skeleton
from ..actions.clips import ObjectClip
from ..actions.read_only_tracks import ReadOnlyTrack
from ..characters.family import family_of
from ..targets import Target, own_local
from .rest_poses import bone_lengths


class IKLimb(NamedTuple):
    """The bones that one IK constraint bends, from the tip up, and the name of its pole, if any."""

    bones: list[Target]
    pole: str


def ik_limbs(armature: Target) -> Iterator[IKLimb]:
    """Those of two bones or more, whatever their influence, which may be animated."""
    for bone in armature.bones:
        solvers = sorted((c for c in bone.constraints if c.type == "IK"), key=lambda c: c.mute)
        for solver in solvers[:1]:
            above = [bone] * solver.use_tail + [*takewhile(lambda e: e.bone, bone.ancestors)]
            if len(bones := above[: solver.chain_count or None]) > 1:
                pole = solver.pole_target and (solver.pole_subtarget or solver.pole_target.name)
                yield IKLimb(bones, pole or "")


def bones_from(top: Target) -> list[Target]:
    """A bone and all below it, parents first."""
    return family_of([top])[top.depth :]


def follows_plainly(target: Target) -> bool:
    """Whether only its own channels and its parent say how this bone is turned."""
    return bool(target.inherits_rotation and not target.active_constraints)


def read_limb(bones: list[Target], clip: ObjectClip, frames: Floats) -> Limb:
    """How `clip` poses these `bones_from` on its own `frames`."""
    parents = [-1, *(bones.index(each.parent) for each in bones[1:] if each.parent)]
    joints = [
        replace(bone.joint(), parent=None if parent < 0 else parent)
        for bone, parent in zip(bones, parents, strict=True)
    ]
    own = [
        own_local(e, lambda t, name: ReadOnlyTrack.of(t, clip, name).keyed(frames)) for e in bones
    ]
    lengths = bone_lengths(bones[0].object)

    def ends(rotations: Floats) -> tuple[Floats, Floats]:
        posed = [a.with_pose(ROTATION, b) for a, b in zip(own, rotations, strict=True)]
        placed = np.array(Skeleton([], joints, own).world(posed))[..., :3, :]
        return placed[..., 3], placed[..., 3] + placed[..., 1] * [[[lengths[e]]] for e in bones]

    rests = nearest_rotation(np.array([each.offset[:3, :3] for each in joints]))
    rotations = [each.mode.pose(ReadOnlyTrack.of(each, clip).keyed(frames)) for each in bones]
    return Limb(parents, rests, np.array(rotations), ends)
