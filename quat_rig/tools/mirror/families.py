"""Mirrors one family: an object, and those below it that are mirrored with it.

Every object ends at `H W F`: the mirror, its old matrix, and a flip along its own X. So below a
mirrored parent the mirror is `F` itself, which only changes signs.
"""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from ...base.arrays import Floats, length, transformed
from ...base.errors import UneditableError
from ...base.tolerance import DEFAULT_TOLERANCE, Tolerance
from ...base.words import listed
from ...core import mirror_orientation
from ...core.kernels import X_AXIS, relative
from ...scene.actions.clips import ObjectClip, played_actions
from ...scene.blender_types import Object
from ...scene.evaluation import SceneSamples, Snapshot
from ...scene.objects.copies import copy_objects, own_actions
from ...scene.objects.flipping import FLIP_X, check_flippable, unflipped_parts
from ...scene.objects.planes import Plane, PlaneChoice
from ...scene.poses.placement import place
from ...scene.sampling import may_move, sample_scene
from ...scene.targets import Assignment, Target, check_local
from ..job import Job
from ..judging.intent import Keeps
from ..mapping import Mapper
from ..plan import Plan
from ..probes import Measured, Probe, key_whole, keyed_frames, record_probes, whole_range
from .reflection import reflection_maps, seen_from_parent, shears

# Float32 keys cannot hold a rotation much more closely than this many radians.
_FINEST_ANGLE = 1e-5
# These do the mirror image of what they did, once their targets are mirrored too.
_FOLLOW_THEIR_TARGETS = {
    "COPY_LOCATION",
    "COPY_ROTATION",
    "COPY_TRANSFORMS",
    "DAMPED_TRACK",
    "IK",
    "STRETCH_TO",
    "TRACK_TO",
}


@dataclass
class _Family:
    """Its members, the root first, and what was measured of the root."""

    members: list[Object]
    plan: Plan
    tolerance: float
    distance: float
    plane: Plane
    mirror: Floats  # seen from the root's parent, on the current frame
    probe: Probe | None = None
    parent_moves: bool = False  # against the mirror
    is_sheared: bool = False

    def measure(self, samples: SceneSamples) -> list[Measured]:
        """The root's mirrored rotation and location."""
        root = Target(self.members[0])
        placement = place(root, samples)
        mirrors = seen_from_parent(placement, self.plane)
        self.parent_moves |= np.abs(mirrors - self.mirror).max() >= min(
            self.tolerance, self.distance
        )
        self.is_sheared |= shears(mirrors)
        image = mirror_orientation(self.plane.normal, placement.orientation)
        pose = relative(placement.world_from_rotation, image)
        location = placement.location_at(transformed(self.plane.mirror, placement.origin))
        return [
            Measured(root, root.rotation_property, pose, Tolerance(self.tolerance)),
            Measured(root, "location", location, Tolerance(self.distance, "DISTANCE")),
        ]


