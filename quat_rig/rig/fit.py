"""Fits the curves of a whole skeleton, so that their errors in the world stay within bounds.

It goes down from the root, one generation at a time. Each joint sees the error that those above
it have left, makes up for what it can, and takes a share of the room that remains.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np

from ..analysis.cuts import woven
from ..base import progress
from ..base.arrays import Bools, Floats, length
from ..base.limits import SAME_FRAME
from ..base.tolerance import Bounds, Deviation, Tolerance
from ..core.kernels import from_rotation_vector, product
from ..curves.channels import Curves
from ..curves.playback import unrounded_values_at
from ..curves.refit import Refitted, Request, refit
from ..motion.kinds import SampledMotion
from .joints import LOCATION, ROTATION, SCALE, Local, Space, composed, sizes, small_turn, solved
from .levers import Levers, levers_of
from .skeleton import Skeleton, Walk

# Leaves room for Blender's float32, and for what the samples miss between them.
_MARGIN = 0.97
# Errors seldom add up in full, so each of n curves in a chain takes n to this power of the room.
_HOPE = -0.5
# This share of a bound is kept back for each curve further down, up to so many.
_RESERVE, _MOST_RESERVES = 0.03, 8
# Where what no keys can hold takes more than this share of a bound, that bound is lost anyway.
_LOST = 0.8
# Another request is taken over a part's first if it needs less than this share of the keys.
_WORTH_IT = 0.8
# With fewer keys than this share of its frames, a track would gain keys by correcting others.
_DENSE = 0.4
# Within this many radians of gimbal lock, a sample keeps its own split of the angles.
_ON_POLE = 1e-5
# The most by which a parabola through three points of t³ misses it, from 0 to 1.
_BULGE = 0.048
# The solver can work to errors between these.
_FINEST, _COARSEST = 1e-9, 1e9


@dataclass(eq=False)
class Part:
    """One property of one joint, which is to get new keys."""

    joint: int
    kind: int  # LOCATION, ROTATION or SCALE
    # With one `SampledMotion`, and a tolerance for its own channels. The first is preferred.
    requests: list[Request]
    first_row: int = 0  # where its frames and their middles start, among the skeleton's times
    old: Curves | None = None  # they stay, unless the new ones have fewer keys
    result: Refitted | None = field(default=None, init=False)  # None if the old curves stay

    @property
    def motion(self) -> SampledMotion:
        """What it is to play."""
        return cast("SampledMotion", self.requests[0].motion)

    @property
    def rows(self) -> slice:
        """Its own, among the skeleton's times."""
        return slice(self.first_row, self.first_row + 2 * len(self.motion.frames) - 1)

    @cached_property
    def free(self) -> Bools:
        """The rows on which it can make up for others, without spoiling a hold or a hinge."""
        motion, anchors = self.motion, self.requests[0].range.anchors
        free = np.zeros(2 * len(motion.frames) - 1, dtype=bool)
        is_sparse = self.old and len(self.old.frames) < _DENSE * np.ptp(motion.frames)
        if not is_sparse and np.ptp(motion.values, axis=0).all():
            anchor = anchors.frames.searchsorted(motion.frames + SAME_FRAME) - 1
            free[1::2] = anchors.fitted[anchor[:-1]] & np.diff(motion.values, axis=0).any(axis=1)
            free[2:-1:2] = free[1:-2:2] & free[3::2] & (np.diff(anchor[:-1]) == 0)
        return free


def fit_clip(
    skeleton: Skeleton, parts: Sequence[Part], bounds: Bounds, spent: Floats | None = None
) -> None:
    """Fill in the `result` of each of `parts`.

    Args:
        skeleton: its `rest` has the wanted channels, on frames and their middles in turn.
        bounds: without an angle, each rotation also keeps to the tolerance of its request.
        spent: the `gaps` that there are before any fitting, as channels hold no shear.
    """
    if parts:
        _Fit(skeleton, parts, bounds, spent).run()


@dataclass
class _Stand:
    """A joint that is being fitted. Errors are by kind: a distance, an angle and a share."""

    space: Space
    local: Local
    to_channels: list[Floats]  # by kind: the corrections that would put it right
    stretches: list[Floats]  # by kind: how large an error of 1 in its channels is
    errors: list[Floats]


