"""F-curve modifiers: Cycles, which the tools keep up to date, and the others."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...curves.channels import Cycles
from ...curves.extrapolation import cannot_repeat
from ..blender_types import FCurve

# In an order in which they can be set: a range's start is clamped to its end.
_SETTINGS = (
    "mode_before",
    "mode_after",
    "cycles_before",
    "cycles_after",
    "use_restricted_range",
    "frame_end",
    "frame_start",
    "blend_in",
    "blend_out",
    "use_influence",
    "influence",
)


def read_cycles(fcurve: FCurve | None) -> Cycles | None:
    """The settings of the Cycles modifier that plays on `fcurve`, if one does."""
    modifier = _modifier(fcurve)
    if modifier is None or modifier.mute:
        return None
    return {name: getattr(modifier, name) for name in _SETTINGS}


def write_cycles(fcurve: FCurve, cycles: Cycles | None) -> None:
    """Give `fcurve` a Cycles modifier with these settings, or none."""
    modifier = _modifier(fcurve)
    if cycles is None:
        if modifier is not None:
            fcurve.modifiers.remove(modifier)
        return
    if modifier is None:
        if not may_repeat(fcurve):
            raise cannot_repeat(fcurve.array_index)
        fcurve.modifiers.new("CYCLES")
        modifier = _modifier(fcurve)
    modifier.mute = False
    # Twice, because the two ends of the range clamp each other.
    for name in _SETTINGS * 2:
        setattr(modifier, name, cycles[name])


def other_modifiers(fcurves: Iterable[FCurve]) -> list[str]:
    """The types of the modifiers, other than Cycles, that play on `fcurves`."""
    modifiers = (each for fcurve in fcurves for each in fcurve.modifiers)
    return sorted({each.type for each in modifiers if not each.mute} - {"CYCLES"})


def may_repeat(fcurve: FCurve) -> bool:
    """Whether it has or can get a Cycles modifier, which must be the first of its modifiers."""
    return not fcurve.modifiers or _modifier(fcurve) is not None


def _modifier(fcurve: FCurve | None) -> Any:
    return next((m for m in (fcurve.modifiers if fcurve else ()) if m.type == "CYCLES"), None)
