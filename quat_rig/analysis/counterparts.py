"""Finds which bones of two skeletons are the same, and how one skeleton lies in the other."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import permutations, product

import numpy as np

from ..base.arrays import Floats, length

_NAMESPACE = re.compile(r".*[:|]")
_PREFIX = re.compile(r"mixamorig\d*_?|[^\W_]+[-_ ]")
_SIDE = re.compile(r"(l|r|left|right)[-_ ]")
# Another turn is taken over a likelier one if it leaves less than this share of the misfit.
_CLEARLY_BETTER = 0.5
# A misfit below this share of a skeleton's size is rounding.
_EXACT = 1e-3


def matching_names(first: Sequence[str], second: Sequence[str]) -> dict[str, str]:
    """For names of `first`, the one of `second`: the same, or the same but for case and prefix."""
    found: dict[str, str] = {}
    for own, other in zip(_spellings(first), _spellings(second), strict=True):
        taken = set(found.values())
        left = _unambiguous([each for each in first if each not in found], own)
        right = _unambiguous([each for each in second if each not in taken], other)
        found |= {name: right[key] for key, name in left.items() if key in right}
    return found


def _spellings(names: Sequence[str]) -> list[Callable[[str], str]]:
    """Ever looser ways to write these names. A prefix is one that most of them have."""

    def plain(name: str) -> str:
        return _NAMESPACE.sub("", name).casefold()

    starts = Counter(m[0] for each in map(plain, names) if (m := _PREFIX.match(each)))
    common = (e for e, count in starts.items() if 2 * count > len(names) and not _SIDE.match(e))
    prefix = next(common, "")
    return [str, plain, lambda name: plain(name).removeprefix(prefix)]


def _unambiguous(names: list[str], spell: Callable[[str], str]) -> dict[str, str]:
    counts = Counter(map(spell, names))
    return {spell(each): each for each in names if counts[spell(each)] == 1}


def best_turn(old: Floats, new: Floats, likely: Floats) -> Floats:
    """The rotation `(3, 3)` that lays the points `old` on `new`, whatever their places and sizes.

    Unless the shapes are the same, it is the `likely` one or a change of axes: a free fit would
    tilt the ground to make up for longer legs.
    """
    old, new = (each - each.mean(axis=0) for each in (old, new))
    if not (old.any() and new.any()):
        return likely
    old, new = (each / np.linalg.norm(each) for each in (old, new))

    def misfit(turn: Floats) -> float:
        return float(length((old @ turn.T - new).ravel()))

    def first_of_best(turns: list[Floats]) -> Floats:
        """Of those that fit about as well, as on a straight chain, the nearest to `likely`."""
        least = min(map(misfit, turns))
        good = (each for each in turns if _CLEARLY_BETTER * misfit(each) <= least + _EXACT)
        return max(good, key=lambda turn: float(np.sum(turn * likely)))

    flips = np.array(list(product((1.0, -1.0), repeat=3)))
    axes = (np.array(rows) * signs for rows in permutations(np.eye(3)) for signs in flips)
    turns = [likely, *(each for each in axes if np.linalg.det(each) > 0)]
    left, _, right = np.linalg.svd(new.T @ old + _EXACT**3 * likely)
    free = left * (1.0, 1.0, np.linalg.det(left @ right)) @ right
    best = first_of_best(turns)
    return np.asarray(free) if misfit(free) < _EXACT < misfit(best) else best
