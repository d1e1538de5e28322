"""Fits the curves of a hierarchy so that their errors, added up in the world, stay within bounds.

Errors seldom add up in full. So each curve first gets a hopeful share of the bounds; the result is
played, and where it strays too far, the curves that are most to blame are fitted again just there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf

import numpy as np

from ...base.arrays import Bools, Floats, length, ragged
from ...base.limits import SAME_FRAME
from ...base.tolerance import Deviation, Tolerance
from ...curves.channels import Curves
from ...curves.key_times import KeyTimes
from ...curves.playback import values_at
from ...curves.ranges import range_in_scope
from ...curves.refit import Refitted, Request, refit
from ...fitting.modes import RotationMode
from ...fitting.problem import BezierSpans
from ...fitting.reduction.cubics import parameters_at
from ...fitting.reduction.samples import BETWEEN_FRAMES
from ...motion.kinds import SampledMotion
from ...rig.gaps import gaps
from ...rig.joints import ROTATION, Joint, Local, sizes
from ...rig.skeleton import Skeleton

# Of a chain of n curves, each starts with this over the root of n, as its share of a bound.
_HOPE = 1.4
# What a curve's tolerance is multiplied by each time that it is blamed.
_TIGHTER = 0.7
# A curve is blamed if it adds this share of what the worst one above a joint does. The share is
# multiplied in each round, in case the worst can do no better.
_BLAME = 0.9
_MOST_ROUNDS = 12
# Leaves room for Blender's float32.
_MARGIN = 0.98
# Another request is taken over a part's first if it needs less than this share of the keys.
_WORTH_IT = 0.8


@dataclass(eq=False)
class Part:
    """One property of one joint, which is to get new keys."""

    joint: int
    kind: int  # LOCATION, ROTATION or SCALE
    mode: RotationMode
    wanted: Floats  # its values on the budget's times
    played: Floats  # likewise, for the new keys; at first it is right where they are not fitted
    limit: Tolerance  # of its own, whatever the world would allow
    motion: SampledMotion
    fitted: Bools  # for each frame of the motion: the way to the next may change
    requests: Callable[[Tolerance], list[Request]]  # the first is preferred; there may be none
    old: Curves | None = None  # they stay, unless the new ones have fewer keys
    # The rest are filled in by `Budget.fit`.
    request: Request = field(init=False)
    result: Refitted | None = None  # None if the old curves stay

    def errors(self, rows: Bools) -> Floats:
        """How far it is off on some of the budget's times, in its channels."""
        return self.mode.gap(self.mode.pose(self.played[rows]), self.mode.pose(self.wanted[rows]))