class _Fit:
    def __init__(
        self, skeleton: Skeleton, parts: Sequence[Part], bounds: Bounds, spent: Floats | None
    ) -> None:
        self.skeleton, self.walk, self.is_per_bone = (
            skeleton,
            Walk(skeleton),
            bounds.angle == np.inf,
        )
        self.wanted = skeleton.posed
        self.count = max(*(e.rows.stop for e in parts), *(e.size // 16 for e in self.wanted))
        self.parts: dict[int, dict[int, list[Part]]] = defaultdict(lambda: defaultdict(list))
        for part in parts:
            self.parts[part.joint][part.kind].append(part)
        self.bounds = _MARGIN * np.array(bounds)[:, None]
        self.corrects = self._correcting([each for each in parts if each.kind == ROTATION])
        self.levers = levers_of(skeleton, self.wanted, self.corrects)
        self._count_chains()
        self.spent = [np.zeros((3, 1))] * len(skeleton)
        # What the curves down to each joint are off between the samples, where none can correct it.
        self.unseen = list(self.spent)
        if spent is not None:
            spent = spent.swapaxes(0, 1)
            spent = spent * (spent < _LOST * self.bounds)
            for number, parent in reversed(skeleton.links):
                np.maximum(spent[parent], spent[number], out=spent[parent])
            self.spent = list(spent)

    def _correcting(self, rotations: list[Part]) -> dict[int, Bools]:
        """When each joint turns to make up for those above it."""
        if self.is_per_bone and rotations:
            # A correction uses up a bone's own tolerance, so it pays only where a bound is tighter.
            own, levers = (
                rotations[0].requests[0].tolerance.amount,
                levers_of(self.skeleton, self.wanted),
            )
            rotations = [e for e in rotations if (levers[e.joint].turn * own > self.bounds).any()]
            self.bounds[0] = own / 2
        corrects: dict[int, Bools] = defaultdict(lambda: np.zeros(self.count, dtype=bool))
        for part in rotations:
            corrects[part.joint][part.rows] = part.free
        return dict(corrects)

    def _count_chains(self) -> None:
        """For each joint and bound: how many curves below it still have to share the room."""
        self.below = [np.zeros((3, 1), np.int16)] * len(self.skeleton)
        # Where bones keep their own tolerance, the angle in the world binds only above a corrector.
        self.binds = [np.array([not self.is_per_bone])] * len(self.skeleton)
        for number, parent in reversed(self.skeleton.links):
            chain = self.below[number]
            if number in self.parts:
                chain = chain + np.zeros((3, self.count), np.int16)
                for kind, parts in self.parts[number].items():
                    for part in parts:
                        chain[int(kind != ROTATION) :, part.rows] += 1
                chain[0] *= ~(corrects := self.corrects.get(number, np.zeros(1, dtype=bool)))
                self.binds[parent] = self.binds[parent] | corrects
            self.below[parent] = np.maximum(self.below[parent], chain)
            self.binds[parent] = self.binds[parent] | self.binds[number]

    def run(self) -> None:
        for generation in progress.through("Fitting", list(self._generations())):
            stands = {}
            for number in generation:
                space, local = self.walk.space(number), self.skeleton.rest[number]
                if (parent := self.skeleton.joints[number].parent) is not None:
                    self.unseen[number] = self.unseen[parent]
                if number in self.parts:
                    stands[number] = self._stand(number, space, local)
                else:
                    self.walk.place(number, space, local)
            for kind in (LOCATION, SCALE, ROTATION):
                self._fit(kind, {n: each for n, each in stands.items() if kind in self.parts[n]})
            for number, stand in stands.items():
                if self.below[number].any():
                    self.walk.place(number, stand.space, stand.local)

    def _generations(self) -> Iterator[list[int]]:
        """The joints that matter, by how many above them get new keys."""
        depths, found = [0] * len(self.skeleton), defaultdict(list)
        for number, parent in self.skeleton.links:
            depths[number] = depths[parent] + (parent in self.parts)
        for number, depth in enumerate(depths):
            if number in self.parts or self.below[number].any():
                found[depth].append(number)
        return (found[depth] for depth in sorted(found))

    def _stand(self, number: int, space: Space, local: Local) -> _Stand:
        found, wanted = self.walk.in_world(number, space.place(local)), self.wanted[number]
        move, size = wanted[..., :3, 3] - found[..., :3, 3], sizes(found)
        signs = np.where(local.scale * space.scale < 0, -1.0, 1.0)[..., None, :]
        turn = small_turn(found[..., :3, :3] * signs, wanted[..., :3, :3] * signs)
        growth = np.where(size > 0, sizes(wanted) / np.maximum(size, 1e-300) - 1, 0.0)
        shift, stretch = np.zeros(3), np.ones(())
        if LOCATION in self.parts[number]:
            axes = self.walk.in_world(number, space.for_location)[..., :3, :3]
            shift, is_stuck = solved(axes, move[..., None])
            shift = shift[..., 0] * ~is_stuck[..., None]
            # No vector is stretched by more than this, even with shear.
            stretch = np.sqrt(np.abs(composed(axes.swapaxes(-1, -2), axes)).sum(-1).max(-1))
        scale = np.abs(local.scale)
        least = np.maximum(scale.min(axis=-1), 0.1 * scale.max() + 1e-30)
        return _Stand(
            space,
            local,
            [np.broadcast_to(e, (self.count, 3)) for e in (shift, turn, growth * local.scale)],
            [np.broadcast_to(e, self.count) for e in (stretch, 1.0, 1 / least)],
            [e + np.zeros(self.count) for e in (length(move), length(turn), abs(growth).max(-1))],
        )

    def _fit(self, kind: int, stands: dict[int, _Stand]) -> None:
        """Fit one kind of property on one generation, in one batch."""
        asked = [
            (part, *self._ask(part, stand, rooms))
            for number, stand in stands.items()
            for rooms in [self._rooms(number, kind, stand)]
            for part in self.parts[number][kind]
        ]
        results = iter(refit([each for _, requests, _ in asked for each in requests]))
        poses = {
            n: np.array(
                np.broadcast_to(p := e.local.pose(kind), (self.count, p.shape[-1])), order="F"
            )
            for n, e in stands.items()
        }
        unseen = {number: np.zeros(self.count) for number in stands}
        for part, requests, must_change in asked:
            found = [next(results) for _ in requests]
            counts = [each.curves.key_count for each in found]
            result = found[int(np.argmin([_WORTH_IT * counts[0], *counts[1:]]))]
            is_no_better = part.old and result.curves.key_count >= part.old.key_count
            stand, motion = stands[part.joint], cast("SampledMotion", requests[0].motion)
            mode, played = result.curves.mode, poses[part.joint][part.rows]
            if not (part.old and result.failure) and (must_change or not is_no_better):
                times = woven(motion.frames, (motion.frames[:-1] + motion.frames[1:]) / 2)
                new = mode.pose(values := unrounded_values_at(result.curves, times))
                unseen[part.joint][part.rows][1::2] = _unseen(result, motion, values)
                part.result = _with_own_error(result, part, mode.gap(new, played), times)
                played[:] = new
            missed = mode.gap(played, mode.pose(woven(motion.values, motion.middles)))
            missed /= part.motion.leeway
            stand.errors[kind][part.rows] += missed * stand.stretches[kind][part.rows]
        for number, stand in stands.items():
            stand.local = stand.local.with_pose(kind, poses[number])
            effect = self.levers[number][kind] * unseen[number] * stand.stretches[kind]
            self.unseen[number] = np.hypot(self.unseen[number], effect)

    def _rooms(self, number: int, kind: int, stand: _Stand) -> Floats:
        """On each time, how far this property may stray in its channels."""
        corrects = self.corrects.get(number, np.zeros(1, dtype=bool))
        for part in self.parts[number][kind] if kind != ROTATION else ():
            self._shorten(part, stand)
        errors = [stand.errors[LOCATION], stand.errors[ROTATION] * ~corrects, stand.errors[SCALE]]
        levers: Levers = self.levers[number]
        used = (
            self.spent[number]
            + self.unseen[number]
            + sum(a * b for a, b in zip(levers, errors, strict=True))
        )
        later = (LOCATION, SCALE, ROTATION)[(LOCATION, SCALE, ROTATION).index(kind) + 1 :]
        others = self.below[number] + sum(each in self.parts[number] for each in later)
        room = self.bounds * (1 - _RESERVE * np.minimum(others, _MOST_RESERVES)) - used
        room = np.maximum(room, _RESERVE * self.bounds) * (1.0 + others) ** _HOPE
        room[0] = np.where(self.binds[number], room[0], np.inf)
        with np.errstate(divide="ignore"):
            return np.asarray((room / (levers[kind] * stand.stretches[kind])).min(axis=0))

    def _shorten(self, part: Part, stand: _Stand) -> None:
        """Cut the correction of a location or a scale down to what `part` can take on."""
        whole = stand.to_channels[part.kind]
        size, most = length(whole[part.rows]), part.requests[0].tolerance.in_channels / 2
        share = part.free * np.minimum(most, size) / np.maximum(size, 1e-300)
        stand.to_channels[part.kind] = whole = whole if whole.flags.writeable else whole.copy()
        whole[part.rows] *= share[:, None]
        stand.errors[part.kind][part.rows] *= 1 - share

    def _ask(self, part: Part, stand: _Stand, rooms: Floats) -> tuple[list[Request], bool]:
        """The requests for the corrected motion, and whether the old keys are too far from that."""
        motion, first = part.motion, part.requests[0]
        values, mode = woven(motion.values, motion.middles), first.range.curves.mode
        correction, allowed = stand.to_channels[part.kind][part.rows], rooms[part.rows]
        if part.kind != ROTATION:
            values += correction
        elif part.joint in self.corrects:
            correction = correction * (corrects := self.corrects[part.joint][part.rows])[:, None]
            turned = product(
                mode.pose(values[corrects]), from_rotation_vector(correction[corrects])
            )
            size = length(values[corrects])[:, None] if not mode.counts_turns else 1.0
            values[corrects] = mode.nearest(turned, values[corrects], _ON_POLE) * size
        else:
            correction = 0 * correction
        change = length(correction)
        if part.kind != ROTATION or self.is_per_bone:
            allowed = np.minimum(allowed, first.tolerance.in_channels - change)
        # A middle stands for its whole step.
        allowed = np.clip(allowed, _FINEST, _COARSEST)
        allowed[1::2] = np.minimum(allowed[1::2], np.minimum(allowed[:-1:2], allowed[2::2]))
        leeway = allowed * motion.leeway
        motion = replace(motion, values=values[::2], middles=values[1::2], leeway=leeway)
        unit = Tolerance(1.0, first.tolerance.unit)
        requests = [replace(each, motion=motion, tolerance=unit) for each in part.requests]
        return requests, bool((change > leeway).any())


def _unseen(result: Refitted, motion: SampledMotion, played: Floats) -> Floats:
    """For each step, how far the error may leave the parabola through its three samples.

    If the motion is straight there, that is the third power of the curve. If it is smooth, it shows
    in the errors of the steps around.
    """
    spans, frames = result.solution.spans, motion.frames
    if len(frames) < 3 or not len(spans):
        return np.zeros(len(frames) - 1)
    cubes = length(np.diff(spans.values, 3, axis=1)[:, 0]) / (spans.end - spans.start) ** 3
    own = cubes[spans.start.searchsorted(frames[1:]) - 1] * np.diff(frames) ** 3
    jerks = length(np.diff(played - woven(motion.values, motion.middles), 3, axis=0))
    around = np.maximum(np.append(0.0, jerks[1::2]), np.append(jerks[::2], 0.0))
    return np.asarray(_BULGE * np.minimum(own, around * 8 / 6) * result.curves.mode.gap_per_chord)


def _with_own_error(result: Refitted, part: Part, errors: Floats, times: Floats) -> Refitted:
    """`result`, with how far it is from the part's own motion, and not from the corrected one."""
    limit = part.requests[0].tolerance
    errors = errors * (np.asarray(part.motion.leeway) == 1) / limit.scale
    worst = max(errors.max(), min(result.deviation.worst_error / limit.scale, errors.max() * 1.25))
    frame = round(float(times[errors.argmax()]), 3)
    return replace(result, deviation=Deviation(limit.unit, float(worst), limit.amount, frame=frame))
