"""Evaluates a curve as Blender does, for whole arrays of frames and without its modifiers."""

import numpy as np

from ..core._arrays import Floats, Ints, lerp
from .easing import eased_change
from .keys import Curve, Interpolation, Keys

# Blender plays a key's own value this close to its frame.
_SNAP = 1e-4
_SOLVER_ROUNDS = 60


def evaluate(curve: Curve, frames: Floats) -> Floats:
    """The values at `frames` `(n,)`."""
    keys, key_frames = curve.keys, curve.frames
    if not len(keys):
        return np.full(len(frames), curve.static)
    key_values = keys["co"][:, 1].astype(np.float64)
    span = np.maximum(key_frames.searchsorted(frames + _SNAP, "right") - 1, 0)
    values, elapsed = key_values[span], frames - key_frames[span]
    if curve.extrapolates:
        before, after = outer_slopes(curve)
        values += np.where(frames < key_frames[0], before * elapsed, 0.0)
        values += np.where(frames > key_frames[-1], after * elapsed, 0.0)

    between = np.flatnonzero((elapsed > _SNAP) & (span < len(keys) - 1))
    kinds = keys["interpolation"][span[between]]
    for kind in set(kinds.tolist()) - {Interpolation.CONSTANT}:
        rows = between[kinds == kind]
        key = span[rows]
        duration = key_frames[key + 1] - key_frames[key]
        t, change = elapsed[rows] / duration, key_values[key + 1] - key_values[key]
        if kind == Interpolation.LINEAR:
            values[rows] += t * change
        elif kind == Interpolation.BEZIER:
            controls = bezier_controls(keys, key)
            u = bezier_parameter(controls, frames[rows])
            values[rows] = blossom(controls, u, u, u)[:, 1]
        else:
            values[rows] += eased_change(kind, keys[key], t, change, duration)
    return values


def outer_slopes(curve: Curve) -> tuple[float, float]:
    """The slopes with which a curve goes on before its first key and after its last."""
    if not curve.extrapolates or not len(curve.keys):
        return 0.0, 0.0
    return _outer_slope(curve.keys, "handle_left"), _outer_slope(curve.keys[::-1], "handle_right")


def _outer_slope(inwards: Keys, handle: str) -> float:
    end = inwards[0]
    if end["interpolation"] == Interpolation.CONSTANT:
        return 0.0
    is_linear = end["interpolation"] == Interpolation.LINEAR
    other = inwards["co"][min(1, len(inwards) - 1)] if is_linear else end[handle]
    run, rise = other.astype(np.float64) - end["co"]
    return float(rise / run) if run else 0.0


def bezier_controls(keys: Keys, span: Ints) -> Floats:
    """Control points `(n, 4, 2)`. Blender shortens a handle that reaches past the other key."""
    fields = (("co", 0), ("handle_right", 0), ("handle_left", 1), ("co", 1))
    controls = np.stack([keys[field][span + step] for field, step in fields], 1).astype(np.float64)
    ends, duration = controls[:, ::3], controls[:, 3:, :1] - controls[:, :1, :1]
    handles = controls[:, 1:3] - ends
    controls[:, 1:3] = ends + handles * duration / np.maximum(np.abs(handles[..., :1]), duration)
    return controls


def bezier_parameter(controls: Floats, frames: Floats) -> Floats:
    """Where each Bézier reaches its frame: Newton's method, kept inside a bracket."""
    start, duration = controls[:, 0, 0], controls[:, 3, 0] - controls[:, 0, 0]
    first, second = (controls[:, 1:3, 0].T - start) / duration
    c1, c2, c3 = 3 * first, 3 * (second - 2 * first), 1 + 3 * (first - second)
    wanted = (frames - start) / duration
    u, low, high = wanted, np.zeros(len(wanted)), np.ones(len(wanted))
    for _ in range(_SOLVER_ROUNDS):
        miss = u * (c1 + u * (c2 + u * c3)) - wanted
        solved = np.abs(miss) < 1e-13
        if solved.all():
            break
        low, high = np.where(miss < 0, u, low), np.where(miss > 0, u, high)
        newton = u - miss / np.maximum(c1 + u * (2 * c2 + 3 * u * c3), 1e-30)
        u = np.where(
            solved, u, np.where((newton > low) & (newton < high), newton, (low + high) / 2)
        )
    return np.asarray(u)


def blossom(controls: Floats, *parameters: Floats) -> Floats:
    """De Casteljau's steps, each with its own parameter `(n,)`.

    Three equal ones give a point of the curve; `(a, a, b)` and `(a, b, b)` give the handles of
    its part from `a` to `b`.
    """
    for u in parameters:
        controls = lerp(controls[:, :-1], controls[:, 1:], u[:, None, None])
    return controls[:, 0]
