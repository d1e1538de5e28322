"""Reads what a rotation plays, whether or not it could be edited."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...analysis.speed import Sweep
from ...base.arrays import Bools, Floats
from ...base.errors import UneditableError
from ...base.limits import SAME_FRAME
from ...curves.channels import Curves
from ...curves.keys import Interpolation
from ...curves.playback import values_at
from ...fitting.modes import RotationMode
from ..blender_types import FCurve
from ..targets import Target
from .clips import ObjectClip


@dataclass(frozen=True)
class ReadOnlyTrack:
    """The channels of one rotation property in one clip. A muted channel has no keys."""

    fcurves: list[FCurve | None]
    curves: Curves

    @classmethod
    def of(cls, target: Target, clip: ObjectClip, name: str = "") -> ReadOnlyTrack:
        """The rotation that plays, or else the property `name`."""
        fcurves, curves = clip.read(target, name or target.rotation_property)
        if not all(np.isfinite(curve.static) for curve in curves):
            raise UneditableError("one of its channels is not a number; reset it")
        if any((np.diff(curve.frames) < 0).any() for curve in curves):
            raise UneditableError("its keys are out of order; move one to have Blender sort them")
        return cls(fcurves, curves)

    @property
    def frames(self) -> Floats:
        """The frames on which any channel has a key."""
        return self.curves.frames

    @property
    def mode(self) -> RotationMode:
        """The mode in which the channels play."""
        return self.curves.mode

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
        """The values with the curves' modifiers, which only Blender can evaluate."""
        values = self.keyed(frames)
        for channel, fcurve in enumerate(self.fcurves):
            if fcurve is not None and fcurve.modifiers:
                values[:, channel] = np.fromiter(map(fcurve.evaluate, frames.tolist()), float)
        return np.nan_to_num(values)

    def sweep(self, clip: ObjectClip, start: float, end: float, most: int) -> Sweep:
        """What plays between two frames of the scene."""
        time = clip.times[0]
        return Sweep.of(self.mode, lambda at: self.played(time.in_action(at)), start, end, most)
