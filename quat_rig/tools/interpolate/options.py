"""How to interpolate, and the motion that follows from it."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

from ...base.checks import one_of
from ...base.tolerance import DEFAULT_TOLERANCE, checked_tolerance
from ...core import QuatRigError
from ...fitting.problem import Anchors, Motion
from ...fitting.subdivision import KEY_STYLES
from ...motion.arcs import PATHS, Arcs
from ...motion.geodesics import TIMINGS, nlerp_motion, slerp_motion
from ...motion.splines import smooth_motion, squad_motion
from ...scene.stored.settings import last_settings
from ...scene.targets import Target

METHODS = ("SLERP", "SMOOTH", "SQUAD", "NLERP")


@dataclass(frozen=True)
class Options:
    """How to interpolate. The names of the fields are stored in .blend files."""

    method: str
    timing: str
    path: str
    keys: str
    cyclic: bool
    tolerance: float

    @classmethod
    def checked(
        cls,
        method: Any = "SLERP",
        timing: Any = "LINEAR",
        path: Any = "AUTO",
        keys: Any = "BEZIER",
        cyclic: Any = False,
        tolerance: Any = DEFAULT_TOLERANCE,
    ) -> Options:
        """From the arguments of `interpolate`."""
        one_of(method, "method", METHODS)
        one_of(timing, "timing", TIMINGS)
        one_of(path, "path", PATHS)
        one_of(keys, "keys", KEY_STYLES)
        return cls(method, timing, path, keys, bool(cyclic), checked_tolerance(tolerance))

    @classmethod
    def last_of(cls, target: Target) -> Options:
        """Those of the last run on `target`, or the defaults if it has none that make sense."""
        stored = last_settings(target.holder)
        try:
            return cls.checked(**{f.name: stored[f.name] for f in fields(cls) if f.name in stored})
        except QuatRigError:
            return cls.checked()

    @property
    def is_spline(self) -> bool:
        """Whether a segment depends on the keys beyond its own two."""
        return self.method in ("SMOOTH", "SQUAD")

    def motion(self, anchors: Anchors, arcs: Arcs) -> Motion:
        if self.method == "SMOOTH":
            return smooth_motion(anchors, arcs, self.cyclic)
        if self.method == "SQUAD":
            return squad_motion(anchors, arcs, self.cyclic)
        along = slerp_motion if self.method == "SLERP" else nlerp_motion
        return along(arcs, self.timing)
