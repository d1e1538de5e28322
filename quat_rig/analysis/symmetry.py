"""Finds a skeleton's plane of symmetry, and each bone's twin."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Ints, length
from .side_names import side_readings, without_number

NO_TWIN = -1

# As shares of the skeleton's size: how far real twins are from mirror images,
_TWIN_SLACK = 0.05
# and how far a bone of the spine may be from the plane.
_CENTRE_SLACK = 0.03
# A twin must match a bone's image this much better than the bone itself does.
_BETTER = 0.6
# Importers often make tails up, so they count for less than heads.
_TIP_WEIGHT = 0.25


@dataclass(frozen=True)
class Skeleton:
    """A rest pose. Parents come before their children."""

    names: list[str]
    parents: Ints  # -1 for a root
    heads: Floats
    tails: Floats

    @cached_property
    def size(self) -> float:
        """Its largest extent."""
        return float(np.ptp(np.vstack([self.heads, self.tails]), axis=0).max())

    @cached_property
    def tips(self) -> Floats:
        """Where each bone leads: to its children, or else to its tail."""
        below = self.parents >= 0
        sums, counts = (
            np.zeros(self.heads.shape),
            np.bincount(self.parents[below], minlength=len(below)),
        )
        np.add.at(sums, self.parents[below], self.heads[below])
        return np.where(counts[:, None] > 0, sums / np.maximum(counts, 1)[:, None], self.tails)


@dataclass(frozen=True)
class Symmetry:
    """The plane's normal, as 0, 1 or 2, and each bone's twin: itself for a centre bone."""

    axis: int
    twins: Ints


def find_symmetry(skeleton: Skeleton, axis: int | None = None) -> Symmetry:
    """Pair bones by name, and then by place. Without `axis`, take the one that fits best."""
    found = [_Matcher(skeleton, each) for each in (range(3) if axis is None else [axis])]
    best = min(found, key=lambda each: each.misfit)
    return Symmetry(best.axis, best.twins)


class _Matcher:
    """The twins, supposing that the plane is across `axis`."""

    def __init__(self, skeleton: Skeleton, axis: int) -> None:
        self.skeleton, self.axis = skeleton, axis
        self.flip = np.where(np.arange(3) == axis, -1.0, 1.0)
        self.twins = np.full(len(skeleton.names), NO_TWIN)
        roots = skeleton.parents < 0
        self.middle = float(skeleton.heads[roots, axis].mean())
        for simplified in (str, without_number):
            self._pair_by_name(simplified)
        named = np.flatnonzero(self.twins != NO_TWIN)
        if len(named):
            self.middle = float(
                np.median(skeleton.heads[named, axis] + skeleton.heads[self.twins[named], axis]) / 2
            )
        apart = sum(self._costs(np.array([bone]), self.twins[[bone]])[1].item() for bone in named)
        self._pair_by_place()
        # Names settle the axis. Without them it is the one with most twins, then fewest strays.
        paired = (self.twins != NO_TWIN) & (self.twins != np.arange(len(self.twins)))
        self.misfit = round(apart / skeleton.size, 4), -paired.sum(), (self.twins == NO_TWIN).sum()

    def _pair_by_name(self, simplified: Callable[[str], str]) -> None:
        groups: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for bone, name in enumerate(self.skeleton.names):
            for pattern, is_left in side_readings(name):
                groups[simplified(pattern)][is_left].append(bone)
        for right, left in groups.values():
            self._pair_nearest(left, right, lambda a, b, heads, both: True)

    def _pair_by_place(self) -> None:
        skeleton, children = self.skeleton, defaultdict(list)
        for bone, parent in enumerate(skeleton.parents.tolist()):
            children[parent].append(bone)

        def alike(a: int, b: int, heads: float, both: float) -> bool:
            own = min(self._costs(np.array([bone]), np.array([bone]))[1].item() for bone in (a, b))
            siblings = skeleton.parents[a] == skeleton.parents[b]
            return heads < _TWIN_SLACK * skeleton.size and (not siblings or both < _BETTER * own)

        for parent in sorted(children):
            other = parent if parent < 0 else int(self.twins[parent])
            if parent < 0 or other != NO_TWIN:
                self._pair_nearest(children[parent], children.get(other, ()), alike)
            for bone in children[parent] if other == parent else ():
                off_centre = abs(skeleton.heads[bone, self.axis] - self.middle)
                if self.twins[bone] == NO_TWIN and off_centre <= _CENTRE_SLACK * skeleton.size:
                    self.twins[bone] = bone

    def _pair_nearest(
        self,
        first: Iterable[int],
        second: Iterable[int],
        accepts: Callable[[int, int, float, float], bool],
    ) -> None:
        """Pair the bones that are still single, the best matches first."""
        a, b = (
            np.array([bone for bone in side if self.twins[bone] == NO_TWIN])
            for side in (first, second)
        )
        if not len(a) or not len(b):
            return
        heads, both = self._costs(a, b)
        for i, j in zip(
            *np.unravel_index(np.argsort(both, axis=None, kind="stable"), both.shape), strict=True
        ):
            single = a[i] != b[j] and self.twins[a[i]] == self.twins[b[j]] == NO_TWIN
            if single and accepts(a[i], b[j], heads[i, j], both[i, j]):
                self.twins[a[i]], self.twins[b[j]] = b[j], a[i]

    def _costs(self, a: Ints, b: Ints) -> tuple[Floats, Floats]:
        """How far each of `b` is from the image of each of `a`: by heads, and with tips too.

        Bones on a limb are measured from their parents, so that its asymmetry does not add up.
        """
        skeleton = self.skeleton

        def placed(points: Floats, bones: Ints) -> Floats:
            parents = skeleton.parents[bones]
            on_limb = (
                (parents >= 0) & (self.twins[parents] != NO_TWIN) & (self.twins[parents] != parents)
            )
            return points[bones] - np.where(
                on_limb[:, None], skeleton.heads[parents], self.middle * (self.flip < 0)
            )

        heads, tips = (
            length(self.flip * placed(p, a)[:, None] - placed(p, b))
            for p in (skeleton.heads, skeleton.tips)
        )
        return heads, heads + _TIP_WEIGHT * tips
