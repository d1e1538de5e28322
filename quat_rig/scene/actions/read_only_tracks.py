"""Reads what a rotation plays, whether or not it could be edited."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.speed import Sweep
from ...base.arrays import Bools, Floats
from ...base.errors import UneditableError
from ...base.limits import SAME_FRAME
from ...curves.keys import KEY, Curve, Interpolation, Keys, are_finite, generated_keys
from ...curves.playback import values_at
from ...fitting.modes import RotationMode
from ..targets import Target, mode_of
from .clips import Clip
from .fcurves import read_keys

if TYPE_CHECKING:
    from bpy.types import FCurve


@dataclass(frozen=True)
class ReadOnlyTrack:
    """The channels of one rotation property in one clip. A muted channel has no keys."""

    mode: RotationMode
    fcurves: list[FCurve | None]
    curves: list[Curve]

    @classmethod
    def of(cls, target: Target, clip: Clip, name: str = "") -> ReadOnlyTrack:
        """The rotation that plays, or else the property `name`."""
        own = target.rotation_property
        mode = target.mode if name in ("", own) else mode_of(name)
        found = clip.by_path.get(target.data_path(name or own), {})
        static = target.values(name or own).tolist()
        fcurves = [_if_playing(found.get(index)) for index in range(len(static))]
        curves = [
            Curve(_keys(fcurve), bool(fcurve and fcurve.extrapolation == "LINEAR"), value)
            for fcurve, value in zip(fcurves, static, strict=True)
        ]
        if not all(are_finite(curve.keys) and np.isfinite(curve.static) for curve in curves):
            raise UneditableError("one of its keys is not a number; delete that key")
        if any((np.diff(curve.frames) < 0).any() for curve in curves):
            raise UneditableError("its keys are out of order; move one to have Blender sort them")
        return cls(mode, fcurves, curves)

    @cached_property
    def frames(self) -> Floats:
        """The frames on which any channel has a key."""
        frames = np.unique(np.concatenate([curve.frames for curve in self.curves]))
        return np.asarray(frames[np.diff(frames, prepend=-np.inf) > SAME_FRAME])

    @property
    def moving(self) -> Bools:
        """For each pair of `frames`, False if every channel holds or stays level."""
        moving = np.zeros(len(self.frames) - 1, dtype=bool)
        for curve in (each for each in self.curves if len(each.keys) and not each.is_flat):
            key = curve.frames.searchsorted(self.frames[:-1] + SAME_FRAME) - 1
            between = (key >= 0) & (key < len(curve.keys) - 1)
            moving |= between & (curve.keys["interpolation"][key] != Interpolation.CONSTANT)
        return moving

    def keyed(self, frames: Floats) -> Floats:
        """The values that the keys give on `frames`."""
        return values_at(self.curves, frames)

    def played(self, frames: Floats) -> Floats:
        """The same with the curves' modifiers, which only Blender can evaluate."""
        values = self.keyed(frames)
        for channel, fcurve in enumerate(self.fcurves):
            if fcurve is not None and fcurve.modifiers:
                values[:, channel] = np.fromiter(map(fcurve.evaluate, frames.tolist()), float)
        return np.nan_to_num(values)

    def sweep(self, clip: Clip, start: float, end: float, most: int) -> Sweep:
        """What plays between two frames of the scene."""
        time = clip.times[0]
        return Sweep.of(self.mode, lambda at: self.played(time.in_action(at)), start, end, most)


def _if_playing(fcurve: Any) -> Any:
    muted = fcurve is None or fcurve.mute or (fcurve.group is not None and fcurve.group.mute)
    return None if muted else fcurve


def _keys(fcurve: Any) -> Keys:
    if fcurve is None:
        return np.zeros(0, KEY)
    if not fcurve.sampled_points:
        return read_keys(fcurve)
    points = np.empty((len(fcurve.sampled_points), 2), np.float32)
    fcurve.sampled_points.foreach_get("co", points.reshape(-1))
    keys = generated_keys(*points.astype(np.float64).T)
    keys["interpolation"] = Interpolation.LINEAR
    return keys
