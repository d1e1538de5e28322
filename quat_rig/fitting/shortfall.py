"""Says why a span could not meet the tolerance."""

import numpy as np

from ..base.limits import least_spacing
from .handles import rounding_noise
from .problem import BezierSpans
from .routes import Route

# Within this many of a span's own turns from a pole, it is the pole that bends the curves.
_POLE_REACH = 10.0


def explain_shortfall(route: Route, spans: BezierSpans) -> str:
    """The cause of the largest error among `spans`, and what would cure it."""
    worst = spans[np.argmax(spans.error, keepdims=True)]
    noise = rounding_noise(worst.values) / route.motion.reach_of(worst.segment)
    if noise[0] > route.tolerance / 2:
        return "Blender stores values this large too coarsely; raise the tolerance"
    segment = int(worst.segment[0])
    frames = float((worst.end - worst.start)[0])
    turn = route.motion.turn[segment] * frames / route.anchors.durations[segment]
    distance = route.mode.pole_distance(route.sample(worst.segment, worst.frames)[0]).min()
    if turn < route.mode.stride and distance < _POLE_REACH * max(turn, route.tolerance):
        return route.mode.pole_advice
    spacing = float(least_spacing(worst.start, worst.end)[0])
    return (
        f"it turns too fast for keys, which cannot be closer than {spacing:g} frames there; "
        "give it more frames or raise the tolerance"
    )
