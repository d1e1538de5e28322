"""Ties an object to another parent."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import QuatRigError, UneditableError
from ...base.words import listed
from ..blender_types import Object
from ..characters.family import parenting_of
from ..poses.constraints import targets_of
from ..targets import Target, resolve_object


def resolve_parent(parent_object: Object | str | None, parent_bone: str) -> Target | None:
    """The parent that these arguments name, or None for the world."""
    if not parent_object:
        if parent_bone:
            raise QuatRigError("parent_bone needs a parent_object: pick its armature")
        return None
    owner: Any = resolve_object(parent_object, "parent_object")
    names = owner.pose.bones.keys() if owner.pose else []
    if parent_bone and parent_bone not in names:
        known = listed(names, most=8) or "none"
        raise QuatRigError(f"{owner.name} has no bone named {parent_bone!r}; it has {known}")
    return Target(owner, owner.pose.bones[parent_bone] if parent_bone else None)


def check_no_cycle(child: Target, parent: Target | None) -> None:
    """Refuse a parent that moves with `child`, as its descendant or by a constraint."""
    waiting = [parent] if parent else []
    for each in waiting:  # which grows
        if each == child:
            raise UneditableError(
                f"that would be a cycle, as {waiting[0].name} moves with it; pick another parent, "
                "or bake that one and clear its parent first"
            )
        waiting += dict.fromkeys(e for e in _followed(each) if e not in waiting)


def _followed(target: Target) -> Iterator[Target]:
    yield from target.ancestors
    yield from (each for one in target.constraints if one.enabled for each in targets_of(one))


def parenting_to(parent: Target | None, inverse: Floats) -> dict[str, Any]:
    """As `parenting_of`, for a child of `parent` with this Parent Inverse."""
    from mathutils import Matrix

    bone = parent and parent.bone
    return {
        "parent": parent and parent.owner,
        "parent_type": "BONE" if bone else "OBJECT",
        "parent_bone": bone.name if bone else "",
        "matrix_parent_inverse": Matrix((inverse if parent else np.eye(4)).tolist()),
    }


def set_parenting(owner: Any, parenting: Mapping[str, Any], undo: ExitStack) -> None:
    """Setting a parent resets the other properties, so both ways they are set in order."""

    def assign(values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            setattr(owner, name, value)

    undo.callback(assign, parenting_of(owner))
    assign(parenting)
