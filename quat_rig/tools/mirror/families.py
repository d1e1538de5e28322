"""Mirrors one family: an object, and those below it that are mirrored with it.

Every object ends at `H W F`: the mirror, its old matrix, and a flip along its own X. So below a
mirrored parent the mirror is `F` itself, which only changes signs.
"""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Floats, length
from ...base.errors import UneditableError
from ...base.tolerance import DEFAULT_TOLERANCE
from ...base.words import listed
from ...core import mirror_orientation
from ...core.kernels import X_AXIS, relative
from ...motion.recording import Recording
from ...scene.actions.clips import Clip, ClipFinder, played_actions
from ...scene.actions.tracks import check_local, has_keys
from ...scene.objects.copies import copy_objects, own_actions
from ...scene.objects.flipping import FLIP_X, check_flippable, unflipped_parts
from ...scene.objects.planes import Plane
from ...scene.poses.placement import place
from ...scene.sampling import keyed_frames, may_move
from ...scene.targets import Assignment, Target
from .._baking import bake, measured
from ..job import Job
from ..plans import Plan, fit_plans
from .reflection import reflection_maps, seen_from_parent, shears

if TYPE_CHECKING:
    from bpy.types import Object, Scene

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
class Mirroring:
    """The settings of one run, and what it has planned so far."""

    job: Job
    scene: Scene
    plane: Plane
    copy: bool
    animation: bool
    geometry: bool
    max_distance: float
    results: dict[Object, Object] = field(default_factory=dict)  # by the original
    plans: list[Plan] = field(default_factory=list)
    tolerance: float = 0.0  # the coarsest angle that any family was allowed

    def add(self, family: list[Object], undo: ExitStack) -> None:
        """Plan one family, whose root comes first."""
        for member in family:
            _check_mirrorable(member, in_place=not self.copy)
            if self.geometry:
                check_flippable(member)
        # Half of the distance is for the location, and half for the turn of the farthest point.
        distance = self.max_distance / 2
        tolerance = float(np.clip(distance / _radius(family), _FINEST_ANGLE, DEFAULT_TOLERANCE))
        root = Target(family[0])
        mirror = seen_from_parent(place(root), self.plane)
        keyed = keyed_frames([root, *root.ancestors], self.job.finder)
        recording = self._under_moving_parent(root, mirror, keyed, tolerance, distance)

        results = (
            copy_objects(family, self.scene, undo) if self.copy else {each: each for each in family}
        )
        for result in results.values():
            self._own_animation(result, undo)
        plan = Plan(self.job, self.scene, reach=distance / tolerance)
        for original, result in results.items():
            if original != root.owner:
                self._set_parent_inverse(
                    plan, result, FLIP_X @ np.array(result.matrix_parent_inverse) @ FLIP_X
                )
                self._reflect(plan, Target(result), FLIP_X)
            elif recording is not None:
                bake(plan, Target(result), recording, keyed, tolerance, distance, undo)
            elif shears(mirror):
                self._set_parent_inverse(
                    plan, result, np.array(result.matrix_parent_inverse) @ mirror @ FLIP_X
                )
                self._reflect(plan, Target(result), FLIP_X)
            else:
                self._reflect(plan, Target(result), mirror)
            if self.geometry and original.pose:
                self._reflect_bones(plan, result)
        fit_plans([plan], tolerance)
        if plan.failure:
            raise UneditableError(plan.failure)
        self.results |= results
        self.plans.append(plan)
        self.tolerance = max(self.tolerance, tolerance)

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

    def _under_moving_parent(
        self, root: Target, mirror: Floats, keyed: Floats, tolerance: float, distance: float
    ) -> Recording | None:
        """The root's mirrored motion, if the mirror does not stand still for its parent."""
        adopted = any(each.type == "CHILD_OF" for each in root.owner.constraints)
        if not self.animation or not (adopted or any(map(may_move, root.ancestors))):
            return None
        mirrors = []

        def measure() -> Floats:
            placement = place(root)
            mirrors.append(seen_from_parent(placement, self.plane))
            pose = relative(
                placement.world_from_rotation,
                mirror_orientation(self.plane.normal, placement.orientation),
            )
            origin = self.plane.mirror @ np.append(placement.origin, 1.0)
            return np.concatenate(
                [pose, np.linalg.solve(placement.world_from_location, origin)[:3]]
            )

        recording = measured(self.scene, measure, keyed, tolerance, distance)
        if np.abs(np.array(mirrors) - mirror).max() < min(tolerance, distance):
            return None
        if any(map(shears, mirrors)):
            raise UneditableError(
                "its moving parent is scaled unevenly, which would shear it; mirror the parent too"
            )
        return recording

    def _own_animation(self, result: Object, undo: ExitStack) -> None:
        """See that no other object plays the curves that are about to change."""
        if self.copy and not self.animation:
            result.animation_data_clear()
        elif self.animation and result.animation_data:

            def is_shared(action: Any, slot: Any) -> bool:
                return (
                    self.copy
                    or bool(action.library)
                    or len(self.job.finder.users(Clip(action, slot))) > 1
                )

            if own_actions(result, undo, is_shared):
                self.job.finder = ClipFinder()

    def _clips(self, target: Target) -> list[Clip]:
        """Those that the target plays, and the unassigned ones that can only be its own."""
        finder = self.job.finder
        played = {*played_actions(target.owner)}
        return [
            clip
            for clip in self.job.clips(target)
            if clip.identity in played or (not self.copy and finder.owners(clip) == [target.owner])
        ]

    def _reflect(self, plan: Plan, target: Target, mirror: Floats) -> None:
        clips = self._clips(target)
        for name, mapping in reflection_maps(target, mirror, np.array(X_AXIS)).items():
            if self.animation:
                plan.check_not_in_strips(target, name)
            elif any(has_keys(clip, target.data_path(name)) for clip in clips):
                self.job.warn(
                    target.owner.name, "its keys are not mirrored, so key the new pose to keep it"
                )
            plan.map_property(target, name, mapping, clips if self.animation else [])

    def _reflect_bones(self, plan: Plan, owner: Any) -> None:
        """Flipping the rest pose reverses each bone's own X, so their channels change sign too."""
        for bone in owner.pose.bones:
            self._reflect(plan, Target(owner, bone), FLIP_X)
            for chain in (each for each in bone.constraints if each.type == "IK"):
                plan.assignments.append(
                    Assignment(
                        chain,
                        "pole_angle",
                        float(np.copysign(np.pi, chain.pole_angle) - chain.pole_angle),
                    )
                )

    @staticmethod
    def _set_parent_inverse(plan: Plan, result: Object, matrix: Floats) -> None:
        from mathutils import Matrix

        if result.parent is None:
            raise UneditableError(
                "its Child Of target is scaled unevenly, so the image would need shear"
            )
        plan.assignments.append(
            Assignment(result, "matrix_parent_inverse", Matrix(matrix.tolist()))
        )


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


def _radius(family: list[Any]) -> float:
    """How far any of `family` reaches from its root, and at least one unit."""
    corners = [
        np.insert(np.array(each.bound_box), 3, 1.0, axis=1) @ np.array(each.matrix_world)[:3].T
        for each in family
    ]
    return max(
        1.0, float(length(np.concatenate(corners) - np.array(family[0].matrix_world)[:3, 3]).max())
    )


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
