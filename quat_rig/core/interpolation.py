"""Slerp and nlerp, between two orientations or along a sequence of keys."""

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.arrays import Floats, blocks, join, lerp, unit
from ..base.errors import QuatRigError
from . import kernels
from .conversions import as_axis_angle, shortest_arc


def slerp(start: ArrayLike, end: ArrayLike, t: ArrayLike, *, shortest: bool = True) -> Floats:
    """The orientation a fraction `t` `(...)` of the way, at constant speed about one axis.

    With `shortest` off, the signs choose the way round, and `q` to `-q` is a full turn about
    the local X axis. A `t` outside 0 to 1 carries the turn on.

    >>> slerp([1, 0, 0, 0], [0, 0, 0, 1], 1 / 3).round(4).tolist()  # 60° of a half turn
    [0.866, 0.0, 0.0, 0.5]
    """
    start, end, t = _ends(start, end, t)
    across, half_angle = _arc(start, kernels.align(end, start) if shortest else end)
    phase = (t * half_angle)[..., None]
    return np.asarray(np.cos(phase) * start + np.sin(phase) * across)


def nlerp(start: ArrayLike, end: ArrayLike, t: ArrayLike) -> Floats:
    """The normalised straight line, the short way: slerp's path at an uneven speed."""
    start, end, t = _ends(start, end, t)
    return unit(lerp(start, kernels.align(end, start), t[..., None]))


def slerp_vectors(start: ArrayLike, end: ArrayLike, t: ArrayLike) -> Floats:
    """The unit vector `(..., 3)` a fraction `t` along the great circle between two directions."""
    axis, angle = as_axis_angle(shortest_arc(start, end))
    start, t = checks.direction(start, "start"), checks.finite(t, "t")
    checks.broadcast(start=angle.shape, t=t.shape)
    phase = (t * angle)[..., None]
    return np.asarray(np.cos(phase) * start + np.sin(phase) * np.cross(axis, start))


def slerp_keys(key_times: ArrayLike, keys: ArrayLike, times: ArrayLike) -> Floats:
    """Slerp the short way through `keys` `(n, 4)` at `key_times` `(n,)`, sampled at `times`.

    The result has shape `(*times.shape, 4)` and no sign flips. The end keys hold outside.
    """
    key_times, keys = _checked_keys(key_times, keys)
    times = checks.finite(times, "times")
    flips = np.cumprod(np.where((keys[1:] * keys[:-1]).sum(axis=-1) < 0, -1.0, 1.0))
    keys[1:] *= flips[:, None]
    # The last key gets an arc of no length, so that no sample needs a special case.
    across, half_angle = _arc(keys, np.concatenate([keys[1:], keys[-1:]]))
    numbers = np.arange(len(keys), dtype=np.float64)
    flat = times.reshape(-1)
    result = np.empty((len(flat), 4))
    for block in blocks(len(flat)):
        position = np.interp(flat[block], key_times, numbers)
        index = position.astype(np.intp)
        phase = (position - index) * half_angle.take(index)
        np.multiply(keys.take(index, axis=0), np.cos(phase)[:, None], out=result[block])
        result[block] += across.take(index, axis=0) * np.sin(phase)[:, None]
    return result.reshape(*times.shape, 4)


def _arc(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The unit quaternion at right angles to `start` towards `end`, and their 4D angle.

    Slerp is `start cos + across sin` in this basis, with no division by a vanishing sine.
    """
    axis, angle = kernels.axis_angle(kernels.relative(start, end))
    return kernels.product(start, join(0.0, axis)), angle / 2


def _ends(start: ArrayLike, end: ArrayLike, t: ArrayLike) -> tuple[Floats, Floats, Floats]:
    start, end = checks.rotation(start, "start"), checks.rotation(end, "end")
    t = checks.finite(t, "t")
    checks.broadcast(start=start.shape[:-1], end=end.shape[:-1], t=t.shape)
    return start, end, t


def _checked_keys(key_times: ArrayLike, keys: ArrayLike) -> tuple[Floats, Floats]:
    key_times, keys = checks.finite(key_times, "key_times"), checks.rotation(keys, "keys")
    if keys.ndim != 2 or not len(keys) or key_times.shape != keys.shape[:1]:
        raise QuatRigError(
            "key_times and keys must have shapes (n,) and (n, 4) with n ≥ 1, "
            f"but got {key_times.shape} and {keys.shape}"
        )
    if (np.diff(key_times) <= 0).any():
        raise QuatRigError("key_times must increase: sort them and remove repeats")
    return key_times, keys
