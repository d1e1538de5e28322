"""Blender's rotation modes, each as a map from channel values to rotations.

Many values stand for one rotation. They are related by `sign * values + offset`, which carries
whole Bézier curves exactly. At a mode's poles (gimbal lock, or an angle of 0 about an axis)
one more parameter is free, and close to them the values must swing fast.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..base.arrays import Floats, as_stored, dot, join, length, unit
from ..core import EULER_ORDERS, euler_kernels, kernels

# Float32 rounding of a unit quaternion stays inside this.
_UNIT_SLACK = 1e-6
# Raw values can pass right through zero, where the speed has no bound.
_SHARPEST = 50.0
# Near an angle of 0 the axis hardly matters, but it must not wander off to zero.
_LEAST_SWING = 0.1
_DEFAULT_AXIS = (0.0, 1.0, 0.0)


class RotationMode(ABC):
    """One rotation mode. Values have shape `(..., channels)`."""

    name: str  # as in Blender's `rotation_mode`
    is_euler = False
    counts_turns = True  # the values tell 0° from 360°
    stride = 0.5  # radians that a motion may turn between samples without losing its branch
    normalised = slice(0, 0)  # the channels that Blender scales to length 1
    length_slack = np.inf  # how far their length may stray between keys
    pole_advice = ""
    coupled: tuple[int, ...] = ()  # two channels that can turn about the same axis
    gap_per_chord = 2.0  # `gap` for a small straight distance between poses

    def __str__(self) -> str:
        return self.name

    @abstractmethod
    def pose(self, values: Floats) -> Floats:
        """What Blender plays: a unit quaternion, or for a location the point."""

    @abstractmethod
    def principal(self, q: Floats, near: Floats, slack: float) -> Floats:
        """Some values for `q`. Within `slack` of a pole, `near` gives the free parameter."""

    @abstractmethod
    def equivalence(self, values: Floats, near: Floats) -> tuple[Floats, Floats]:
        """The sign and offset that bring `values` closest to `near` as the same rotation."""

    @abstractmethod
    def pole_offsets(self, q: Floats) -> list[Floats]:
        """For each pole, a vector linear in `q` whose length is about the angle to it."""

    @abstractmethod
    def travel(self, start: Floats, end: Floats) -> Floats:
        """A bound on the angle covered along the straight line between these values."""

    def gap(self, p: Floats, q: Floats) -> Floats:
        """How far apart two poses are."""
        return kernels.gap(p, q)

    def metric(self, values: Floats) -> tuple[Floats, Floats]:
        """The squared `gap` of a small change: a weight for each channel, and for the `coupled`."""
        return np.ones(values.shape), np.zeros(values.shape[:-1])

    def top_turn(self, start: Floats, end: Floats, speeds: Floats) -> Floats:
        """About the angle covered at the top speed, if the channels' top `speeds` are these."""
        scaled = self.normalised
        plain = speeds.sum(axis=-1) - speeds[..., scaled].sum(axis=-1)
        # Normalising magnifies a change most where the raw values are shortest.
        start, step = start[..., scaled], unit(end[..., scaled] - start[..., scaled])
        along = np.clip(-dot(start, step), 0.0, length(end[..., scaled] - start))
        shortest, speed = length(start + along[..., None] * step), length(speeds[..., scaled])
        return np.asarray(plain + 2 * speed / np.maximum(shortest, speed / _SHARPEST + 1e-30))

    def tidy(self, values: Floats) -> Floats:
        """The same rotations, as values fit to interpolate between."""
        return values

    def typed_ends(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """The ends of the straight line that an animator means by two keys."""
        return start, end

    def nearest(self, q: Floats, near: Floats, slack: float) -> Floats:
        """The values for `q` that are closest to `near`."""
        values = self.principal(q, near, slack)
        sign, offset = self.equivalence(values, near)
        return sign * values + offset

    def pole_distance(self, q: Floats) -> Floats:
        """About the angle to the nearest pole."""
        distance = np.full(q.shape[:-1], np.inf)
        for offset in self.pole_offsets(q):
            distance = np.minimum(distance, length(offset))
        return distance


class QuaternionMode(RotationMode):
    """`(w, x, y, z)`."""

    name = "QUATERNION"
    counts_turns = False
    stride = 2.5
    normalised = slice(0, 4)
    length_slack = 0.02  # NLA blending uses the raw values

    def pose(self, values: Floats) -> Floats:
        return unit(values, (0.0, *kernels.X_AXIS))

    def principal(self, q: Floats, near: Floats, slack: float) -> Floats:
        return q

    def equivalence(self, values: Floats, near: Floats) -> tuple[Floats, Floats]:
        sign = np.where(dot(values, near) < 0, -1.0, 1.0)[..., None]
        return np.broadcast_to(sign, values.shape), np.zeros(values.shape)

    def nearest(self, q: Floats, near: Floats, slack: float) -> Floats:
        return kernels.align(q, near)

    def pole_offsets(self, q: Floats) -> list[Floats]:
        return []

    def travel(self, start: Floats, end: Floats) -> Floats:
        return np.asarray(4 * np.arcsin(np.minimum(length(unit(end) - unit(start)) / 2, 1.0)))

    def metric(self, values: Floats) -> tuple[Floats, Floats]:
        """A change of length counts too, which keeps it near 1."""
        weights, coupling = super().metric(values)
        return weights * 4 / dot(values, values)[..., None], coupling

    def tidy(self, values: Floats) -> Floats:
        stray = np.abs(length(values) - 1) > _UNIT_SLACK
        return np.where(stray[..., None], as_stored(self.pose(values)), values)


class EulerMode(RotationMode):
    """`(x, y, z)` angles in one order."""

    is_euler = True
    pole_advice = "it passes through gimbal lock; use quaternions or another Euler order"

    def __init__(self, order: str) -> None:
        self.name = order
        self.coupled = euler_kernels.axes(order)[:3:2]

    def metric(self, values: Floats) -> tuple[Floats, Floats]:
        _, middle, _, hand = euler_kernels.axes(self.name)
        return np.ones(values.shape), -2 * hand * np.sin(values[..., middle])

    def pose(self, values: Floats) -> Floats:
        return euler_kernels.rotation(values, self.name)

    def principal(self, q: Floats, near: Floats, slack: float) -> Floats:
        return euler_kernels.principal(q, self.name, near, slack)

    def equivalence(self, values: Floats, near: Floats) -> tuple[Floats, Floats]:
        return euler_kernels.equivalence(values, near, self.name)

    def pole_offsets(self, q: Floats) -> list[Floats]:
        i, j, k, hand = euler_kernels.axes(self.name)
        w, x, y, z = q[..., 0], q[..., 1 + i], hand * q[..., 1 + j], q[..., 1 + k]
        return [np.sqrt(2) * np.stack([w + s * y, x - s * z], axis=-1) for s in (1, -1)]

    def travel(self, start: Floats, end: Floats) -> Floats:
        return np.asarray(np.abs(end - start).sum(axis=-1))


class AxisAngleMode(RotationMode):
    """`(angle, x, y, z)`."""

    name = "AXIS_ANGLE"
    normalised = slice(1, 4)
    length_slack = 0.5  # only to keep the axis well away from zero
    pole_advice = "its axis must jump where the angle is 0; use quaternions"

    def pose(self, values: Floats) -> Floats:
        axis = unit(values[..., 1:])
        return kernels.about(axis, np.where(axis.any(axis=-1), values[..., 0], 0.0))

    def principal(self, q: Floats, near: Floats, slack: float) -> Floats:
        free = (self.pole_distance(q) <= slack)[..., None]
        axis = unit(np.where(free, near[..., 1:], q[..., 1:]), _DEFAULT_AXIS)
        return join(2 * np.arctan2(dot(q[..., 1:], axis), q[..., 0]), axis)

    def equivalence(self, values: Floats, near: Floats) -> tuple[Floats, Floats]:
        sign = np.where(dot(values[..., 1:], near[..., 1:]) < 0, -1.0, 1.0)
        turns = euler_kernels.whole_turns(near[..., 0] - sign * values[..., 0])
        return np.broadcast_to(sign[..., None], values.shape), join(turns, np.zeros(3))

    def pole_offsets(self, q: Floats) -> list[Floats]:
        return [2 * q[..., 1:]]

    def travel(self, start: Floats, end: Floats) -> Floats:
        axis_swing = np.pi / 2 * length(unit(end[..., 1:]) - unit(start[..., 1:]))
        return np.asarray(np.abs(end[..., 0] - start[..., 0]) + 2 * axis_swing)

    def metric(self, values: Floats) -> tuple[Floats, Floats]:
        weights, coupling = super().metric(values)
        swing = np.maximum(np.abs(2 * np.sin(values[..., :1] / 2)), _LEAST_SWING)
        weights[..., 1:] = (
            swing / np.maximum(length(values[..., 1:]), _UNIT_SLACK)[..., None]
        ) ** 2
        return weights, coupling

    def tidy(self, values: Floats) -> Floats:
        has_axis = values[..., 1:].any(axis=-1, keepdims=True)
        return np.where(has_axis, values, (0.0, *_DEFAULT_AXIS))

    def typed_ends(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """A key with no angle has no real axis, so it takes the other key's."""
        return (
            np.where(start[..., :1] == 0, join(0.0, end[..., 1:]), start),
            np.where(end[..., :1] == 0, join(0.0, start[..., 1:]), end),
        )


class VectorMode(RotationMode):
    """A location, a scale or a single number: each pose has just one set of values."""

    name = "VECTOR"
    gap_per_chord = 1.0

    def pose(self, values: Floats) -> Floats:
        return values

    def principal(self, q: Floats, near: Floats, slack: float) -> Floats:
        return q

    def equivalence(self, values: Floats, near: Floats) -> tuple[Floats, Floats]:
        return np.ones(values.shape), np.zeros(values.shape)

    def pole_offsets(self, q: Floats) -> list[Floats]:
        return []

    def travel(self, start: Floats, end: Floats) -> Floats:
        return np.zeros(start.shape[:-1])

    def top_turn(self, start: Floats, end: Floats, speeds: Floats) -> Floats:
        return self.travel(start, end)

    def gap(self, p: Floats, q: Floats) -> Floats:
        return length(p - q)


QUATERNION, AXIS_ANGLE, VECTOR = QuaternionMode(), AxisAngleMode(), VectorMode()
_NAMED = {each.name: each for each in (QUATERNION, AXIS_ANGLE, *map(EulerMode, EULER_ORDERS))}


def mode_named(name: str) -> RotationMode:
    """The mode for a value of Blender's `rotation_mode`."""
    return _NAMED[name]
