"""How to interpolate, and the motion that follows from it."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

from ...base.checks import one_of
from ...base.tolerance import DEFAULT_TOLERANCE, checked_tolerance
from ...core import QuatRigError
from ...scene.stored.settings import last_settings
from ...scene.targets import Target
from ..declaration import Choice, Item, Switch, When
from ..options import TIMING, TOLERANCE

_METHOD = Choice(
    "Method",
    "How to move from key to key",
    (
        Item(0, "SLERP", "Slerp", "Constant speed about one axis between each two keys"),
        Item(1, "SMOOTH", "Smooth", "A spline with no jump in speed or axis, for any key spacing"),
        Item(2, "SQUAD", "Squad", "The classic quaternion spline, for evenly spaced keys"),
        Item(3, "NLERP", "Nlerp", "The path of slerp, but faster in the middle. For comparison"),
    ),
)
_TIMING = replace(
    TIMING,
    help="How each turn of Slerp or Nlerp is paced. The splines set their own pace",
    active_if=When("method", "SLERP", "NLERP"),
)
_PATH = Choice(
    "Path",
    "Which way round to turn",
    (
        Item(0, "AUTO", "Auto", "The short way for quaternions; as typed for Euler and axis-angle"),
        Item(1, "SHORTEST", "Shortest", "Always the short way, which drops whole turns"),
        Item(2, "LONGEST", "Longest", "The long way round"),
        Item(3, "AS_KEYED", "As Keyed", "Keep typed turns, and trust the signs of quaternions"),
    ),
)
_KEYS = Choice(
    "Keys",
    "What kind of keys to write",
    (
        Item(0, "BEZIER", "Bézier", "Tune the handles, and add a key only if that is not enough"),
        Item(1, "LINEAR", "Linear", "As few linear keys as it takes, for game engines"),
        Item(2, "EVERY_FRAME", "Every Frame", "A key on every frame"),
    ),
)
INTERPOLATION = {
    "method": _METHOD,
    "timing": _TIMING,
    "path": _PATH,
    "keys": _KEYS,
    "tolerance": TOLERANCE,
    "cyclic": Switch(
        "Cyclic",
        "Make Smooth or Squad run from the last key into the first without a kink",
        active_if=When("method", "SMOOTH", "SQUAD"),
    ),
}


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
        """From the arguments of `interpolate`, or from what a file has stored."""
        one_of(method, "method", _METHOD.names)
        one_of(timing, "timing", _TIMING.names)
        one_of(path, "path", _PATH.names)
        one_of(keys, "keys", _KEYS.names)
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
