"""Limbs that flip over: about the line from hip to ankle, or about a bone's own length."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, dot, length, unit, wrapped
from ..core.kernels import IDENTITY, about, conjugate, gap, product, twist_about
from .faults import Fault, runs

LEAST_FLIP = np.radians(90.0)
# A live IK chain flips within this many frames, and twists this many times as far as it swings.
_FLIP_FRAMES, _TWIST_PER_SWING = 3, 2.0
# A flip is within this of a half turn, and its axis within this of the limb's.
_HALF_TURN_SLACK, _AXIS_SLACK = np.radians(50.0), np.radians(20.0)
# A flip winds up and down over at most this many more steps, which are at least this wide.
_TAIL, _LEAST_TAIL = 4, np.radians(2.0)
# A bone that turns less than this in the world has no part in a flip.
_CALM = np.radians(30.0)
# What does not flip may move by this share of the limb's size.
_IN_PLACE = 2e-3


def ik_flips(frames: Floats, root: Floats, parent: Floats, reach: Floats) -> Iterator[Fault]:
    """Where an IK chain spins about its `reach`, the vectors from its root to its tip.

    `root` and `parent` are the orientations of its first bone and of that one's parent.
    """
    axes = unit(reach)
    twists = _twists(root, axes)
    swings = 2 * np.arcsin(np.minimum(length(np.diff(axes, axis=0)) / 2, 1.0))

    def summed(steps: Floats) -> Floats:
        return np.abs(np.convolve(steps, np.ones(_FLIP_FRAMES))[1 : len(steps) + 1])

    # In a pirouette, the body spins as well.
    own = np.minimum(summed(twists), summed(twists - _twists(parent, axes)))
    flipping = own > np.maximum(LEAST_FLIP, _TWIST_PER_SWING * summed(swings))
    part = summed(flipping.astype(np.float64)) > 0
    for first, worst, last in runs(part, np.abs(twists)):
        wide = first + np.flatnonzero(np.abs(twists[first : last + 1]) > abs(twists[worst]) / 5)
        size = abs(twists[wide].sum())
        yield Fault("IK_FLIP", frames[worst + 1], size, frames[wide[0]], frames[wide[-1] + 1])


class Limb(NamedTuple):
    """A bone and all below it, parents first. Arrays are by bone, and then by key."""

    parents: list[int]  # -1 for the first
    rest_turns: Floats  # (bones, 4), in the parent's axes
    rotations: Floats
    ends: Callable[[Floats], tuple[Floats, Floats]]  # the heads and the tails, for any rotations

    @property
    def turns(self) -> Floats:
        """The orientations. Like the `ends`, they are in the space of the first bone's parent."""
        turns = product(self.rest_turns[:, None], self.rotations)
        for bone, parent in enumerate(self.parents[1:], 1):
            turns[bone] = product(turns[parent], turns[bone])
        return turns

    def below(self, bone: int) -> list[int]:
        """That bone, and all its descendants."""
        found = [bone]
        for other, parent in enumerate(self.parents):
            found += [other] * (parent in found)
        return found


