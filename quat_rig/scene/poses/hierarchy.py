"""Who moves with whom: through parents, and through constraints that stand in for one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Floats
from ..evaluation import SceneSamples
from ..targets import Target
from .constraints import Effect, armature_shares, effect_of, influences, target_of

# Shares come in pairs: of another's turn, and of its travel.
_BOTH, _TURN, _TRAVEL = np.ones(2), np.array([1.0, 0.0]), np.array([0.0, 1.0])
_COPIES = {"COPY_TRANSFORMS": _BOTH, "COPY_ROTATION": _TURN, "COPY_LOCATION": _TRAVEL}
# Shares are sums of float32 influences.
_DECIMALS = 4
_SAME_AXES = 1e-3

_Links = list[tuple[Target, Floats]]


class Inherited(NamedTuple):
    """What a target gets from those that a tool moves. From many frames, shares are arrays."""

    turns: dict[Target, Floats]  # by each one that it follows, the share of that one's turn
    turn: Floats  # their sum
    travel: Floats  # the share by which its origin is carried along

    @property
    def names(self) -> list[str]:
        """Of those that it follows."""
        return [each.name for each in self.turns]


class Hierarchy:
    """All that some targets hang from, with the rig's switches as they are in `samples`."""

    def __init__(self, targets: Iterable[Target], samples: SceneSamples) -> None:
        self._own = {each: _links(each, samples, with_copies=False) for each in targets}
        self._above: dict[Target, _Links] = {}
        waiting = [parent for links in self._own.values() for parent, _ in links]
        for each in waiting:  # which grows
            if each not in self._above:
                self._above[each] = _links(each, samples, with_copies=True)
                waiting += [parent for parent, _ in self._above[each]]
        self._depths: dict[Target, int] = {}

    @property
    def constrained_owners(self) -> set[Any]:
        """The objects whose constraints take part in it."""
        return {each.owner for each in (*self._own, *self._above) if each.constraints}

    def depth(self, target: Target) -> int:
        """More than that of all that it hangs from."""
        if target not in self._depths:
            self._depths[target] = 0  # which ends a cycle of constraints
            links = self._above.get(target, []) + self._own.get(target, [])
            above = (self.depth(parent) for parent, share in links if share.any())
            self._depths[target] = 1 + max(above, default=-1)
        return self._depths[target]

    def inherited(self, target: Target, moved: Collection[Target]) -> Inherited:
        """What `target` gets from the nearest of its ancestors that are among `moved`."""
        known: dict[Target, dict[Target, Floats]] = {target: {}}

        def through(links: _Links) -> dict[Target, Floats]:
            total: dict[Target, Floats] = {}
            for parent, share in (each for each in links if each[1].any()):
                if parent not in known:
                    known[parent] = {}  # which ends a cycle of constraints
                    known[parent] = (
                        {parent: _BOTH} if parent in moved else through(self._above[parent])
                    )
                for source, part in known[parent].items():
                    total[source] = total.get(source, 0.0) + share * part
            return total

        found = through(self._own[target]) if moved else {}
        shares = {e: share for e, share in found.items() if share.round(_DECIMALS).any()}
        total = sum(shares.values(), np.zeros(2)).round(_DECIMALS)
        turns = {each: share[..., 0].round(_DECIMALS) for each, share in shares.items()}
        return Inherited(turns, total[..., 0], total[..., 1])


def topmost(moving: Collection[Target]) -> list[Target]:
    """Those with no ancestor among them. The first is the one that carries the most bones."""
    every = set(moving)
    found = [each for each in moving if every.isdisjoint(each.ancestors)]
    bones = (bone for each in {e.object for e in found if e.bone} for bone in each.bones)
    carried = Counter(each for bone in bones for each in bone.ancestors)
    return sorted(found, key=lambda each: -carried[each])


def _links(target: Target, samples: SceneSamples, with_copies: bool) -> _Links:
    """Those that `target` follows directly, each with its shares.

    A rig passes motion on through bones that copy others. Such copies count only on the way to a
    target: on the target itself they overrule its channels, which may be turned all the same.
    """
    armature, links = target.object, _parent_links(target)
    for constraint, influence in influences(target, samples):
        weight, source = influence[..., None], target_of(constraint)
        if constraint.type == "ARMATURE":
            # As with the modifier, the pose counts and the place of the armature does not.
            for bone, share in armature_shares(target, constraint, samples):
                both = weight * share[..., None] * _BOTH
                links += [(bone, both), (Target(bone.owner), -both)]
        elif source is None:
            continue
        elif constraint.type == "CHILD_OF":
            taken = [_uses_axes(constraint, f"use_{each}") for each in ("rotation", "location")]
            # On a bone, the target takes the place of the armature.
            links += [(source, weight * taken), *[(armature, -weight * taken)] * bool(target.bone)]
        elif constraint.type == "FOLLOW_PATH":
            links.append((source, weight * _BOTH))
        elif constraint.type in _COPIES:
            links = _with_copy(links, target, constraint, weight, with_copies)
    return links


def _parent_links(target: Target) -> _Links:
    if (parent := target.parent) is None:
        return []
    if target.inherits_rotation:
        return [(parent, _BOTH)]
    # A bone that does not inherit its parent's rotation still turns with its armature.
    return [(parent, _TRAVEL), *[(target.object, _TURN)] * bool(target.bone)]


def _with_copy(
    links: _Links, target: Target, constraint: Any, weight: Floats, with_copies: bool
) -> _Links:
    """`links` after a Copy Transforms, Copy Rotation or Copy Location constraint."""
    source, spaces = target_of(constraint), {constraint.owner_space, constraint.target_space}
    share = weight * _COPIES[constraint.type]
    is_inverted = any(getattr(constraint, f"invert_{axis}", False) for axis in "xyz")
    if source is None or is_inverted or not _uses_axes(constraint, "use"):
        return links
    if spaces == {"WORLD"} and effect_of(constraint) in (Effect.PARENT, Effect.SHIFT):
        return [*links, (source, share)]
    if not with_copies:
        return links
    if spaces == {"WORLD"} or (spaces == {"POSE"} and source.owner == target.owner):
        if getattr(constraint, "mix_mode", "REPLACE") == "REPLACE":
            links = [(parent, each * (1 - share)) for parent, each in links]
        return [*links, (source, share)]
    if spaces == {"LOCAL"} and _rest_alike(target, source):
        return [*links, *_own_motion(source, share)]
    return links


def _own_motion(source: Target, share: Floats) -> Iterator[tuple[Target, Floats]]:
    """Links to what `source` does beyond what its parent does."""
    yield source, share
    yield from ((parent, -share * each) for parent, each in _parent_links(source))


def _uses_axes(constraint: Any, prefix: str) -> bool:
    return all(getattr(constraint, f"{prefix}_{axis}", True) for axis in "xyz")


def _rest_alike(first: Target, second: Target) -> bool:
    """Whether they are bones for which the same local turn is the same turn in the world."""
    if first.bone is None or second.bone is None or first.owner != second.owner:
        return False
    own, other = (each.rest[:3, :3] for each in (first, second))
    return bool(np.abs(own - other).max() < _SAME_AXES)
