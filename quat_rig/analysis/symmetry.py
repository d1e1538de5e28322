"""Finds a skeleton's plane of symmetry, and each bone's twin."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, length
from .side_names import side_readings, without_number, without_side

NO_TWIN = -1

# As shares of the skeleton's size: how far real twins are from mirror images,
_TWIN_SLACK = 0.05
# how far a bone of the spine may be from the plane,
_CENTRE_SLACK = 0.03
# and how near two places are that count as one.
_SAME_PLACE = 1e-3
# What each difference between two bones counts for, as a distance in the same unit.
_UNLIKE = 0.01
# A twin must match a bone's image this much better than the bone itself does.
_BETTER = 0.6
# Importers often make tails up, so they count for less than heads.
_TIP_WEIGHT = 0.25
# Bones that are typically this many times as long as the way to their children have such tails.
_MADE_UP = 10.0


class Role(NamedTuple):
    """What tells apart bones that are stacked in one place."""

    collections: frozenset[str] = frozenset()
    deforms: bool = True
    is_mechanism: bool = False  # hidden, with neither a custom shape nor keys


@dataclass(frozen=True)
class RestPose:
    """A rest pose. Parents come before their children."""

    names: list[str]
    parents: Ints  # -1 for a root
    heads: Floats
    tails: Floats
    role: Callable[[int], Role] = lambda bone: Role()

    @cached_property
    def size(self) -> float:
        """Its largest extent."""
        return float(np.ptp(np.vstack([self.heads, self.tails]), axis=0).max())

    @cached_property
    def tips(self) -> Floats:
        """Where each bone leads: to its children, or to its tail if none is anywhere else."""
        below = self.parents >= 0
        sums, counts = (
            np.zeros(self.heads.shape),
            np.bincount(self.parents[below], minlength=len(below)),
        )
        np.add.at(sums, self.parents[below], self.heads[below])
        means = sums / np.maximum(counts, 1)[:, None]
        leads_on = (counts > 0) & (length(means - self.heads) > _SAME_PLACE * self.size)
        return np.where(leads_on[:, None], means, self.tails)

    @cached_property
    def children(self) -> list[list[int]]:
        """Those of each bone. The roots come last, so that -1 finds them."""
        children: list[list[int]] = [[] for _ in range(len(self.names) + 1)]
        for bone, parent in enumerate(self.parents.tolist()):
            children[parent].append(bone)
        return children

    @cached_property
    def descendant_counts(self) -> list[int]:
        """How many bones are below each."""
        counts = [0] * (len(self.names) + 1)
        for bone, parent in reversed(list(enumerate(self.parents.tolist()))):
            counts[parent] += 1 + counts[bone]
        return counts[:-1]


def believable_tails(parents: Ints, heads: Floats, tails: Floats) -> Floats:
    """The `tails`, drawn in to the scale of the heads where an importer has made them up."""
    above = parents[parents >= 0]
    steps, lengths = length(heads[parents >= 0] - heads[above]), length(tails - heads)
    is_apart = steps > _SAME_PLACE * steps.max(initial=0.0)
    excess = float(np.median(lengths[above][is_apart] / steps[is_apart])) if is_apart.any() else 1.0
    return heads + (tails - heads) / excess if excess > _MADE_UP else tails


@dataclass(frozen=True)
class Symmetry:
    """The plane's normal, as 0, 1 or 2, and each bone's twin: itself for a centre bone."""

    axis: int
    twins: Ints
    middle: float = 0.0  # where the plane crosses that axis
    doubtful: tuple[int, ...] = ()  # bones for which another twin would have done as well

    def image(self, points: Floats) -> Floats:
        """The mirror images of `points`."""
        return np.where(np.arange(3) == self.axis, 2 * self.middle - points, points)

    def gaps(self, points: Floats) -> Floats:
        """How far a point of each bone is from the image of its twin's, or 0 without a twin."""
        return np.where(self.twins == NO_TWIN, 0.0, length(points - self.image(points[self.twins])))


def find_symmetry(rest: RestPose, axis: int | None = None) -> Symmetry:
    """Pair bones by name, and then by place. Without `axis`, take the one that fits best."""
    groups = _name_groups(rest.names)
    found = [_Matcher(rest, each, groups) for each in (range(3) if axis is None else [axis])]
    # Names settle the axis. Without them it is the one with most twins, then fewest strays.
    least = min(each.apart for each in found)
    return min((each.finished() for each in found if each.apart == least), key=_misfit)


