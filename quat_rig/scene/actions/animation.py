"""All that animates one object: its clips, its NLA layers and its drivers."""

from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Floats, as_stored
from ...base.errors import UneditableError
from ..targets import TRANSFORM_PROPERTIES, Target
from .clips import BONE_PATH, ClipFinder, ObjectClip, Use
from .fcurves import read_field
from .nla import Layer, layers_of


class Animation:
    """Reads each of those once, however many bones ask. Make a new one for each run of a tool."""

    def __init__(self, owner: Any, finder: ClipFinder) -> None:
        self.owner, self._finder = owner, finder
        self._found: dict[bool, tuple[list[ObjectClip], list[Use]]] = {}

    def clips(self, every_action: bool = True) -> list[ObjectClip]:
        """Its clips, or only the active one."""
        return self._look_up(every_action)[0]

    def slotless(self, every_action: bool = True) -> list[Use]:
        """The places where it refers to an action, and plays nothing for want of a slot."""
        return self._look_up(every_action)[1]

    def forget_clips(self) -> None:
        """To be called when it has got another action."""
        self._found.clear()

    def _look_up(self, every_action: bool) -> tuple[list[ObjectClip], list[Use]]:
        if every_action not in self._found:
            self._found[every_action] = self._finder.clips(self.owner, every_action)
        return self._found[every_action]

    @property
    def played_clips(self) -> list[ObjectClip]:
        """Those that it refers to, without the unassigned ones that are only meant for it."""
        return [clip for clip in self.clips() if self._finder.users(clip)]

    @cached_property
    def layers(self) -> list[Layer]:
        """What the NLA plays on it, from the bottom up."""
        return layers_of(self.owner)

    def is_keyed(self, target: Target, name: str) -> bool:
        """Whether any of its actions has keys on this property."""
        return any(clip.has_keys(target.data_path(name)) for clip in self.clips())

    def clips_of(self, target: Target) -> list[ObjectClip]:
        """Its clips, or none for a bone without a curve in any, as most of a rig's are."""
        is_unused = target.bone is not None and target.holder.path_from_id() not in self._bones
        return [] if is_unused else self.clips()

    @cached_property
    def _bones(self) -> set[str]:
        matches = (BONE_PATH.match(path) for clip in self.clips() for path in clip.by_path)
        return {match[0] for match in matches if match}

    def is_driven(self, target: Target, name: str) -> bool:
        """Whether a driver sets any channel of this property."""
        return bool(self._driven) and target.data_path(name) in self._driven

    def check_undriven(self, target: Target, name: str) -> None:
        """Refuse a property whose value a driver would overrule."""
        if self.is_driven(target, name):
            raise UneditableError(
                f"a driver controls its {name}; remove or mute the driver, or run Bake first"
            )

    @cached_property
    def _driven(self) -> set[str]:
        data = self.owner.animation_data
        return {each.data_path for each in (data.drivers if data else ()) if not each.mute}

    def keyed_frames(self, target: Target) -> Floats:
        """The frames of the scene on which the transform of `target` has a key, in no order."""
        paths = [target.data_path(name) for name in TRANSFORM_PROPERTIES]
        found = [np.zeros(0)]
        for clip in self.played_clips:
            for fcurve in (each for path in paths for each in clip.by_path.get(path, {}).values()):
                frames = read_field(fcurve, "co")[:, 0].astype(np.float64)
                found += [time.in_scene(frames[np.isfinite(frames)]) for time in clip.times]
        return as_stored(np.concatenate(found))