@dataclass
class Budget:
    """The bounds on a hierarchy. Between frames they are wider, as for any sampled motion."""

    joints: Sequence[Joint]
    locals: Sequence[Local]  # on the `times`
    times: Floats  # frames and their middles in turn
    distance: float
    angle: float = inf

    @cached_property
    def skeleton(self) -> Skeleton:
        return Skeleton([], self.joints, self.locals)

    @cached_property
    def world(self) -> list[Floats]:
        """The matrices that the `locals` give."""
        return self.skeleton.world(self.locals)

    @cached_property
    def _levers(self) -> Floats:
        """For each joint and kind: how far a change of 1 in its channels can move anything."""
        levers, reach = np.zeros((len(self.joints), 3)), np.zeros(len(self.joints))
        for number, joint in reversed(list(enumerate(self.joints))):
            matrix, scale = self.world[number], np.abs(self.locals[number].scale)
            reach[number] = max(
                reach[number], length(self.skeleton.points[number]).max() * sizes(matrix).max()
            )
            size = max(float(scale.min(axis=-1).max()), 1e-9)
            above = np.eye(4) if joint.parent is None else self.world[joint.parent]
            stretch = sizes(above @ joint.offset).max()
            levers[number] = stretch, reach[number], reach[number] / size
            if joint.parent is not None:
                step = length(matrix[..., :3, 3] - above[..., :3, 3]).max()
                reach[joint.parent] = max(reach[joint.parent], step + reach[number])
        return levers

    def negligible(self, joint: int, kind: int, limit: Tolerance) -> float:
        """An error in a property's channels that all in its chain could have, without harm."""
        most = self.distance / max(self._levers[joint, kind], 1e-30)
        return float(min(limit.in_channels, most) / (4 * self._depths[joint]))

    @cached_property
    def _depths(self) -> Floats:
        return self._in_chain(np.ones(len(self.joints)))

    @cached_property
    def _links(self) -> list[tuple[int, int]]:
        return [(n, each.parent) for n, each in enumerate(self.joints) if each.parent is not None]

    def _in_chain(self, counts: Floats) -> Floats:
        """For each joint, the largest sum of `counts` along any chain through it."""
        above, below = counts.copy(), np.zeros(len(counts))
        for number, parent in self._links:
            above[number] += above[parent]
        for number, parent in reversed(self._links):
            below[parent] = max(below[parent], below[number] + counts[number])
        return np.asarray(np.maximum(above + below, 1.0))

    def fit(self, parts: list[Part], seen: Sequence[Floats] | None = None) -> Floats:
        """Fill in the results of `parts`. Gives the worst angles and distances `(2, joints)`.

        Those are measured from the world matrices that are to be `seen`, if `locals` miss them.
        """
        self._begin(parts)
        channels, changed = list(self.locals), parts
        between = BETWEEN_FRAMES if all(each.motion.places is None for each in parts) else 1.0
        room = _MARGIN * np.where(np.arange(len(self.times)) % 2, between, 1.0)
        room = room * np.array([self.angle, self.distance])[:, None, None]
        if seen:
            taken = gaps(self.skeleton, seen, self.world)[:2] * (
                np.arange(len(self.times)) % 2 == 0
            )
            # Where shear has taken it all, there is no point in fitting much closer than that.
            room = np.where(taken < 0.8 * room, room - taken, np.maximum(room, taken / 4))
        for number in range(1, _MOST_ROUNDS + 1):
            for part in changed:
                pose = part.mode.pose(part.played)
                channels[part.joint] = channels[part.joint].with_pose(part.kind, pose)
            played = self.skeleton.world(channels)
            found = gaps(self.skeleton, self.world, played)[:2]
            repairs = self._repairs(parts, found > room, _BLAME**number)
            if not (changed := list(repairs)) or number == _MOST_ROUNDS:
                break
            for part, result in zip(repairs, refit(list(repairs.values())), strict=True):
                self._accept(part, result)
        return np.asarray(
            (gaps(self.skeleton, seen, played)[:2] if seen else found)[..., ::2].max(axis=-1)
        )

    def deviation(self, part: Part) -> Deviation:
        """How far a fitted part is off by itself, on those of its frames that are `times`."""
        own = np.isin(self.times, part.motion.frames)
        worst = float(part.errors(own).max(initial=0.0)) / part.limit.scale
        return Deviation(part.limit.unit, worst, part.limit.amount)

    def _begin(self, parts: list[Part]) -> None:
        moving, turning = np.zeros((2, len(self.joints)))
        for part in (each for each in parts if np.ptp(each.motion.values, axis=0).any()):
            moving[part.joint] += 1
            turning[part.joint] += part.kind == ROTATION
        shares = [np.minimum(_HOPE / np.sqrt(self._in_chain(e)), 0.97) for e in (turning, moving)]
        requests = []
        for part in parts:
            angle = self.angle * shares[0][part.joint] if part.kind == ROTATION else inf
            way = self.distance / max(self._levers[part.joint, part.kind], 1e-30)
            amount = min(angle, way * shares[1][part.joint], part.limit.in_channels)
            requests.append(part.requests(replace(part.limit, amount=amount / part.limit.scale)))
        results = iter(refit([each for some in requests for each in some]))
        for part, some in zip(parts, requests, strict=True):
            if not (found := [next(results) for _ in some]):
                continue
            counts = [each.curves.key_count for each in found]
            best = int(np.argmin([_WORTH_IT * counts[0], *counts[1:]]))
            part.request = some[best]
            self._accept(part, found[best])

    def _accept(self, part: Part, result: Refitted) -> None:
        stays = part.old and (result.failure or result.curves.key_count >= part.old.key_count)
        part.result = None if stays else result
        if result.curves.slerps and not stays:
            part.played = values_at(result.curves, self.times)
        else:
            part.played = part.wanted if stays else _played(result.solution.spans, self.times, part)

    def _repairs(self, parts: list[Part], over: Bools, blame: float) -> dict[Part, Request]:
        """New requests for those that are most to blame where the joints are `over` the bounds."""
        if not (wrong := over.any(axis=(0, 1))).any():
            return {}
        effects = {p: np.outer(self._weights(p), p.errors(wrong)) for p in parts if p.result}
        worst = np.zeros((len(self.joints), 2, wrong.sum()))
        for part, effect in effects.items():
            worst[part.joint] = np.maximum(worst[part.joint], effect)
        for number, parent in self._links:
            worst[number] = np.maximum(worst[number], worst[parent])
        enough = np.where(over[..., wrong].swapaxes(0, 1), blame * worst, inf)
        for number, parent in reversed(self._links):
            enough[parent] = np.minimum(enough[parent], enough[number])
        requests = {}
        for part, effect in effects.items():
            blamed = wrong.copy()
            blamed[wrong] = (effect > enough[part.joint]).any(axis=0)
            if blamed.any() and (request := _repair(part, self.times[blamed], part.errors(blamed))):
                requests[part] = request
        return requests

    def _weights(self, part: Part) -> tuple[float, float]:
        """The angle and the distance that an error of 1 in its channels can cause."""
        # An uneven scale turns what is below it.
        angle = (0.0, 1.0, 0.5 / part.limit.scale)[part.kind]
        return angle, self._levers[part.joint, part.kind]


