"""The interpolation types beyond constant, linear and Bézier, as Blender plays them."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Floats, as_stored, lerp
from ..base.errors import UneditableError
from .keys import Interpolation, Keys, swings_by_itself

_AUTO, _IN, _OUT, _IN_OUT = range(4)
_OUT_BY_DEFAULT = (Interpolation.BACK, Interpolation.BOUNCE, Interpolation.ELASTIC)
_EXPO_FLOOR = 2.0**-10
# Easing both ends halves each part, so Blender raises these to keep their look.
_IN_OUT_OVERSHOOT = 1.525
_IN_OUT_PERIOD = 1.5
_DEFAULT_PERIOD = 0.3
_LANDINGS, _BOUNCE_LENGTH = np.array([1.0, 2.0, 2.5]), 2.75


def corner_frames(keys: Keys) -> Floats:
    """The frames between `keys` on which a Bounce hits the ground."""
    span = np.flatnonzero(keys["interpolation"][:-1] == Interpolation.BOUNCE)
    span = span[keys["co"][span, 1] != keys["co"][span + 1, 1]]
    easing, inward = keys["easing"][span, None], 1 - _LANDINGS / _BOUNCE_LENGTH
    halves = np.concatenate([inward / 2, 1 - inward / 2])
    t = np.where(easing == _IN_OUT, halves, np.tile(np.where(easing == _IN, inward, 1 - inward), 2))
    start, end = (keys["co"][key, :1].astype(np.float64) for key in (span, span + 1))
    return as_stored(lerp(start, end, t)).reshape(-1)


def check_negatable(keys: Keys, sign: Floats | float) -> None:
    """Refuse to give `keys` this `sign` where their curve would not take it on with them."""
    if (stubborn := swings_by_itself(keys) & (np.asarray(sign) < 0)).any():
        raise UneditableError(
            f"its Elastic key on frame {keys['co'][stubborn.argmax(), 0]:g} would swing the other "
            "way with its sign changed; lower its Amplitude, or run Bake first"
        )


def _bounce_in(t: Floats) -> Floats:
    """Four parabolas of one curvature, each a quarter as high as the next."""
    x = _BOUNCE_LENGTH * (1 - t)
    arch = np.searchsorted(_LANDINGS, x, "right")
    return np.asarray(0.25**arch - (x - np.array([0.0, 1.5, 2.25, 2.625])[arch]) ** 2)


_EASE_IN: dict[int, Callable[[Floats], Floats]] = {
    Interpolation.BOUNCE: _bounce_in,
    Interpolation.CIRC: lambda t: 1 - np.sqrt(1 - t * t),
    Interpolation.CUBIC: lambda t: t**3,
    Interpolation.EXPO: lambda t: (2 ** (10 * (t - 1)) - _EXPO_FLOOR) / (1 - _EXPO_FLOOR),
    Interpolation.QUAD: lambda t: t**2,
    Interpolation.QUART: lambda t: t**4,
    Interpolation.QUINT: lambda t: t**5,
    Interpolation.SINE: lambda t: 1 - np.cos(t * np.pi / 2),
}


def eased_change(kind: int, keys: Keys, t: Floats, change: Floats, duration: Floats) -> Floats:
    """How far each value has moved from its key, a fraction `t` of the way to the next."""
    default = _OUT if kind in _OUT_BY_DEFAULT else _IN
    easing = np.where(keys["easing"] == _AUTO, default, keys["easing"])
    both = easing == _IN_OUT
    # Easing out is easing in, played backwards from the next key.
    backwards = np.where(both, t >= 0.5, easing == _OUT)
    t = np.where(backwards, 1 - t, t) * np.where(both, 2.0, 1.0)
    if kind == Interpolation.ELASTIC:
        moved = _elastic_in(keys, t, change, duration, both)
    elif kind == Interpolation.BACK:
        overshoot = keys["back"] * np.where(both, _IN_OUT_OVERSHOOT, 1.0)
        moved = change * t * t * ((overshoot + 1) * t - overshoot)
    else:
        moved = change * _EASE_IN[kind](t)
    moved = moved * np.where(both, 0.5, 1.0)
    return np.where(backwards, change - moved, moved)


def _elastic_in(keys: Keys, t: Floats, change: Floats, duration: Floats, both: Keys) -> Floats:
    default_period = duration * _DEFAULT_PERIOD * np.where(both, _IN_OUT_PERIOD, 1.0)
    period = np.where(keys["period"] == 0, default_period, keys["period"])
    amplitude = keys["amplitude"].astype(np.float64)
    before_end = (1 - t) * duration
    # An amplitude too small to cover the change is blended up to it in the last quarter period.
    weak = (amplitude == 0) | (amplitude < np.abs(change))
    blend = np.minimum(before_end / np.abs(period / 4), 1.0)
    size = np.where(weak, np.sign(change) * amplitude * blend + change * (1 - blend), amplitude)
    phase = np.arcsin(np.where(weak, 1.0, change / np.where(weak, 1.0, amplitude)))
    return np.asarray(size * 2 ** (10 * (t - 1)) * np.sin(2 * np.pi * before_end / period + phase))