def _misfit(symmetry: Symmetry) -> tuple[int, int]:
    single = symmetry.twins == NO_TWIN
    paired = ~single & (symmetry.twins != np.arange(len(single)))
    return -int(paired.sum()), int(single.sum())


def _name_groups(names: list[str]) -> list[tuple[list[int], list[int]]]:
    """The right and the left bones that are named alike: exactly, and then but for a number."""
    groups: dict[object, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for simplified in (str, without_number):
        for bone, name in enumerate(names):
            for pattern, is_left in side_readings(name):
                groups[simplified, simplified(pattern)][is_left].append(bone)
    return [each for each in groups.values() if all(each)]


class _Matcher:
    """The twins, supposing that the plane is across `axis`. At first, only those by name."""

    def __init__(
        self, rest: RestPose, axis: int, groups: list[tuple[list[int], list[int]]]
    ) -> None:
        self.rest, self.axis = rest, axis
        self.flip = np.where(np.arange(3) == axis, -1.0, 1.0)
        self.twins, self.doubtful = np.full(len(rest.names), NO_TWIN), list[int]()
        across = rest.heads[:, axis]
        self.middle = float(across[rest.parents < 0].mean())
        for right, left in groups:
            self._pair_nearest(left, right, by_place=False)
        named = np.flatnonzero(self.twins != NO_TWIN)
        if len(named):
            self.middle = float(np.median(across[named] + across[self.twins[named]]) / 2)
        self.apart = round(float(self._costs(named, self.twins[named])[1].sum()), 4)

    def finished(self) -> Symmetry:
        """Pair the rest by place, and find the centre bones."""
        rest, twins = self.rest, self.twins
        self._pair_parents()
        heads, slack = rest.heads[:, self.axis], _CENTRE_SLACK * rest.size
        ends = np.abs([heads - self.middle, rest.tails[:, self.axis] - self.middle])
        # A prop in one hand may come near the plane, but it does not lie in it.
        lies_in = ends.max(axis=0) <= _SAME_PLACE * rest.size
        # Where the spine leans at rest, the centre is that of the last bone that carries twins.
        trunk, centres = self._trunk(), np.full(len(twins) + 1, self.middle)
        for parent in range(-1, len(twins)):
            other, children = parent if parent < 0 else twins[parent], rest.children[parent]
            if parent < 0 or other != NO_TWIN:
                self._pair_nearest(children, rest.children[other], by_place=True)
            for bone in (each for each in children if twins[each] == NO_TWIN):
                centres[bone] = heads[bone] if bone in trunk else centres[parent]
                is_near = min(ends[0, bone], abs(heads[bone] - centres[bone])) <= slack
                if lies_in[bone] or (other == parent and is_near):
                    twins[bone] = bone
        fitted, usual = (
            Symmetry(self.axis, twins, middle, tuple(self.doubtful)) for middle in (self.middle, 0)
        )
        # A lopsided rest pose moves the middle, though the rig was built on the armature's plane.
        gap = fitted.gaps(rest.heads).max()
        fits = gap < min(slack, usual.gaps(rest.heads).max() / 2)
        is_off = min(abs(self.middle), *np.abs(heads[rest.children[-1]])) > slack
        return fitted if fits or is_off else usual

    def _trunk(self) -> set[int]:
        """The bones that carry both of two twins, with their ancestors."""
        parents, paired = self.rest.parents, np.flatnonzero(self.twins != NO_TWIN)
        trunk = set(parents[paired][parents[paired] == parents[self.twins[paired]]].tolist())
        for bone in reversed(range(len(parents))):
            if bone in trunk:
                trunk.add(int(parents[bone]))
        return trunk

    def _pair_parents(self) -> None:
        """Two bones that hold twins are twins, even where both are on the centre line."""
        parents, twins = self.rest.parents, self.twins
        for bone in reversed(range(len(twins))):
            a, b = parents[bone], parents[twins[bone]]
            if twins[bone] == NO_TWIN or a == b or min(a, b) < 0:
                continue
            if twins[a] == twins[b] == NO_TWIN and parents[a] != b and parents[b] != a:
                is_image = self._costs(a, b)[0] <= _SAME_PLACE
                if is_image and self._may_pair(a, b) and self._differences(a, b) == 0:
                    twins[a], twins[b] = b, a

    def _pair_nearest(self, first: Iterable[int], second: Iterable[int], by_place: bool) -> None:
        """Pair the bones that are still single, the best matches first."""
        twins = self.twins
        a, b = ([bone for bone in side if twins[bone] == NO_TWIN] for side in (first, second))
        if not a or not b or (by_place and a == b and len(a) == 1):
            return
        if not by_place and len(a) == len(b) == 1:
            twins[a[0]], twins[b[0]] = b[0], a[0]
            return
        rows, columns = np.array(a)[:, None], np.array(b)
        heads, costs = self._costs(rows, columns)
        allowed = rows < columns if a == b else rows != columns
        if by_place:
            allowed &= self._are_images(rows, columns, heads, costs)
        matches = sorted(
            (costs[i, j] + self._unlikeness(a[i], b[j]), a[i], b[j])
            for i, j in zip(*np.nonzero(allowed), strict=True)
            if not by_place or self._may_pair(a[i], b[j])
        )
        for number, (cost, one, other) in enumerate(matches):
            if twins[one] == twins[other] == NO_TWIN:
                if self._has_rival(cost, {one, other}, matches[number + 1 :]):
                    self.doubtful += one, other
                twins[one], twins[other] = other, one

    def _has_rival(self, cost: float, pair: set[int], later: list[tuple[float, int, int]]) -> bool:
        for rival_cost, *rivals in later:
            if rival_cost > cost + _SAME_PLACE:
                break
            if pair.intersection(rivals) and (self.twins[rivals] == NO_TWIN).all():
                return True
        return False

    def _are_images(self, a: Ints, b: Ints, heads: Floats, costs: Floats) -> Bools:
        own = np.minimum(self._costs(a, a)[1], self._costs(b, b)[1])
        siblings = self.rest.parents[a] == self.rest.parents[b]
        is_sided = (costs < _BETTER * own) & (own > _SAME_PLACE)
        return np.asarray((heads < _TWIN_SLACK) & (~siblings | is_sided))

    def _may_pair(self, a: int, b: int) -> bool:
        """A control is no twin of a mechanism bone. Hiding "Arm.R" does not make such bones."""
        one, other = self.rest.role(a), self.rest.role(b)
        on_two_sides = one.collections != other.collections and _kinds(one) == _kinds(other)
        return one.is_mechanism == other.is_mechanism or on_two_sides

    def _differences(self, a: int, b: int) -> int:
        """In how many ways, other than name and place, two bones differ."""
        rest, one, other = self.rest, self.rest.role(a), self.rest.role(b)
        counts = rest.descendant_counts
        return sum(
            (_kinds(one) != _kinds(other), one.deforms != other.deforms, counts[a] != counts[b])
        )

    def _unlikeness(self, a: int, b: int) -> float:
        names = [without_side(self.rest.names[bone]) for bone in (a, b)]
        words = ("".join(each for each in name if not each.isdigit()) for name in names)
        # Like numbers may be chance, so they only break a tie, and leave the doubt.
        numbers = _SAME_PLACE / 2 * _name_distance(*names)
        return _UNLIKE * (self._differences(a, b) + _name_distance(*words)) + numbers

    def _costs(self, a: Ints, b: Ints) -> tuple[Floats, Floats]:
        """How far `b` is from the image of `a`, in sizes: by heads, and with tips too.

        Bones on a limb are measured from their parents, so that its asymmetry does not add up.
        """
        rest = self.rest

        def origins(bones: Ints) -> Floats:
            parents = rest.parents[bones]
            on_limb = (
                (parents >= 0) & (self.twins[parents] != NO_TWIN) & (self.twins[parents] != parents)
            )
            middle = self.middle * (self.flip < 0)
            return np.where(on_limb[..., None], rest.heads[parents], middle)

        from_a, from_b = origins(a), origins(b)
        heads, tips = (
            length(self.flip * (points[a] - from_a) - (points[b] - from_b)) / rest.size
            for points in (rest.heads, rest.tips)
        )
        return heads, heads + _TIP_WEIGHT * tips


def _kinds(role: Role) -> set[str]:
    return set(map(without_side, role.collections))


def _name_distance(first: str, second: str) -> float:
    return 0.0 if first == second else 1 - SequenceMatcher(None, first, second).ratio()