def ratio_tolerance(angle: float, scales: Floats) -> Tolerance:
    """For a scale with these values. It may move a point as far as a turn by `angle` would."""
    moving = np.abs(scales[:, np.ptp(scales, axis=0) > 1e-5 * np.abs(scales).max(axis=0)])
    sizes = moving if moving.size else np.abs(scales)
    # No share of zero could be met, so a scale that comes near it is measured by its largest.
    return Tolerance(angle, "RATIO", float(max(sizes.min(), 0.1 * sizes.max()) or 1.0))


def _played(spans: BezierSpans, times: Floats, part: Part) -> Floats:
    """What `part` plays on `times` once it has these spans."""
    first = times.searchsorted(spans.start)
    counts = times.searchsorted(spans.end, "right") - first
    span, place = ragged(counts)
    t = parameters_at(times[first[span] + place], spans.start, spans.end, counts)[:, None]
    basis = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3])
    played = part.played.copy()
    played[first[span] + place] = np.einsum("na,nac->nc", basis, spans.values[span])
    return played


def _repair(part: Part, times: Floats, errors: Floats) -> Request | None:
    """The request that fits the spans around `times` with less than these `errors` there."""
    assert part.result
    first, motion, curves = part.request, part.motion, part.result.curves
    keyed = curves.frames[np.isin(curves.frames, motion.frames)]
    rows = motion.frames.searchsorted(keyed)
    # A key that is itself too far off has to go, and so both of its spans do.
    near = np.add.outer(times, [-1.0, -SAME_FRAME, SAME_FRAME, 1.0 + SAME_FRAME])
    spans = np.isin(np.arange(len(keyed)), keyed.searchsorted(near) - 1) & part.fitted[rows]
    if not spans.any():
        return None
    pins = np.isin(keyed, first.range.times.frames)
    before = np.roll(spans, 1)
    anchors = (spans != before) | (spans & pins)
    span_of = keyed.searchsorted(motion.frames, "right") - 1
    used = spans[span_of] | np.isin(motion.frames, keyed[anchors])
    values = motion.values.copy()
    values[rows[anchors]] = values_at(curves, keyed[anchors])
    middles = motion.middles[np.flatnonzero(used)[:-1]]
    selected = KeyTimes.of(curves, generated=True)
    picked = selected.selected[np.isin(selected.frames, keyed[anchors])]
    scope = KeyTimes(keyed[anchors], picked, spans[anchors], spans[anchors], whole=False)
    amount = _TIGHTER * min(first.tolerance.amount, errors.max() / first.tolerance.scale)
    part.request = replace(first, tolerance=replace(first.tolerance, amount=float(amount)))
    places = None if motion.places is None else motion.places[used]
    return replace(
        part.request,
        range=range_in_scope(curves, scope),
        motion=SampledMotion(motion.frames[used], values[used], middles, places=places),
    )