@dataclass
class Mirroring:
    """The settings of one run, and what it has planned."""

    job: Job
    plane: PlaneChoice
    copy: bool
    animation: bool
    geometry: bool
    max_distance: float
    results: dict[Object, Object] = field(default_factory=dict)  # by the original

    def plan(self, families: list[list[Object]]) -> None:
        """Plan and fit `families`. The `results` then hold those that can be mirrored."""
        # Sampling shows what is hidden, so that has to be checked first.
        families = list(filter(self._can_be_mirrored, families))
        watched = [*(Target(each) for family in families for each in family), *self.plane.targets]
        with sample_scene(self.job.scene, watched) as playhead:
            now = playhead.now()
            found = list(filter(None, (self._surveyed(each, now) for each in families)))
            record_probes(playhead, [each.probe for each in found if each.probe])
        planned = []
        for family in (each for each in found if not each.plan.failure):
            with family.plan.attempt():
                planned.append((family.plan, self._plan_family(family)))
        # Only now are the copies there, whose skin the distance is about.
        made = [each for plan, results in planned if not plan.failure for each in results.values()]
        self.job.targets = [
            *map(Target, made),
            *(e.track.target for plan, _ in planned for e, _ in plan.requests),
        ] or self.job.targets
        self.job.intend(Keeps.SHAPE, distance=self.max_distance)
        self.job.fit()
        for plan, results in planned:
            self.results |= {} if plan.failure else results

    def _can_be_mirrored(self, members: list[Object]) -> bool:
        with self.job.skipping(members[0].name):
            for member in members:
                _check_mirrorable(member, in_place=not self.copy)
                if self.geometry:
                    check_flippable(member)
            return True
        return False

    def _surveyed(self, members: list[Object], now: Snapshot) -> _Family | None:
        job, root, plane = self.job, Target(members[0]), self.plane.at(now)
        with job.plan(root.name).attempt() as plan:
            # Half of the distance is for the location, and half for the turn of the farthest point.
            distance = self.max_distance / 2
            angle = float(
                np.clip(distance / _radius(members, now), _FINEST_ANGLE, DEFAULT_TOLERANCE)
            )
            mirror = seen_from_parent(place(root, now), plane)
            family = _Family(members, plan, angle, distance, plane, mirror)
            is_adopted = any(each.type == "CHILD_OF" for each in root.owner.constraints)
            if self.animation and (is_adopted or any(map(may_move, root.ancestors))):
                keyed = keyed_frames(job, [root])
                family.probe = Probe(plan, family.measure, keyed, whole_range(job, keyed))
            return family
        return None

    def _plan_family(self, family: _Family) -> dict[Object, Object]:
        plan, members = family.plan, family.members
        if family.parent_moves and family.is_sheared:
            raise UneditableError(
                "its moving parent is scaled unevenly, which would shear it; mirror the parent too"
            )
        results = (
            copy_objects(members, self.job.scene, plan.undo)
            if self.copy
            else {m: m for m in members}
        )
        for result in results.values():
            self._own_animation(result, plan.undo)
        mapper = Mapper(self.job, plan, family.tolerance, family.distance)
        for original, result in results.items():
            target, inverse = Target(result), np.array(result.matrix_parent_inverse)
            if original != members[0]:
                _set_parent_inverse(plan, result, FLIP_X @ inverse @ FLIP_X)
                self._reflect(mapper, target, FLIP_X)
            elif family.probe and family.parent_moves:
                key_whole(self.job, family.probe, target)
            elif shears(family.mirror):
                _set_parent_inverse(plan, result, inverse @ family.mirror @ FLIP_X)
                self._reflect(mapper, target, FLIP_X)
            else:
                self._reflect(mapper, target, family.mirror)
            # Flipping the rest pose reverses each bone's own X, so their channels change sign too.
            for bone in result.pose.bones if self.geometry and result.pose else ():
                self._reflect(mapper, Target(result, bone), FLIP_X)
                for chain in cast("Any", (each for each in bone.constraints if each.type == "IK")):
                    angle = float(np.copysign(np.pi, chain.pole_angle) - chain.pole_angle)
                    plan.assignments.append(Assignment(chain, "pole_angle", angle))
            plan.posed.append(target)
        return results

    def warn_of_leftovers(self) -> None:
        """Name whatever keeps a result from being the whole mirror image."""
        mirrored = set(self.results.values())
        for result in self.results.values():
            bones = result.pose.bones if self.geometry and result.pose else ()
            for holder in (result, *bones):
                names = [each.name for each in holder.constraints if _may_undo(each, mirrored)]
                if names:
                    name = Target(result, None if holder == result else holder).name  # type: ignore[arg-type]
                    self.job.warn(
                        name,
                        f"its constraint {listed(names)} is not mirrored, and may undo the mirror",
                    )
            if self.geometry and (parts := unflipped_parts(result)):
                self.job.warn(
                    result.name,
                    f"its {listed(parts)} is not flipped, so its shape may not be the mirror image",
                )
            on_part = result.parent_type.startswith("VERTEX") or (
                result.parent_type == "BONE" and not self.geometry
            )
            if result.parent in mirrored and on_part:
                self.job.warn(
                    result.name, "it hangs from a part of its parent, and may be out of place"
                )

    def _own_animation(self, result: Object, undo: ExitStack) -> None:
        """See that no other object plays the curves that are about to change."""
        if self.copy and not self.animation:
            result.animation_data_clear()
        elif self.animation and result.animation_data:

            def is_shared(action: Any, slot: Any) -> bool:
                return (
                    self.copy
                    or bool(action.library)
                    or len(self.job.animation(Target(result)).users(ObjectClip(action, slot))) > 1
                )

            if own_actions(result, undo, is_shared):
                self.job.host.forget_clips()

    def _clips(self, target: Target) -> list[ObjectClip]:
        """Those that the target plays, and the unassigned ones that can only be its own."""
        finder = self.job.animation(target).finder
        played = {*played_actions(target.owner)}
        return [
            clip
            for clip in self.job.clips(target)
            if clip.identity in played or (not self.copy and finder.owners(clip) == [target.owner])
        ]

    def _reflect(self, mapper: Mapper, target: Target, mirror: Floats) -> None:
        clips = self._clips(target)
        for name, mapping in reflection_maps(target, mirror, np.array(X_AXIS)).items():
            if self.animation:
                mapper.check_not_in_strips(target, name)
            elif any(clip.has_keys(target.data_path(name)) for clip in clips):
                self.job.warn(
                    target.owner.name, "its keys are not mirrored, so key the new pose to keep it"
                )
            mapper.map_property(target, name, mapping, clips if self.animation else [])


def _set_parent_inverse(plan: Plan, result: Object, matrix: Floats) -> None:
    if result.parent is None:
        raise UneditableError(
            "its Child Of target is scaled unevenly, so the image would need shear"
        )
    plan.assignments.append(Assignment(result, "matrix_parent_inverse", matrix))


def _check_mirrorable(owner: Object, in_place: bool) -> None:
    if in_place:
        check_local(Target(owner))
    if not all(owner.scale[:]) or not all(owner.delta_scale[:]):
        raise UneditableError(
            f"{owner.name} is scaled to zero, so it has no mirror image; give it some size"
        )
    if owner.mode == "EDIT":
        raise UneditableError(f"{owner.name} is in Edit Mode; leave that first")
    if getattr(owner.animation_data, "use_tweak_mode", False):
        raise UneditableError(f"{owner.name} has a strip in tweak mode; leave that first")


def _radius(members: list[Any], now: Snapshot) -> float:
    """How far any of `members` reaches from the first, and at least one unit."""
    matrices = [now.world_matrix(Target(each)) for each in members]
    boxes = (np.array(now.evaluated(each).bound_box) for each in members)
    corners = np.concatenate(list(map(transformed, matrices, boxes)))
    return max(1.0, float(length(corners - matrices[0][:3, 3]).max()))


def _may_undo(constraint: Any, mirrored: set[Object]) -> bool:
    if not constraint.enabled or not constraint.influence:
        return False
    along_x = (
        getattr(constraint, "track_axis", "").endswith("X")
        or getattr(constraint, "up_axis", "") == "UP_X"
    )
    return (
        along_x or constraint.type not in _FOLLOW_THEIR_TARGETS or constraint.target not in mirrored
    )
