"""Euler formulas on trusted arrays.

With the angles `a`, `b`, `c` in the order in which they turn, a quaternion's components pair
up into two complex numbers whose phases are `(a - c) / 2` and `(a + c) / 2` and whose lengths
depend on `b` alone. At gimbal lock one length is 0, so just that phase is free.
"""

import numpy as np

from ..base.arrays import Floats, dot


def axes(order: str) -> tuple[int, int, int, float]:
    """The first, middle and last axis, and -1 if they form a left-handed triple."""
    first, middle, last = ("XYZ".index(letter) for letter in order)
    return first, middle, last, 1.0 if (middle - first) % 3 == 1 else -1.0


def whole_turns(angle: Floats) -> Floats:
    """The multiple of 2π nearest to `angle`."""
    return np.asarray(2 * np.pi * np.rint(angle / (2 * np.pi)))


def rotation(angles: Floats, order: str) -> Floats:
    """The unit quaternion, whose sign varies continuously with `angles`."""
    i, j, k, hand = axes(order)
    a, b, c = angles[..., i] / 2, hand * angles[..., j] / 2, angles[..., k] / 2
    cos_a, cos_b, cos_c = np.cos(a), np.cos(b), np.cos(c)
    sin_a, sin_b, sin_c = np.sin(a), np.sin(b), np.sin(c)
    cos_cos, cos_sin = cos_a * cos_c, cos_a * sin_c
    sin_cos, sin_sin = sin_a * cos_c, sin_a * sin_c
    q = np.empty((*angles.shape[:-1], 4))
    q[..., 0] = cos_b * cos_cos + sin_b * sin_sin
    q[..., 1 + i] = cos_b * sin_cos - sin_b * cos_sin
    q[..., 1 + j] = hand * (sin_b * cos_cos + cos_b * sin_sin)
    q[..., 1 + k] = cos_b * cos_sin - sin_b * sin_cos
    return q


def principal(q: Floats, order: str, near: Floats, slack: float) -> Floats:
    """Angles with the middle one within ±π/2.

    Within `slack` radians of gimbal lock, the free phase is taken from `near`.
    """
    i, j, k, hand = axes(order)
    w, x, y, z = q[..., 0], q[..., 1 + i], hand * q[..., 1 + j], q[..., 1 + k]
    middle = 2 * np.arctan2(np.hypot(w + y, x - z), np.hypot(w - y, x + z)) - np.pi / 2
    half_difference = np.where(
        middle < slack - np.pi / 2, (near[..., i] - near[..., k]) / 2, np.arctan2(x - z, w + y)
    )
    half_sum = np.where(
        middle > np.pi / 2 - slack, (near[..., i] + near[..., k]) / 2, np.arctan2(x + z, w - y)
    )
    angles = np.empty((*half_sum.shape, 3))
    angles[..., i] = half_sum + half_difference
    angles[..., j] = hand * middle
    angles[..., k] = half_sum - half_difference
    return angles


def equivalence(angles: Floats, near: Floats, order: str) -> tuple[Floats, Floats]:
    """The `sign * angles + offset` that is the same rotation and is closest to `near`."""
    other_branch = np.ones(3)
    other_branch[axes(order)[1]] = -1.0
    wanted, other_wanted = near - angles, near - other_branch * angles
    offset, other_offset = whole_turns(wanted), np.pi + whole_turns(other_wanted - np.pi)
    miss, other_miss = wanted - offset, other_wanted - other_offset
    switch = (dot(other_miss, other_miss) < dot(miss, miss))[..., None]
    return np.where(switch, other_branch, 1.0), np.where(switch, other_offset, offset)
