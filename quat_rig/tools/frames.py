"""The frame range that a tool's arguments describe."""

from __future__ import annotations

import numpy as np

from ..base.checks import single
from ..core import QuatRigError
from ..scene.host import Host

_LAST_FRAME = 1_048_574  # Blender's own limit
_SHORTEST = 0.1


def frame_range(
    host: Host, frame_start: float | None, frame_end: float | None, may_be_one: bool = False
) -> tuple[float, float]:
    """The two frames, which default to the scene's."""
    (setting := host.setting).check_unstretched()
    first, last = setting.frame_range
    start = _checked(first if frame_start is None else frame_start, "frame_start")
    end = _checked(last if frame_end is None else frame_end, "frame_end")
    if end - start < _SHORTEST and not (may_be_one and start == end):
        raise QuatRigError(
            f"frame_end must come after frame_start, but they are {end:g} and {start:g}"
        )
    return start, end


def optional_range(
    host: Host, frame_start: float | None, frame_end: float | None
) -> tuple[float, float] | None:
    """None if neither frame is given, which means the current frame without keys."""
    given = frame_start is not None or frame_end is not None
    return frame_range(host, frame_start, frame_end, may_be_one=True) if given else None


def _checked(frame: float, name: str) -> float:
    number = float(single(frame, name))
    if abs(number) > _LAST_FRAME:
        raise QuatRigError(f"{name} must be within ±{_LAST_FRAME:,}, but got {number:g}")
    return float(np.float32(number))
