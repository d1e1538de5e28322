"""The motions that pass through an animator's keys."""

from .arcs import PATHS, Arcs, choose_arcs, same_arcs
from .geodesics import TIMINGS, nlerp_motion, slerp_motion
from .splines import smooth_motion, squad_motion

__all__ = [
    "PATHS",
    "TIMINGS",
    "Arcs",
    "choose_arcs",
    "nlerp_motion",
    "same_arcs",
    "slerp_motion",
    "smooth_motion",
    "squad_motion",
]
