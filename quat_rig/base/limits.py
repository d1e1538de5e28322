"""How close keys can be, and how much work one run takes on."""

import numpy as np

from .arrays import Floats
from .errors import QuatRigError

# Keys closer than this many frames are one pose.
SAME_FRAME = 1e-3
# Shorter than this, a quaternion's direction is rounding noise.
ZERO_LENGTH = 1e-6
MOST_TURNS_A_SEGMENT = 10_000
MOST_SAMPLES = 4_000_000
# Blender merges keys less than 0.01 frames apart.
_LEAST_SPACING = 1 / 64


def least_spacing(start: Floats, end: Floats) -> Floats:
    """How close keys may be between these frames: a power of two, coarser far from frame 0."""
    farthest = np.maximum(np.abs(start), np.abs(end)).astype(np.float32)
    return np.maximum(_LEAST_SPACING, 2.0 * np.spacing(farthest).astype(np.float64))


def check_turns(turn: Floats) -> None:
    """Refuse rotations that would take all memory to follow."""
    most = float(turn.max(initial=0.0)) / (2 * np.pi)
    if most > MOST_TURNS_A_SEGMENT:
        raise QuatRigError(
            f"The rotation makes about {most:,.0f} turns between two keys, and the limit is "
            f"{MOST_TURNS_A_SEGMENT:,}: correct the key, or loop one turn with a Cycles modifier"
        )


def check_size(count: float, what: str) -> None:
    """Refuse a job that needs more than `MOST_SAMPLES` of `what`."""
    if count > MOST_SAMPLES:
        raise QuatRigError(
            f"This needs {count:,.0f} {what}, and the limit is {MOST_SAMPLES:,}: "
            "work on fewer targets or a shorter range"
        )
