"""Evaluates a curve as Blender does, for whole arrays of frames and without its modifiers."""

import numpy as np

from ..base.arrays import Floats, Ints, as_stored, dot, length, lerp, unit
from ..base.errors import UneditableError
from ..base.limits import ZERO_LENGTH
from ..fitting.modes import RotationMode
from .channels import Curve, Curves
from .easing import eased_change
from .keys import POINTS, Interpolation, Keys, as_scalars, joined

# Blender plays a key's own value this close to its frame.
SNAP = 1e-4
_SOLVER_ROUNDS = 60
_FEW_FRAMES = 16
# Quaternions whose dot product is this near 0 are a half turn apart. Their signs tell the way.
HALF_TURN = 1e-6


def evaluate(curve: Curve, frames: Floats) -> Floats:
    """The values at `frames` `(n,)`."""
    keys, key_frames = curve.keys, curve.frames
    if not len(keys):
        return np.full(len(frames), curve.static)
    key_values = keys["co"][:, 1].astype(np.float64)
    if frames is key_frames or np.array_equal(frames, key_frames):
        return key_values
    span = np.maximum(key_frames.searchsorted(frames + SNAP, "right") - 1, 0)
    values, elapsed = key_values[span], frames - key_frames[span]
    if curve.extrapolation.linear:
        before, after = outer_slopes(curve)
        values += np.where(frames < key_frames[0], before * elapsed, 0.0)
        values += np.where(frames > key_frames[-1], after * elapsed, 0.0)

    between = np.flatnonzero((elapsed > SNAP) & (span < len(keys) - 1))
    values[between] = play_spans(keys, span[between], frames[between, None])[:, 0]
    return values


def values_at(curves: Curves, frames: Floats) -> Floats:
    """The values `(n, channels)` at `frames` `(n,)`, rounded as Blender has them."""
    return as_stored(unrounded_values_at(curves, frames))


def unrounded_values_at(curves: Curves, frames: Floats) -> Floats:
    """The same in float64, which stays smooth however closely it is looked at."""
    keyed, kinds = curves[0].frames, curves[0].keys["interpolation"][:-1]
    if not curves.slerps or not (is_linear := kinds == Interpolation.LINEAR).any():
        if len(frames) > max(len(keyed), _FEW_FRAMES) and _share_timing(curves):
            return _evaluate_together(curves, frames)
        return np.stack([evaluate(curve, frames) for curve in curves], axis=1)
    poses = np.array([evaluate(curve, keyed) for curve in curves]).T
    span = np.maximum(keyed.searchsorted(frames, "right") - 1, 0)
    values, between = poses[span], (frames > keyed[span]) & (span < len(kinds))
    if not between.any():
        return values
    slerped = between & np.append(is_linear, False)[span]
    if (others := between & ~slerped).any():
        values[others] = np.stack([evaluate(curve, frames[others]) for curve in curves], axis=1)
    check_nonzero(curves.mode, keyed, poses)
    span, poses = span[slerped], unit(poses)
    share = (frames[slerped] - keyed[span]) / (keyed[span + 1] - keyed[span])
    start, end = poses[span], poses[span + 1]
    end *= np.where(dot(start, end) < -HALF_TURN, -1.0, 1.0)[:, None]
    angle = np.maximum(2 * np.arcsin(length(end - start) / 2), 1e-9)
    weights = np.sin(np.array([1 - share, share]) * angle) / np.sin(angle)
    values[slerped] = weights[0, :, None] * start + weights[1, :, None] * end
    return values


def _share_timing(curves: Curves) -> bool:
    """Whether the channels differ in their values alone, and have no easing or extrapolation."""
    first = curves[0].keys
    if len(first) < 2 or (first["interpolation"] > Interpolation.BEZIER).any():
        return False
    fields = POINTS if (first["interpolation"] == Interpolation.BEZIER).any() else POINTS[:1]
    return not any(each.extrapolation.linear for each in curves) and all(
        np.array_equal(each.keys["interpolation"], first["interpolation"])
        and all(np.array_equal(each.keys[name][:, 0], first[name][:, 0]) for name in fields)
        for each in curves.channels[1:]
    )


