"""Motions whose angular velocity does not jump at a key."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, dot, length, unit
from ..core import kernels
from ..fitting.problem import Anchors, BatchMotion
from .arcs import Arcs
from .geodesics import along_arcs
from .paces import AT_REST

# A cubic overshoots once a key's speed is more than this multiple of its segment's mean.
_MONOTONE_LIMIT = 3.0
# The most that a key may move across a segment, as a multiple of that segment's mean speed.
_SIDEWAYS = 1.0
# SQUAD's inner slerps lose their way beyond a half turn.
_WIDEST_SQUAD = np.pi + 1e-5


@dataclass(frozen=True)
class _Neighbours:
    """The segments that arrive at and depart from each anchor."""

    arriving: Ints
    departing: Ints
    open_start: Bools  # nothing arrives
    open_end: Bools  # nothing departs

    @classmethod
    def of(cls, anchors: Anchors, cyclic: bool) -> "_Neighbours":
        departing = np.arange(len(anchors))
        arriving = departing - 1
        first, last = np.flatnonzero(anchors.first), np.flatnonzero(anchors.last)
        arriving[first], departing[last] = last - 1, first
        return cls(arriving, departing, anchors.first & (not cyclic), anchors.last & (not cyclic))

    def stopped(
        self, stops: Bools | None, velocity: Floats, before: Floats, after: Floats
    ) -> Bools:
        """The `stops`, on both sides of a seam, and what a second run would take for stops."""
        if stops is None:
            return np.zeros(len(velocity), dtype=bool)
        is_open = self.open_start | self.open_end
        slow = length(velocity) < 2 * AT_REST * np.minimum(length(before), length(after))
        return stops | (~is_open & (slow | stops[self.departing] | stops[self.arriving + 1]))


def smooth_motion(anchors: Anchors, arcs: Arcs, cyclic: bool, stops: Bools | None) -> BatchMotion:
    """A local spline that respects the spacing of keys and never overshoots a hold.

    It is at rest on the anchors that are `stops`.
    """
    sides = _Neighbours.of(anchors, cyclic)
    spans = np.where(anchors.last, 1.0, anchors.durations)[:, None]
    mean = np.where(anchors.held[:, None], 0.0, arcs.vector / spans)
    before, after = mean[sides.arriving], mean[sides.departing]
    span_before, span_after = spans[sides.arriving], spans[sides.departing]
    # The slope of the parabola through three keys. An arc's vector is the same in the axes of
    # either of its keys, so neighbouring ones can be averaged as they are.
    velocity = (span_after * before + span_before * after) / (span_before + span_after)
    velocity = _limited(velocity, before, after)
    velocity[
        sides.stopped(stops, velocity, before, after) & ~(sides.open_start | sides.open_end)
    ] = 0

    # An open end continues the parabola. A lone segment is steady.
    lone = (sides.open_start & sides.open_end[anchors.following])[:, None]
    at_start = np.where(lone, after, _limited(2 * after - velocity[anchors.following], after))
    velocity = np.where(sides.open_start[:, None], at_start, velocity)
    at_end = _limited(2 * before - velocity[sides.arriving], before)
    velocity = np.where(sides.open_end[:, None], at_end, velocity)
    velocity[sides.stopped(stops, velocity, before, after)] = 0.0
    return _hermite(arcs, velocity * spans, velocity[anchors.following] * spans)


def squad_motion(anchors: Anchors, arcs: Arcs, cyclic: bool, stops: Bools | None) -> BatchMotion:
    """Shoemake's SQUAD, which takes keys to be evenly spaced.

    Next to one of the `stops`, or to an arc of more than a half turn, it is the Hermite curve with
    the same tangents.
    """
    sides = _Neighbours.of(anchors, cyclic)
    vector = np.where(anchors.held[:, None], 0.0, arcs.vector)
    before = np.where(sides.open_start[:, None], vector, vector[sides.arriving])
    after = np.where(sides.open_end[:, None], before, vector[sides.departing])
    tangent = (before + after) / 2
    tangent[stopped := sides.stopped(stops, tangent, before, after)] = 0.0
    hermite = _hermite(arcs, tangent, tangent[anchors.following])
    wide = (np.maximum(length(before), length(after)) > _WIDEST_SQUAD) | stopped
    wide |= wide[anchors.following]

    along = along_arcs(arcs)
    inner = kernels.from_rotation_vector((before - after) / 4)
    inner_start = kernels.product(arcs.start, inner)
    end = kernels.product(arcs.start, kernels.about(arcs.axis, arcs.angle))
    inner_end = kernels.product(end, inner[anchors.following])

    def sample(segment: Ints, t: Floats) -> Floats:
        outer = along(segment, t * arcs.angle[segment, None])
        between = _slerp(inner_start[segment, None], inner_end[segment, None], t)
        q = _slerp(outer, between, 2 * t * (1 - t))
        rows = wide[segment]
        q[rows] = hermite.sample(segment[rows], t[rows])
        return q

    return BatchMotion(sample, hermite.turn, smooth=True)


def _hermite(arcs: Arcs, start_tangent: Floats, end_tangent: Floats) -> BatchMotion:
    """Each arc, bent at both ends to leave and arrive with these turns per segment."""
    start_bend, end_bend = start_tangent - arcs.vector, end_tangent - arcs.vector
    start_axis, end_axis = unit(start_bend), unit(end_bend)
    start_size, end_size = length(start_bend), length(end_bend)

    def sample(segment: Ints, t: Floats) -> Floats:
        row = segment[:, None]
        q = arcs.start[row]
        for axis, angle in (
            (start_axis[row], start_size[row] * t * (1 - t) ** 2),
            (arcs.axis[row], arcs.angle[row] * t),
            (end_axis[row], end_size[row] * t**2 * (t - 1)),
        ):
            q = kernels.product(q, kernels.about(axis, angle))
        return q

    return BatchMotion(sample, np.abs(arcs.angle) + np.maximum(start_size, end_size), smooth=True)


def _limited(velocity: Floats, *means: Floats) -> Floats:
    """`velocity`, neither against any of the segments' `means` nor too fast for them."""
    for mean in means:
        direction = unit(mean)
        velocity = velocity - np.minimum(dot(velocity, direction), 0.0)[:, None] * direction
    top_speed = _MONOTONE_LIMIT * np.min([length(mean) for mean in means], axis=0)
    for mean in means:
        sideways = length(np.cross(unit(velocity), unit(mean)))
        top_speed = np.minimum(top_speed, _SIDEWAYS * length(mean) / np.maximum(sideways, 1e-9))
    return np.asarray(unit(velocity) * np.minimum(length(velocity), top_speed)[:, None])


def _slerp(start: Floats, end: Floats, t: Floats) -> Floats:
    axis, angle = kernels.axis_angle(kernels.relative(start, end))
    return kernels.product(start, kernels.about(axis, t * angle))
