"""Random curves with everything that real ones have."""

import numpy as np

from .scenes import MODES, curves, empty, key, property_of

INTERPOLATIONS = ["BEZIER"] * 6 + ["LINEAR"] * 3
EASINGS = ["SINE", "BOUNCE", "BACK", "ELASTIC"]
HANDLES = ["AUTO_CLAMPED", "AUTO", "VECTOR", "ALIGNED", "FREE"]


def awkward(
    rng,
    interpolations,
    modes=MODES,
    start=-60,
    gaps=(3, 7.5, 12, 20.25, 41),
    extrapolations=("CONSTANT", "CONSTANT", "LINEAR"),
):
    """An object whose channels are missing, or keyed on frames of their own, and its poses."""
    thing = empty(mode=rng.choice(modes))
    static = getattr(thing, property_of(thing.rotation_mode))
    static[:] = rng.uniform(0.2, 1, len(static))
    pool = np.cumsum(rng.choice(gaps, 7)) + start
    for index in rng.permutation(len(static))[: rng.integers(1, len(static) + 2)]:
        frames = rng.choice(pool, rng.integers(3, 8), replace=False)
        key(thing, {frame: rng.uniform(-2, 2) for frame in frames}, index=int(index))
    for curve in curves(thing):
        curve.extrapolation = rng.choice(extrapolations)
        for point in curve.keyframe_points:
            point.interpolation = rng.choice(interpolations)
            point.handle_left_type = point.handle_right_type = rng.choice(HANDLES)
        curve.update()
    return thing, sorted({p.co.x for curve in curves(thing) for p in curve.keyframe_points})
