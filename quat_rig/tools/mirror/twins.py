"""Which bone takes its motion from which."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...analysis.symmetry import NO_TWIN, RestPose, Symmetry, find_symmetry
from ...base.arrays import Floats
from ...base.words import listed
from ...core import QuatRigError
from ...scene.poses.rest_poses import read_rest_pose
from ...scene.targets import Target
from ..declaration import Choice, Item, Switch, shared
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
_FROM_REST = Switch(
    "From Rest",
    "Mirror each bone's movement away from rest. Turn this off to mirror the poses themselves, "
    "where the rest pose is not symmetric",
)
TWIN_OPTIONS = shared("twins", {"axis": _AXIS, "direction": _DIRECTION, "from_rest": _FROM_REST})

# As shares of the rig's size: a rest pose that is off by no more than this is symmetric,
_SYMMETRIC = 5e-4
# and one within this is as symmetric as people are, in a motion capture.
_NATURAL = 0.02


@dataclass(frozen=True)
class Twins:
    """The bones of one armature that are to change."""

    armature: Target
    rest: RestPose
    symmetry: Symmetry
    numbers: dict[Target, int]  # each bone's place in those two
    twins: dict[Target, Target]  # for every bone that has one, or is its own
    sources: dict[Target, Target]  # for each that is to change, the one whose image it takes
    is_whole: bool  # whether they stand for the rig, and not just for some of its limbs
    from_rest: bool

    @property
    def normal(self) -> Floats:
        """That of the plane of symmetry, in the armature's space."""
        return np.asarray(np.eye(3)[self.symmetry.axis])

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The names of the twins, each pair once."""
        names = ((a.holder.name, b.holder.name) for a, b in self.sources.items())
        return sorted({(min(both), max(both)) for both in names if both[0] != both[1]})

    @cached_property
    def twin_names(self) -> dict[str, str]:
        """The `twins`, by name."""
        return {bone.holder.name: twin.holder.name for bone, twin in self.twins.items()}

    def distance_text(self, distance: float) -> str:
        """A distance in the armature's space, as it is in the world."""
        objects = (self.armature, *self.armature.ancestors)
        return f"{distance * np.prod([np.abs(e.values('scale')).max() for e in objects]):.2g}"

    def is_notable(self, distance: float) -> bool:
        """Whether an asymmetry of this size can be seen."""
        return distance > _SYMMETRIC * self.rest.size


def find_twins(
    job: Job, axis: str, direction: str, from_rest: bool, has_motion: Callable[[Target], bool]
) -> list[Twins]:
    """The twins of the job's bones, by armature. What is one-sided or doubtful gets a warning."""
    targets, found = set(job.targets), []
    for armature in dict.fromkeys(each.object for each in job.targets if each.bone):
        rest, bones = read_rest_pose(armature)
        symmetry = find_symmetry(rest, None if axis == "AUTO" else "XYZ".index(axis))
        pairs = zip(bones, symmetry.twins.tolist(), strict=True)
        twins = {bone: bones[twin] for bone, twin in pairs if twin != NO_TWIN}
        gap = max(symmetry.gaps(ends).max() for ends in (rest.heads, rest.tails))
        # On a symmetric rig the two ways agree, and this one leaves the bones at rest alone.
        by_movement = bool(from_rest or gap <= _SYMMETRIC * rest.size)
        chosen = targets.intersection(bones)
        is_whole = armature in targets or all(e.is_hidden for e in set(bones) - chosen)
        if armature in targets:
            # The job may hold only the controls, but any bone that is posed is part of the picture.
            chosen.update(b for b in set(bones) - chosen if not by_movement or _is_set(job, b))
            chosen.update([twins[bone] for bone in chosen if bone in twins])
        elif direction == "AUTO":
            chosen.update(_hidden_twins(chosen, twins))
        sources = _sources({b: t for b, t in twins.items() if b in chosen}, direction, has_motion)
        lonely = [bone for bone in bones if bone in chosen and bone not in twins]
        doubtful = [bones[number] for number in symmetry.doubtful if bones[number] in sources]
        for some, message in (
            (lonely, "one-sided, so left as it is"),
            (doubtful, "paired by a guess, as other bones fit as well; name their sides"),
        ):
            if names := [b.holder.name for b in some if not b.is_hidden or has_motion(b)]:
                job.warn(armature.name, f"{message}: {listed(names, most=len(names))}")
        if sources:
            numbers = {bone: number for number, bone in enumerate(bones)}
            is_whole = is_whole and sources.keys() == set(sources.values())
            found.append(
                Twins(armature, rest, symmetry, numbers, twins, sources, is_whole, by_movement)
            )
    if not found:
        raise QuatRigError(
            "No bone has a twin or is on the plane of symmetry: select an armature, or other bones"
        )
    return found


def report_asymmetry(job: Job, rigs: Iterable[Twins]) -> str:
    """Warn of rest poses that are far from symmetric. Gives a few words on any that are near."""
    details = []
    for rig in (each for each in rigs if each.from_rest):
        gaps = rig.symmetry.gaps(rig.rest.heads)
        seen = (
            bone
            for bone in rig.sources
            if rig.is_notable(gaps[rig.numbers[bone]]) and (bone.deforms or not bone.is_hidden)
        )
        if worst := max(seen, key=lambda bone: gaps[rig.numbers[bone]], default=None):
            gap = gaps[rig.numbers[worst]]
            if gap <= _NATURAL * rig.rest.size:
                details.append(f"rest pose symmetric to within {rig.distance_text(gap)}")
                continue
            job.warn(
                rig.armature.name,
                f"its rest pose is not symmetric, by {rig.distance_text(gap)} at "
                f"{worst.holder.name}, so the result is no true mirror image; "
                "turn From Rest off (from_rest=False) to mirror the poses themselves",
            )
    return listed(details)


def _is_set(job: Job, bone: Target) -> bool:
    """Whether it is away from rest, and not because of a driver."""
    names = "location", "scale", bone.rotation_property
    return not bone.is_at_rest and not any(job.animation(bone).is_driven(bone, n) for n in names)


def _hidden_twins(chosen: set[Target], twins: dict[Target, Target]) -> list[Target]:
    """What a selection on both sides lacks only because it is hidden, such as one arm's FK."""
    others = [twins[bone] for bone in chosen if twins.get(bone, bone) != bone]
    has_pair = not chosen.isdisjoint(others)
    return [each for each in others if has_pair and each not in chosen and each.is_hidden]


def _sources(
    twins: dict[Target, Target], direction: str, has_motion: Callable[[Target], bool]
) -> dict[Target, Target]:
    halves = {bone: twin for bone, twin in twins.items() if twin not in twins}
    # Taking nothing from an idle side would only wipe the side that has the work.
    outwards = any(map(has_motion, halves)) and not any(map(has_motion, halves.values()))
    if direction == "FROM_SELECTED" or (direction == "AUTO" and outwards):
        return {twin: bone for bone, twin in twins.items()}
    return twins
