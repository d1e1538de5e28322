"""Relates the errors of single tracks to those that they cause at the skin and in the picture."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...base.tolerance import Deviation, Tolerance
from ...rig.gaps import SPACES, UNITS
from ...rig.joints import ROTATION
from ...rig.levers import channel_levers
from ...scene.characters.characters import Character
from ...scene.host import Host
from ...scene.targets import Target
from .intent import Intent

# A rotation and a location share a bound.
_SHARE = 0.48
# Float32 keys cannot hold a rotation much more closely than this many radians.
_FINEST_ANGLE = 4e-6


class TrackError(NamedTuple):
    """How far one property is off."""

    target: Target
    name: str
    deviation: Deviation
    in_channels: float


class Carrying:
    """For tools that fit track by track. It reads the scene only if a bound or a camera asks."""

    def __init__(self, host: Host, intent: Intent, targets: Sequence[Target]) -> None:
        self._host, self._intent, self._targets = host, intent, targets
        # By target and unit: the tolerances that the tool asked for, where it got less.
        self.asked: dict[tuple[Target, str], float] = {}

    @cached_property
    def has_camera(self) -> bool:
        """Whether the targets move any."""
        chosen, cameras = set(self._targets), (e for e in self._host.objects if e.is_camera)
        return any(not chosen.isdisjoint([each, *each.ancestors]) for each in cameras)

    @cached_property
    def character(self) -> Character:
        """The targets, and all that they carry."""
        return self._host.characters.of(self._targets)

    @cached_property
    def _levers(self) -> Floats:
        """For each joint and kind: the distance and the pixels that 1 in its channels causes."""
        return channel_levers(self.character.skeleton, self.character.skeleton.posed)[..., 1:]

    def _lever(self, target: Target, name: str, unit: str) -> Floats | None:
        if target not in self.character.numbers or target in self._intent.made_up_for:
            return None
        if unit == "ANGLE":
            return np.asarray(self._levers[self.character.numbers[target]][ROTATION])
        address = self.character.address(target, name)
        return self._levers[address[0]][address[1]] if address else None

    def held(self, target: Target, name: str, tolerance: Tolerance) -> Tolerance:
        """`tolerance` for one property, or less if the bounds in the world need that."""
        bounds = self._intent.bounds
        is_bound = bounds.distance < np.inf or (bounds.pixels < np.inf and self.has_camera)
        if not is_bound or (lever := self._lever(target, name, tolerance.unit)) is None:
            return tolerance
        share = _SHARE / self._chain_lengths[self.character.numbers[target]]
        with np.errstate(divide="ignore"):
            most = share * float((np.array(bounds[1:]) / lever).min())
        most = max(most / tolerance.scale, _FINEST_ANGLE if tolerance.unit == "ANGLE" else 0.0)
        if most >= tolerance.amount:
            return tolerance
        self.asked.setdefault((target, tolerance.unit), tolerance.amount)
        return replace(tolerance, amount=most)

    @cached_property
    def _chain_lengths(self) -> list[int]:
        fitted = set(self._targets).difference(self._intent.made_up_for)
        joints = {number for each, number in self.character.numbers.items() if each in fitted}
        return self.character.skeleton.chain_lengths(joints)

    def errors(self, tracks: Sequence[TrackError]) -> Iterator[Deviation]:
        """The most that these can add up to, with the place of the one that adds most."""
        bounds = self._intent.bounds
        if not tracks or not (bounds.distance < np.inf or self.has_camera):
            return
        own = np.zeros((len(self.character.members), 3, 2))
        largest = [(0.0, tracks[0].deviation)] * 2
        for target, name, deviation, size in tracks:
            if (lever := self._lever(target, name, deviation.unit)) is not None:
                # Clips do not play together, so the worst of each property counts.
                place = self.character.numbers[target], {"location": 0, "scale": 2}.get(name, 1)
                own[place] = np.maximum(own[place], effect := size * lever)
                pairs = zip(largest, effect, strict=True)
                largest = [(new, deviation) if new > old[0] else old for old, new in pairs]
        total = own.sum(axis=1)
        for number, parent in self.character.skeleton.links:
            total[number] += total[parent]
        for column, counts in enumerate((bounds.distance < np.inf, self.has_camera), 1):
            if counts:
                worst, bound = float(total[:, column - 1].max()), bounds[column]
                found = replace(largest[column - 1][1], worst_error=worst, tolerance=bound)
                yield replace(found, unit=UNITS[column], space=SPACES[column])
