"""Reads the curves of one target's rotation in one clip, or says why they cannot be edited."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Floats, length
from ...base.errors import UneditableError
from ...base.limits import SAME_FRAME, ZERO_LENGTH
from ...curves.keys import KEY, Curve, are_finite
from ...fitting.modes import QUATERNION
from ..targets import ROTATION_PROPERTIES, Target
from .clips import Clip
from .fcurves import read_field, read_keys
from .nla import Layer, is_composed, layers_of, showing_through

if TYPE_CHECKING:
    from bpy.types import FCurve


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
    name = target.rotation_property
    track = read_track(target, clip, name, all_clips)
    if track is None:
        for other in set(ROTATION_PROPERTIES) - {name}:
            if target.data_path(other) in clip.by_path:
                raise UneditableError(
                    f"its keys are on {other}, which the rotation mode {target.mode} ignores; "
                    "set the mode to match them"
                )
    return track


def has_keys(clip: Clip, data_path: str) -> bool:
    """Whether `clip` animates this property."""
    fcurves = clip.by_path.get(data_path, {}).values()
    return any(
        each.keyframe_points or each.sampled_points or _is_generated(each) for each in fcurves
    )


def peek(target: Target, clip: Clip, name: str) -> tuple[Floats, Floats] | None:
    """The frames and the values of a property's keys, if all channels share their frames."""
    found = clip.by_path.get(target.data_path(name), {})
    if sorted(found) != list(range(len(getattr(target.holder, name)))):
        return None
    points = [read_field(found[index], "co") for index in range(len(found))]
    frames = points[0][:, 0]
    if not len(frames) or not all(np.array_equal(each[:, 0], frames) for each in points[1:]):
        return None
    values = np.stack([each[:, 1] for each in points], axis=1).astype(np.float64)
    return (frames.astype(np.float64), values) if np.isfinite(values).all() else None


def read_track(target: Target, clip: Clip, name: str, all_clips: list[Clip]) -> Track | None:
    """The property `name` in `clip`, or None if it has no keys there."""
    keyed = has_keys(clip, target.data_path(name))
    return writable_track(target, clip, name, all_clips) if keyed else None


def writable_track(target: Target, clip: Clip, name: str, all_clips: list[Clip]) -> Track:
    """The property `name` in `clip`, whether it has keys there or not."""
    path = target.data_path(name)
    found = clip.by_path.get(path, {})
    static = target.values(name).tolist()
    fcurves = [found.get(index) for index in range(len(static))]
    if clip.action.library or clip.action.override_library:
        raise UneditableError("its action is linked from another file; make the action local")
    check_undriven(target, name)
    _check_editable([fcurve for fcurve in fcurves if fcurve is not None])
    if (
        found
        and None in fcurves
        and (lower := showing_through(layers_of(target.owner), clip, path))
    ):
        raise UneditableError(
            f"the strip {lower.name} plays channels that it lacks; key them all, or bake the NLA"
        )

    curves = []
    for index, fcurve in enumerate(fcurves):
        if fcurve is not None and fcurve.keyframe_points:
            curves.append(Curve(_checked_keys(fcurve), fcurve.extrapolation == "LINEAR"))
            continue
        # The present value may come from another action; the NLA would then play the default.
        if not clip.active and any(index in other.by_path.get(path, ()) for other in all_clips):
            static[index] = float(target.defaults(name)[index])
        curves.append(Curve(np.zeros(0, KEY), static=static[index]))
    return Track(target, clip, name, fcurves, curves)


def is_driven(target: Target, name: str) -> bool:
    """Whether a driver sets any channel of this property."""
    data: Any = target.owner.animation_data
    path = target.data_path(name)
    return bool(data) and any(each.data_path == path and not each.mute for each in data.drivers)


def check_undriven(target: Target, name: str) -> None:
    """Refuse a property whose value a driver would overrule."""
    if is_driven(target, name):
        raise UneditableError(f"a driver controls its {name}; remove or mute the driver")


def check_not_composed(layers: list[Layer], track: Track) -> None:
    """Refuse a track whose values are only a term of what plays."""
    if is_composed(layers, track.clip, track.data_path):
        raise UneditableError(
            "the NLA adds its keys to other values instead of replacing them; bake the NLA first"
        )


def check_pose(target: Target) -> None:
    """Refuse a present pose that stands for no rotation."""
    values = target.values(target.rotation_property)
    if not np.isfinite(values).all() or (
        target.mode == QUATERNION and length(values) < ZERO_LENGTH
    ):
        raise UneditableError("its rotation is a zero quaternion or not a number; clear it first")


def check_in_range(holder: Any, name: str, value: float) -> None:
    """Refuse a value that Blender would clamp."""
    limits = holder.bl_rna.properties[name]
    if not limits.hard_min <= value <= limits.hard_max:
        nearest = min(max(value, limits.hard_min), limits.hard_max)
        raise UneditableError(
            f"its {limits.name} would be {value:.4g}, and Blender's limit is {nearest:g}"
        )


def check_local(target: Target) -> None:
    """Refuse a target whose own properties Blender would not save."""
    if target.owner.library:
        raise UneditableError("it is linked from another file; make it local, or an override")


def _is_generated(fcurve: FCurve) -> bool:
    """Whether a modifier alone makes it move."""
    playing = (each for each in fcurve.modifiers if not each.mute and each.type != "CYCLES")
    return not fcurve.keyframe_points and not fcurve.sampled_points and any(playing)


def _check_editable(fcurves: list[FCurve]) -> None:
    for fcurve in fcurves:
        switches: list[Any] = [fcurve] if fcurve.group is None else [fcurve, fcurve.group]
        if any(switch.lock for switch in switches):
            raise UneditableError("its curves are locked; unlock them in the Graph Editor")
        if any(switch.mute for switch in switches):
            raise UneditableError("its curves are muted; unmute them in the Graph Editor")
        if fcurve.sampled_points:
            raise UneditableError("its curves are samples; use Channel > Samples to Keys first")
        if _is_generated(fcurve):
            raise UneditableError("a curve has a modifier and no keys; bake or remove that")


def _checked_keys(fcurve: FCurve) -> Any:
    keys = read_keys(fcurve)
    if not are_finite(keys):
        raise UneditableError("one of its keys is not a number; delete that key")
    crowded = np.diff(keys["co"][:, 0]) <= SAME_FRAME
    if crowded.any():
        frame = keys["co"][crowded.argmax(), 0]
        raise UneditableError(
            f"its keys near frame {frame:g} are doubled or out of order; move or delete one"
        )
    return keys