def turned_back(limb: Limb, frames: Floats, at: int) -> Floats | None:
    """The `rotations` without the flip from key `at` to the next, nor its like on other keys.

    A bone that did not flip, such as a planted foot, stays where it was. Gives None if that cannot
    be done, or if the flip is no half turn about a line of the limb.
    """
    turns, (heads, tails) = limb.turns, limb.ends(limb.rotations)
    steady = gap(turns[:, at], turns[:, at + 1]) < _CALM
    # At either end, only a part that stands still tells a flip from a rest pose.
    if at in (0, len(frames) - 2) and not steady.any():
        return None
    mended, flipping = turns.copy(), np.zeros(len(frames) - 1, dtype=bool)
    rotations, wrong = limb.rotations.copy(), None
    for bone, parent in enumerate(limb.parents):
        if parent >= 0 and not steady[bone]:
            mended[bone] = product(product(mended[parent], conjugate(turns[parent])), turns[bone])
        if gap(mended[bone, at], mended[bone, at + 1]) >= _CALM:
            # A limb pivots on what stands still, if anything does.
            family = limb.below(bone)
            anchors = [each for each in family if steady[each] and not steady[limb.parents[each]]]
            if anchors:
                ends = heads[[each for each in family[1:] if set(limb.below(each)) & {*anchors}]]
            else:
                ends = np.concatenate([heads[family], tails[family]])
            axes = _hinge(turns[bone], unit(ends - heads[bone]), at)
            found = None if axes is None else _excess(frames, turns[bone], axes, at)
            if axes is None or found is None:
                return None
            excess, steps = found
            if wrong is None:
                wrong = _wrong_side(limb.rest_turns[0], turns[bone], axes, excess)
            if (angles := _correction(frames, excess, steps, wrong)) is None:
                return None
            mended[bone], flipping = product(about(axes, angles), turns[bone]), flipping | steps
        above = mended[parent] if parent >= 0 else np.array(IDENTITY)
        rotations[bone] = product(conjugate(product(above, limb.rest_turns[bone])), mended[bone])
    moved = length(limb.ends(rotations)[0] - heads)[steady]
    left = gap(mended[:, :-1], mended[:, 1:])[:, flipping]
    is_in_place = moved.max(initial=0.0) <= _IN_PLACE * length(tails - heads[0]).max()
    return rotations if flipping.any() and is_in_place and left.max() < _CALM else None


def _twists(q: Floats, axes: Floats) -> Floats:
    """How far each step of `q` turns about the moving `axes`, from -π to π."""
    steps = product(q[1:], conjugate(q[:-1]))
    return wrapped(twist_about(steps, unit(axes[:-1] + axes[1:])))


def _hinge(q: Floats, candidates: Floats, at: int) -> Floats | None:
    """Of these moving axes `(n, keys, 3)`, the one that `q` turns about from key `at` on."""
    axis = unit(product(q[at + 1], conjugate(q[at]))[1:])
    likeness = np.abs(dot(candidates[:, at : at + 2], axis)).min(axis=1)
    return candidates[likeness.argmax()] if likeness.max() > np.cos(_AXIS_SLACK) else None


def _excess(frames: Floats, q: Floats, axes: Floats, at: int) -> tuple[Floats, Bools] | None:
    """The twist that flips have added up to each key, and the steps that are part of a flip."""
    twists, spans = _twists(q, axes), np.diff(frames)
    steps = np.abs(twists) > LEAST_FLIP
    steps[at] = True
    wide = np.abs(twists) > max(_LEAST_TAIL, 3 * float(np.median(np.abs(twists))))
    for _ in range(_TAIL):
        steps |= wide & (np.append(steps[1:], False) | np.insert(steps[:-1], 0, False))
    if steps.all():
        return None
    usual = np.interp(frames[:-1], frames[:-1][~steps], (twists / spans)[~steps]) * spans
    return np.append(0.0, np.cumsum((twists - usual) * steps)), steps


def _wrong_side(rest: Floats, q: Floats, axes: Floats, excess: Floats) -> Bools:
    """The keys that are flipped: a short stretch in the middle, or else those farther from rest."""
    other = np.cos(excess) < 0
    if not other[-1] and other.mean() < 0.5:
        return other
    as_first = product(about(axes, -excess), q)
    as_other = product(about(axes, np.pi - excess), q)
    return other if gap(as_first, rest).sum() <= gap(as_other, rest).sum() else ~other


def _correction(frames: Floats, excess: Floats, steps: Bools, wrong: Bools) -> Floats | None:
    """The angle that turns each key back. It is 0 on those that are right, whatever came before."""
    settled = ~(np.append(steps, False) & np.insert(steps, 0, False))
    if not (right := settled & ~wrong).any():
        return None
    angles = np.interp(frames, frames[right], np.unwrap(excess[right])) - excess
    is_half_turn = np.abs(wrapped(angles[settled & wrong] - np.pi)) < _HALF_TURN_SLACK
    return np.where(right, 0.0, angles) if is_half_turn.all() else None