def _evaluate_together(curves: Curves, frames: Floats) -> Floats:
    """As `evaluate` on each channel. Finding the place on a span once serves them all."""
    keyed, kinds = curves[0].frames, curves[0].keys["interpolation"][:-1]
    span = np.maximum(keyed.searchsorted(frames + SNAP, "right") - 1, 0)
    elapsed = frames - keyed[span]
    u = np.where(elapsed > SNAP, elapsed, 0.0) / np.diff(keyed, append=np.inf)[span]
    curved = np.flatnonzero(kinds == Interpolation.BEZIER)
    powers = np.zeros((4 if len(curved) else 2, len(curves), len(keyed)))
    powers[0] = [each.keys["co"][:, 1] for each in curves]
    powers[1, :, :-1] = np.diff(powers[0]) * (kinds == Interpolation.LINEAR)
    if len(curved):
        keys = joined([each.keys for each in curves])
        rows = (curved + len(keyed) * np.arange(len(curves))[:, None]).ravel()
        controls = bezier_controls(keys, rows).reshape(len(curves), -1, 4, 2)
        powers[1:, :, curved] = _power_coefficients(controls[..., 1])
        on_curve = np.flatnonzero(np.append(kinds == Interpolation.BEZIER, False)[span] & (u > 0))
        timing = controls[0, :, :, :1].take(curved.searchsorted(span[on_curve]), axis=0)
        u[on_curve] = bezier_parameter(timing, frames[on_curve])
    values = powers[-1].take(span, axis=1)
    for each in powers[-2::-1]:
        values *= u
        values += each.take(span, axis=1)
    return np.asarray(values.T)


def play_spans(keys: Keys, span: Ints, frames: Floats) -> Floats:
    """The values at `frames` `(n, k)` of the spans that start at the keys `span` `(n,)`."""
    start, end = (_points(keys, "co", key).T for key in (span, span + 1))
    duration, change = (end - start).T[..., None]
    t = np.clip((frames - start[:, :1]) / duration, 0.0, 1.0)
    moved, kinds = t * change, keys["interpolation"][span]
    present = np.flatnonzero(np.bincount(kinds)).tolist()
    for kind in set(present) - {Interpolation.LINEAR}:
        rows = np.flatnonzero(kinds == kind) if len(present) > 1 else slice(None)
        if kind == Interpolation.CONSTANT:
            moved[rows] = 0.0
        elif kind == Interpolation.BEZIER:
            controls = bezier_controls(keys, span[rows])[:, None]
            u = bezier_parameter(controls, start[rows, :1] + t[rows] * duration[rows])
            c1, c2, c3 = _power_coefficients(controls[..., 1])
            moved[rows] = u * (c1 + u * (c2 + u * c3))
        else:
            own = keys[span[rows], None]
            moved[rows] = eased_change(kind, own, t[rows], change[rows], duration[rows])
    return np.asarray(start[:, 1:] + moved)


def outer_slopes(curve: Curve) -> tuple[float, float]:
    """The slopes with which a curve goes on before its first key and after its last."""
    if not curve.extrapolation.linear or not len(curve.keys):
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
    controls = np.array([_points(keys, field, span + step) for field, step in fields])
    ends, duration = controls[::3], controls[3, 0] - controls[0, 0]
    handles = controls[1:3] - ends
    controls[1:3] = ends + handles * duration / np.maximum(np.abs(handles[:, :1]), duration)
    return controls.transpose(2, 0, 1)


def _points(keys: Keys, field: str, rows: Ints) -> Floats:
    """Frames and values `(2, n)`. NumPy runs far faster along long rows than along pairs."""
    points = as_scalars(keys)[field][rows]
    return np.array([points.real, points.imag], dtype=np.float64)


def bezier_parameter(controls: Floats, frames: Floats) -> Floats:
    """Where each Bézier reaches its frame: Newton's method, kept inside a bracket."""
    start, duration = controls[..., 0, 0], controls[..., 3, 0] - controls[..., 0, 0]
    c1, c2, c3 = (each / duration for each in _power_coefficients(controls[..., 0]))
    wanted = (frames - start) / duration
    u, low, high = wanted, np.zeros(wanted.shape), np.ones(wanted.shape)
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


def _power_coefficients(points: Floats) -> tuple[Floats, Floats, Floats]:
    """Those of `u`, `u²` and `u³` in the Bézier with these `points` `(..., 4)`."""
    first, second, third = (points[..., index] - points[..., 0] for index in (1, 2, 3))
    return 3 * first, 3 * (second - 2 * first), third + 3 * (first - second)


def blossom(controls: Floats, *parameters: Floats) -> Floats:
    """De Casteljau's steps, each with its own parameter `(n,)`.

    Three equal ones give a point of the curve; `(a, a, b)` and `(a, b, b)` give the handles of
    its part from `a` to `b`.
    """
    for u in parameters:
        controls = lerp(controls[:, :-1], controls[:, 1:], u[:, None, None])
    return controls[:, 0]


def check_nonzero(mode: RotationMode, frames: Floats, values: Floats) -> None:
    """Refuse keys that stand for no rotation."""
    if not mode.counts_turns and (zero := length(values) < ZERO_LENGTH).any():
        raise UneditableError(
            f"its quaternion on frame {frames[zero.argmax()]:g} is zero; key a pose there"
        )
