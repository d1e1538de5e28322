"""Reads the curves of one target's property in one clip, or says why they cannot be edited."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import UneditableError
from ...base.limits import SAME_FRAME
from ...curves.channels import Curves
from ...curves.segments import Playback, playback_of
from ..blender_types import FCurve
from ..targets import ROTATION_PROPERTIES, Target
from .animation import Animation
from .clips import ObjectClip
from .fcurves import is_modifier_only, read_curve, read_field
from .modifiers import other_modifiers
from .nla import Layer, is_composed, showing_through


@dataclass(frozen=True)
class Track:
    """The channels of one property of one target in one clip."""

    target: Target
    clip: ObjectClip
    property_name: str
    fcurves: list[FCurve | None]
    curves: Curves

    @property
    def name(self) -> str:
        """The name for reports."""
        return track_name(self.target, self.clip)

    @property
    def data_path(self) -> str:
        """The data path of the curves."""
        return self.target.data_path(self.property_name)

    @property
    def modifiers(self) -> list[str]:
        """The types of the modifiers, other than Cycles, that play on it."""
        return other_modifiers(filter(None, self.fcurves))

    def playback(self, scene: Any) -> Playback:
        """What it plays. Linear extrapolation is followed over the frame range of `scene`."""
        ends = scene.frame_start, scene.frame_end
        reached = [time.in_action(frame) for time in self.clip.times for frame in ends]
        return playback_of(self.curves, reached)


def track_name(target: Target, clip: ObjectClip) -> str:
    """The target and the action."""
    return f"{target.name} ({clip.action.name})"


def read_rotation(target: Target, clip: ObjectClip, animation: Animation) -> Track | None:
    """The rotation that `target` plays from `clip`, or None if it has no rotation keys."""
    track = read_track(target, clip, target.rotation_property, animation)
    for other in set(ROTATION_PROPERTIES) - {target.rotation_property} if track is None else ():
        if target.data_path(other) in clip.by_path:
            raise UneditableError(
                f"its keys are on {other}, which the rotation mode {target.mode} ignores; "
                "set the mode to match them"
            )
    return track


def read_track(target: Target, clip: ObjectClip, name: str, animation: Animation) -> Track | None:
    """The property `name` in `clip`, or None if it has no keys there."""
    is_keyed = clip.has_keys(target.data_path(name))
    return writable_track(target, clip, name, animation) if is_keyed else None


def writable_track(target: Target, clip: ObjectClip, name: str, animation: Animation) -> Track:
    """The property `name` in `clip`, whether it has keys there or not."""
    path, static = target.data_path(name), target.values(name).tolist()
    found = clip.by_path.get(path, {})
    fcurves = [found.get(index) for index in range(len(static))]
    check_action_local(clip)
    animation.check_undriven(target, name)
    _check_editable([fcurve for fcurve in fcurves if fcurve is not None])
    if found and None in fcurves and (lower := showing_through(animation.layers, clip, path)):
        raise UneditableError(
            f"the strip {lower.name} plays channels that it lacks; key them all, or run Bake first"
        )
    # The present value may come from another action; the NLA would then play the default.
    others = animation.clips() if not (clip.active or clip.is_gltf) else ()
    for index in {index for other in others for index in other.by_path.get(path, ())}:
        static[index : index + 1] = target.defaults(name)[index : index + 1].tolist()
    curves = list(map(read_curve, fcurves, static))
    for curve in curves:
        if (crowded := np.diff(curve.frames) <= SAME_FRAME).any():
            raise UneditableError(
                f"its keys near frame {curve.frames[crowded.argmax()]:g} are doubled or out of "
                "order; move or delete one"
            )
    slerps = clip.is_gltf and name in ROTATION_PROPERTIES
    return Track(target, clip, name, fcurves, Curves(target.mode_of(name), curves, slerps))


def peek(target: Target, clip: ObjectClip, name: str) -> tuple[Floats, Floats] | None:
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


def check_action_local(clip: ObjectClip) -> None:
    """Refuse an action whose changes Blender would not save."""
    if clip.action.library or clip.action.override_library:
        raise UneditableError("its action is linked from another file; make the action local")


def check_not_composed(layers: list[Layer], track: Track) -> None:
    """Refuse a track whose values are only a term of what plays."""
    if is_composed(layers, track.clip, track.data_path):
        raise UneditableError(
            "the NLA adds its keys to other values instead of replacing them; run Bake first"
        )


def _check_editable(fcurves: list[FCurve]) -> None:
    for fcurve in fcurves:
        switches: list[Any] = [fcurve] if fcurve.group is None else [fcurve, fcurve.group]
        if any(switch.lock for switch in switches):
            raise UneditableError("its curves are locked; unlock them in the Graph Editor")
        if any(switch.mute for switch in switches):
            raise UneditableError("its curves are muted; unmute them in the Graph Editor")
        if fcurve.sampled_points:
            raise UneditableError("its curves are samples; use Channel > Samples to Keys first")
        if is_modifier_only(fcurve):
            raise UneditableError(
                "a curve has a modifier and no keys; remove that, or run Bake first"
            )
