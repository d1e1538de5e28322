"""Says why a piece could not meet the tolerance."""

from math import degrees

import numpy as np

from ..base.limits import least_spacing
from .handles import rounding_noise
from .problem import BezierSpans
from .routes import Route

# Within this many of a piece's own turns from a pole, it is the pole that bends the curves.
_POLE_REACH = 10.0


def explain_shortfall(route: Route, pieces: BezierSpans) -> str:
    """The cause of the largest error among `pieces`, and what would cure it."""
    worst = pieces[np.argmax(pieces.error, keepdims=True)]
    if (rounding_noise(worst.values) / route.motion.reach_of(worst.segment))[
        0
    ] > route.tolerance / 2:
        return "Blender stores values this large too coarsely; raise the tolerance"
    segment = int(worst.segment[0])
    frames = float((worst.end - worst.start)[0])
    turn = route.motion.turn[segment] * frames / route.anchors.spans[segment]
    distance = route.mode.pole_distance(route.sample(worst.segment, worst.frames)[0]).min()
    if turn < route.mode.stride and distance < _POLE_REACH * max(turn, route.tolerance):
        return route.mode.pole_advice
    spacing = float(least_spacing(worst.start, worst.end)[0])
    return (
        f"it turns too fast for keys, which cannot be closer than {spacing:g} frames there; "
        "give it more frames or raise the tolerance"
    )


def shortfall(route: Route, pieces: BezierSpans) -> str | None:
    """Where and why `pieces` miss the tolerance, if they do."""
    if pieces.error.max(initial=0.0) <= route.tolerance:
        return None
    worst = int(pieces.error.argmax())
    return (
        f"off by up to {degrees(pieces.error[worst]):.3g}° near frame {pieces.start[worst]:.6g}, "
        f"because {explain_shortfall(route, pieces)}"
    )
