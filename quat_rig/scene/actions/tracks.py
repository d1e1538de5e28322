"""Reads the curves of one target's property in one clip, or says why they cannot be edited."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass

from ...base.errors import UneditableError
from ...base.limits import SAME_FRAME
from ...curves.channels import Curves
from ...curves.segments import Playback, playback_of
from ..blender_types import FCurve
from ..targets import ROTATION_PROPERTIES, Target
from .active_action import check_hides_nothing
from .animation import Animation
from .clips import ObjectClip
from .modifiers import other_modifiers
from .nla import Layer, is_composed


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

    def playback(self, ends: tuple[float, float]) -> Playback:
        """What it plays. Linear extrapolation is followed up to these two frames of the scene."""
        reached = [time.in_action(frame) for time in self.clip.times for frame in ends]
        return playback_of(self.curves, reached)


def track_name(target: Target, clip: ObjectClip) -> str:
    """The target and the action."""
    return f"{target.name} ({clip.name})"


def read_rotation(target: Target, clip: ObjectClip, animation: Animation) -> Track | None:
    """The rotation that `target` plays from `clip`, or None if it has no rotation keys."""
    track = read_track(target, clip, target.rotation_property, animation)
    for other in set(ROTATION_PROPERTIES) - {target.rotation_property} if track is None else ():
        if target.data_path(other) in clip.paths:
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
    fcurves, curves = animation.editable(target, clip, name)
    for curve in curves:
        if (crowded := curve.frames[1:] - curve.frames[:-1] <= SAME_FRAME).any():
            raise UneditableError(
                f"its keys near frame {curve.frames[crowded.argmax()]:g} are doubled or out of "
                "order; move or delete one"
            )
    return Track(target, clip, name, fcurves, curves)


def active_track(
    target: Target,
    name: str,
    animation: Animation,
    undo: ExitStack,
    frames: tuple[float, float] | None = None,
) -> Track:
    """The property `name` in the active action, which is created if need be.

    It is refused unless new keys would play as they are, and hide nothing outside the `frames`.
    """
    clip = animation.ensure_active(undo)
    if frames and animation.layers and not clip.has_keys(target.data_path(name)):
        check_hides_nothing(target, name, animation.layers, frames)
    return writable_track(target, clip, name, animation)


def check_not_composed(layers: list[Layer], track: Track) -> None:
    """Refuse a track whose values are only a term of what plays."""
    if is_composed(layers, track.clip, track.data_path):
        raise UneditableError(
            "the NLA adds its keys to other values instead of replacing them; run Bake first"
        )
