"""Says why a piece could not meet the tolerance."""

import numpy as np

from .handles import rounding_noise
from .problem import Pieces, least_spacing
from .tracing import Route

# Within this many of a piece's own turns from a pole, it is the pole that bends the curves.
_POLE_REACH = 10.0


def explain_shortfall(route: Route, pieces: Pieces) -> str:
    """The cause of the largest error among `pieces`, and what would cure it."""
    worst = pieces[np.argmax(pieces.error, keepdims=True)]
    if (rounding_noise(worst.values) / route.motion.reach_of(worst.segment))[
        0
    ] > route.tolerance / 2:
        return "Blender stores values this large too coarsely; raise the tolerance"
    segment = int(worst.segment[0])
    frames = float((worst.end - worst.start)[0])
    turn = route.motion.turn[segment] * frames / route.anchors.spans[segment]
    distance = route.chart.pole_distance(route.sample(worst.segment, worst.frames)[0]).min()
    if turn < route.chart.stride and distance < _POLE_REACH * max(turn, route.tolerance):
        return route.chart.pole_advice
    spacing = float(least_spacing(worst.start, worst.end)[0])
    return (
        f"it turns too fast for keys, which cannot be closer than {spacing:g} frames there; "
        "give it more frames or raise the tolerance"
    )
