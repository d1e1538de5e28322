"""Reads the curves of one target's rotation in one clip, or says why they cannot be edited."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .clips import Clip
from .keys import KEY, Curve, read_keys
from .targets import ROTATION_PROPERTIES, Target, rotation_property

if TYPE_CHECKING:
    from bpy.types import FCurve

# Keys closer than this many frames are one pose.
SAME_FRAME = 1e-3


class UneditableError(Exception):
    """One track has to be left alone. The message is the reason, and what to do about it."""


@dataclass(frozen=True)
class Track:
    """The channels of one property of one target in one clip."""

    target: Target
    clip: Clip
    property_name: str
    fcurves: list[FCurve | None]
    curves: list[Curve]

    @property
    def name(self) -> str:
        """The name for reports."""
        return track_name(self.target, self.clip)

    @property
    def data_path(self) -> str:
        """The data path of the curves."""
        return self.target.data_path(self.property_name)

    @property
    def key_count(self) -> int:
        """The number of keys in all channels."""
        return sum(len(curve.keys) for curve in self.curves)


def track_name(target: Target, clip: Clip) -> str:
    """The target and the action."""
    return f"{target.name} ({clip.action.name})"


def read_rotation(target: Target, clip: Clip, all_clips: list[Clip]) -> Track | None:
    """The rotation that `target` plays from `clip`, or None if it has no rotation keys."""
    name = rotation_property(target.mode)
    track = read_track(target, clip, name, all_clips)
    if track is None:
        for other in set(ROTATION_PROPERTIES) - {name}:
            if target.data_path(other) in clip.by_path:
                raise UneditableError(
                    f"its keys are on {other}, which the rotation mode {target.mode} ignores; "
                    "set the mode to match them"
                )
    return track


def read_track(target: Target, clip: Clip, name: str, all_clips: list[Clip]) -> Track | None:
    """The property `name` in `clip`, or None if it has no keys there."""
    path = target.data_path(name)
    found = clip.by_path.get(path, {})
    static = list(getattr(target.holder, name))
    fcurves = [found.get(index) for index in range(len(static))]
    present = [fcurve for fcurve in fcurves if fcurve is not None]
    if not any(fcurve.keyframe_points or fcurve.sampled_points for fcurve in present):
        return None
    _check_editable(target, clip, present)

    curves = []
    for index, fcurve in enumerate(fcurves):
        if fcurve is not None and fcurve.keyframe_points:
            curves.append(Curve(_checked_keys(fcurve), fcurve.extrapolation == "LINEAR"))
            continue
        # The present value may come from another action; the NLA would then play the default.
        if not clip.active and any(index in other.by_path.get(path, ()) for other in all_clips):
            static[index] = target.holder.bl_rna.properties[name].default_array[index]
        curves.append(Curve(np.zeros(0, KEY), static=static[index]))
    return Track(target, clip, name, fcurves, curves)


def _check_editable(target: Target, clip: Clip, fcurves: list[FCurve]) -> None:
    if clip.action.library or clip.action.override_library:
        raise UneditableError("its action is linked from another file; make the action local")
    data: Any = target.owner.animation_data
    drivers = data.drivers if data else ()
    if any(driver.data_path == fcurves[0].data_path and not driver.mute for driver in drivers):
        raise UneditableError("a driver controls it; remove or mute the driver")
    for fcurve in fcurves:
        switches: list[Any] = [fcurve] if fcurve.group is None else [fcurve, fcurve.group]
        if any(switch.lock for switch in switches):
            raise UneditableError("its curves are locked; unlock them in the Graph Editor")
        if any(switch.mute for switch in switches):
            raise UneditableError("its curves are muted; unmute them in the Graph Editor")
        if fcurve.sampled_points:
            raise UneditableError("its curves are samples; use Channel > Samples to Keys first")


def _checked_keys(fcurve: FCurve) -> Any:
    keys = read_keys(fcurve)
    if not all(np.isfinite(keys[field]).all() for field in ("co", "handle_left", "handle_right")):
        raise UneditableError("one of its keys is not a number; delete that key")
    crowded = np.diff(keys["co"][:, 0]) <= SAME_FRAME
    if crowded.any():
        frame = keys["co"][crowded.argmax(), 0]
        raise UneditableError(
            f"its keys near frame {frame:g} are doubled or out of order; move or delete one"
        )
    return keys
