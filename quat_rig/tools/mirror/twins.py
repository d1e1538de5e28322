"""Which bone takes its motion from which, and by what maps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np

from ...analysis.symmetry import NO_TWIN, find_symmetry
from ...base.arrays import Floats, join, unit
from ...base.words import listed
from ...core import QuatRigError, as_matrix
from ...core.kernels import conjugate, product
from ...motion.channel_maps import ChannelMap
from ...scene.blender_types import Object
from ...scene.poses.skeletons import read_skeleton, rest_axes
from ...scene.targets import Target
from ..declaration import Choice, Item, shared
from ..job import Job

_AXIS = Choice(
    "Axis",
    "The normal of the rig's plane of symmetry, in the armature's space",
    (
        Item(0, "AUTO", "Auto", "Find it from the rest pose"),
        Item(1, "X", "X", "The two sides lie along X"),
        Item(2, "Y", "Y", "The two sides lie along Y"),
        Item(3, "Z", "Z", "The two sides lie along Z"),
    ),
)
_DIRECTION = Choice(
    "Direction",
    "Which twin changes, where only one of the two is selected",
    (
        Item(0, "AUTO", "Auto", "The selected one, unless the other side has nothing to give"),
        Item(1, "TO_SELECTED", "To Selected", "The selected bone takes the image of its twin"),
        Item(2, "FROM_SELECTED", "From Selected", "The twin takes the image of the selected bone"),
    ),
)
TWIN_OPTIONS = shared("twins", {"axis": _AXIS, "direction": _DIRECTION})

_PERMUTATIONS = np.eye(3)[list(permutations(range(3)))]
# Rest poses are float32, so an axis that two bones share differs by about this much.
_ROUNDING = 2e-6


@dataclass(frozen=True)
class Twins:
    """The bones of one armature that are to change."""

    owner: Object
    axis: int
    sources: dict[Target, Target]  # for each bone, the one whose image it takes

    @property
    def normal(self) -> Floats:
        """That of the plane of symmetry, in the armature's space."""
        return np.asarray(np.eye(3)[self.axis])

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The names of the twins, each pair once."""
        names = (
            (each.holder.name for each in pair)
            for pair in self.sources.items()
            if pair[0] != pair[1]
        )
        return sorted({(min(both), max(both)) for both in map(list, names)})

    @cached_property
    def maps(self) -> dict[Target, dict[str, tuple[str, ChannelMap]]]:
        """For each bone and property: the twin's property, and the map from there."""
        own, twins = rest_axes(list(self.sources)), rest_axes(list(self.sources.values()))
        c = _snapped(product(product(conjugate(own), join(0.0, self.normal)), twins))
        matrices = as_matrix(c)
        # A scale cannot turn, so each axis takes that of the twin's nearest axis.
        nearest = np.einsum("pij,nij->np", _PERMUTATIONS, np.abs(matrices[:, 0])).argmax(axis=1)
        return {
            target: {
                target.rotation_property: (
                    twin.rotation_property,
                    ChannelMap.of_rotation(twin.mode, target.mode, c[n, 0], conjugate(c[n, 0])),
                ),
                "location": ("location", ChannelMap.of_vector(-matrices[n, 1])),
                "scale": ("scale", ChannelMap.of_vector(_PERMUTATIONS[nearest[n]])),
            }
            for n, (target, twin) in enumerate(self.sources.items())
        }


def find_twins(
    job: Job, axis: str, direction: str, has_motion: Callable[[Target], bool]
) -> list[Twins]:
    """The twins of the job's bones, by armature. One-sided bones are named in a warning."""
    chosen, found = set(job.targets), []
    for owner in dict.fromkeys(target.owner for target in job.targets if target.bone):
        skeleton, bones = read_skeleton(owner)
        symmetry = find_symmetry(skeleton, None if axis == "AUTO" else "XYZ".index(axis))
        twins = {
            bone: twin
            for bone, twin in zip(bones, symmetry.twins.tolist(), strict=True)
            if bone in chosen
        }
        if lonely := [bone.holder.name for bone, twin in twins.items() if twin == NO_TWIN]:
            job.warn(owner.name, f"one-sided, so left as it is: {listed(lonely, most=len(lonely))}")
        sources = {bone: bones[twin] for bone, twin in twins.items() if twin != NO_TWIN}
        halves = {bone: twin for bone, twin in sources.items() if twin not in chosen}
        # Taking nothing from an idle side would only wipe the side that has the work.
        outwards = any(map(has_motion, halves)) and not any(map(has_motion, halves.values()))
        if direction == "FROM_SELECTED" or (direction == "AUTO" and outwards):
            sources = {twin: bone for bone, twin in sources.items()}
        if sources:
            found.append(Twins(owner, symmetry.axis, sources))
    if not found:
        raise QuatRigError(
            "No bone has a twin or is on the plane of symmetry: select an armature, or other bones"
        )
    return found


def _snapped(q: Floats) -> Floats:
    """`q` without the rounding that would mix channels which need not be mixed."""
    q = np.where(np.abs(q) < _ROUNDING, 0.0, q)
    largest = np.abs(q).max(axis=-1, keepdims=True)
    alike = ((q == 0) | (largest - np.abs(q) < _ROUNDING)).all(axis=-1, keepdims=True)
    return unit(np.where(alike, np.sign(q), q))
