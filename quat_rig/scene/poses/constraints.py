"""What each kind of constraint does to its owner, and how strongly on each frame."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ..blender_types import Object
from ..evaluation import SceneSamples
from ..targets import Target


class Effect(Enum):
    """What a constraint does to the result of its owner's channels."""

    PARENT = auto()  # one matrix in front of them
    TURN = auto()  # a rotation in front of them, about the owner's origin
    SHIFT = auto()  # it adds to the location
    NO_TURN = auto()  # it leaves the rotation alone, at least within its limits
    OTHER = auto()


_BY_TYPE = {
    **dict.fromkeys(("ARMATURE", "CHILD_OF", "FOLLOW_PATH"), Effect.PARENT),
    **dict.fromkeys(
        ("CLAMP_TO", "COPY_LOCATION", "COPY_SCALE", "FLOOR", "MAINTAIN_VOLUME"), Effect.NO_TURN
    ),
    **dict.fromkeys(
        ("LIMIT_DISTANCE", "LIMIT_LOCATION", "LIMIT_ROTATION", "LIMIT_SCALE"), Effect.NO_TURN
    ),
}
_BY_MIX = {"BEFORE_FULL": Effect.PARENT, "BEFORE": Effect.PARENT, "BEFORE_SPLIT": Effect.TURN}


def effect_of(constraint: Any) -> Effect:
    """By its type and its settings."""
    kind, owner = constraint.type, constraint.id_data
    is_on_object = constraint.path_from_id().startswith("constraints")
    if constraint.owner_space == "LOCAL" and is_on_object and not owner.parent:
        # Without a parent, Blender takes the object's own turned axes as its local space.
        return Effect.NO_TURN if _BY_TYPE.get(kind) == Effect.NO_TURN else Effect.OTHER
    if kind in ("ACTION", "COPY_TRANSFORMS"):
        return _BY_MIX.get(constraint.mix_mode, Effect.OTHER)
    if kind == "COPY_ROTATION" and constraint.mix_mode == "BEFORE":
        return Effect.TURN
    if kind == "COPY_LOCATION" and constraint.use_offset:
        return Effect.SHIFT
    if kind == "SHRINKWRAP" and not constraint.use_track_normal:
        return Effect.NO_TURN
    return _BY_TYPE.get(kind, Effect.OTHER)


def target_of(holder: Any) -> Target | None:
    """What a constraint, or one entry of an Armature constraint, points to."""
    if (owner := getattr(holder, "target", None)) is None:
        return None
    return Target(owner).bone_named(getattr(holder, "subtarget", "")) or Target(owner)


def targets_of(constraint: Any) -> Iterator[Target]:
    """All that it points to, but for the pole of an IK constraint."""
    return filter(None, map(target_of, getattr(constraint, "targets", [constraint])))


def constraints_in(owner: Object) -> Iterator[Any]:
    """Those of an object and of all its bones."""
    holders: list[Any] = [owner, *(owner.pose.bones if owner.pose else ())]
    return (each for holder in holders for each in holder.constraints)


def influences(target: Target, samples: SceneSamples) -> list[tuple[Any, Floats]]:
    """Each constraint of `target` with its influence, which is 0 while it is switched off."""
    if not (constraints := target.constraints):
        return []
    found = samples.read(Target(target.owner), _Switches(_bone_name(target)))
    return list(zip(constraints, np.moveaxis(found, -1, 0), strict=True))


def armature_shares(
    target: Target, constraint: Any, samples: SceneSamples
) -> list[tuple[Target, Floats]]:
    """The bones of an Armature constraint of `target`, with shares that add up to 1 or 0."""
    bones = [target_of(each) for each in constraint.targets]
    weights = samples.read(Target(target.owner), _Switches(_bone_name(target), constraint.name))
    weights = weights * [bool(each and each.bone) for each in bones]
    total = weights.sum(axis=-1, keepdims=True)
    shares = np.moveaxis(weights / np.where(total > 0, total, 1.0), -1, 0)
    return [(bone, share) for bone, share in zip(bones, shares, strict=True) if bone]


def _bone_name(target: Target) -> str:
    return target.bone.name if target.bone else ""


@dataclass(frozen=True)
class _Switches:
    """Reads the influences of all constraints, or the weights in the one that is named.

    Keys and drivers set these, so only the evaluated object has them right.
    """

    bone: str
    constraint: str = ""

    def __call__(self, evaluated: Any) -> list[float]:
        constraints = (evaluated.pose.bones[self.bone] if self.bone else evaluated).constraints
        if self.constraint:
            return [each.weight for each in constraints[self.constraint].targets]
        return [each.influence * (each.enabled and each.is_valid) for each in constraints]
