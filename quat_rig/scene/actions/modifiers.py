"""Cycles modifiers, which repeat each channel between its own first and last key."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...base.errors import UneditableError
from ...base.limits import SAME_FRAME
from ...curves.extrapolation import Cycles, Extrapolation
from .clips import Clip, played_actions
from .tracks import Track

if TYPE_CHECKING:
    from bpy.types import FCurve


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


def read_extrapolation(track: Track) -> list[Extrapolation]:
    """How each channel of `track` goes on now."""
    pairs = zip(track.fcurves, track.curves, strict=True)
    return [Extrapolation(read_cycles(fcurve), curve.extrapolates) for fcurve, curve in pairs]


def all_repeating(track: Track, cycles: Cycles | None) -> list[Extrapolation] | None:
    """Gives every channel of `track` these `cycles`, or changes nothing if there are none."""
    return [Extrapolation(cycles, curve.extrapolates) for curve in track.curves] if cycles else None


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
        _check_may_repeat(fcurve)
        fcurve.modifiers.new("CYCLES")
        modifier = _modifier(fcurve)
    modifier.mute = False
    # Twice, because the two ends of the range clamp each other.
    for name in _SETTINGS * 2:
        setattr(modifier, name, cycles[name])


def shared_cycles(track: Track) -> Cycles | None:
    """The one way in which all moving channels of `track` repeat, if they do."""
    every = [read_cycles(fcurve) for fcurve in track.fcurves]
    if not any(every):
        return None
    moving = [index for index, curve in enumerate(track.curves) if not curve.is_flat]
    if not moving:
        return next(cycles for cycles in every if cycles)
    shared = every[moving[0]]
    if any(_playing(every[index]) != _playing(shared) for index in moving):
        raise UneditableError("its channels repeat differently; give them one Cycles modifier")
    for fcurve in filter(None, track.fcurves) if shared else ():
        _check_may_repeat(fcurve)
    keyed = [curve.frames for curve in track.curves if len(curve.keys)]
    first, last = min(frames[0] for frames in keyed), max(frames[-1] for frames in keyed)
    spans = [track.curves[index].frames for index in moving]
    if shared and any(max(f[0] - first, last - f[-1]) > SAME_FRAME for f in spans):
        raise UneditableError(
            "its channels loop over different ranges; "
            f"key them all on frames {first:g} and {last:g}"
        )
    return shared


def other_modifiers(track: Track) -> list[str]:
    """The types of the modifiers, other than Cycles, that play on `track`."""
    modifiers = (each for fcurve in track.fcurves if fcurve for each in fcurve.modifiers)
    return sorted({each.type for each in modifiers if not each.mute} - {"CYCLES"})


def has_other_modifiers(owner: Any) -> bool:
    """Whether a modifier other than Cycles plays on any curve of `owner`."""
    fcurves = (each for played in played_actions(owner) for each in Clip(*played).fcurves)
    return any(not each.mute and each.type != "CYCLES" for f in fcurves for each in f.modifiers)


def _check_may_repeat(fcurve: FCurve) -> None:
    """Blender wants Cycles to be the first modifier, and Python can only add a last one."""
    if fcurve.modifiers and _modifier(fcurve) is None:
        raise UneditableError(
            f"channel {fcurve.array_index} of {fcurve.data_path} has to repeat with the others; "
            "give it a Cycles modifier in front of those that it has"
        )


def _playing(cycles: Cycles | None) -> list[Any]:
    return [cycles[name] for name in _SETTINGS] if cycles else []


def _modifier(fcurve: FCurve | None) -> Any:
    return next((m for m in (fcurve.modifiers if fcurve else ()) if m.type == "CYCLES"), None)
