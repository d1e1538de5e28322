"""Swaps the left and the right of a rig's animation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, partial
from math import degrees, radians

import numpy as np

from ...base import progress
from ...base.checks import single
from ...base.errors import prefixed
from ...base.tolerance import checked_tolerance
from ...base.words import listed
from ...core import QuatRigError, mirror_matrix, rotate_vectors
from ...curves.delay import delay_cycle
from ...curves.keys import NO_KEYS
from ...curves.playback import values_at
from ...motion.channel_maps import ChannelMap
from ...scene.actions.clips import Clip
from ...scene.actions.edits import Edit
from ...scene.actions.tracks import Track, writable_track
from ...scene.blender_types import Scene
from ...scene.objects.copies import copy_active_action
from ...scene.poses.skeletons import swap_switch_curves
from ...scene.targets import Target, Targets
from ..declaration import Menu, Number, Switch, tool
from ..job import Job
from ..mapping import Mapper
from ..options import ACTIONS, TOLERANCE
from ..plan import Plan
from ..report import Report
from .mirror_pose import mirrored_pose
from .reflection import reflection_maps
from .twins import TWIN_OPTIONS, Twins, find_twins

MIRROR_TOLERANCE = radians(0.01)
# A cycle whose ends are farther apart than this shows a step where they now meet.
_OPEN_LOOP = radians(0.5)


@tool(
    label="Mirror Action",
    summary="Swap the left and the right of the rig's animation, whatever the bones' rolls",
    menu=(Menu.ACTIONS, 2),
    options={
        **TWIN_OPTIONS,
        "copy": Switch("Copy", "Mirror a copy of the active action, and keep the original"),
        "cycle_offset": Number(
            "Cycle Offset",
            "Delay the result by this fraction of the action: 0.5 for the other leg",
            subtype="FACTOR",
            soft_min=0.0,
            soft_max=1.0,
        ),
        "tolerance": TOLERANCE,
        "actions": ACTIONS,
    },
)
def mirror_action(
    targets: Targets,
    *,
    axis: str = "AUTO",
    direction: str = "AUTO",
    copy: bool = False,
    cycle_offset: float = 0.0,
    tolerance: float = MIRROR_TOLERANCE,
    actions: str = "ACTIVE",
    scene: Scene | None = None,
) -> Report:
    """Give each bone the mirror image of its twin's animation, whatever their rolls and modes.

    Give an armature, whose own keyed motion is then mirrored too, or some of its pose bones. A
    copy becomes the active action. A delay wraps round the action's end. The tolerance matters
    only where keys cannot be mapped exactly.

    Example:
        quat_rig.mirror_action(C.selected_pose_bones, cycle_offset=0.5)  # one leg from the other
    """
    share, tolerance = (
        float(single(cycle_offset, "cycle_offset")) % 1.0,
        checked_tolerance(tolerance),
    )
    job = Job("mirror_action", targets, actions, scene=scene)
    if copy and job.every_action:
        raise QuatRigError("copy works on the active action: set Actions to Active")

    def is_keyed(target: Target) -> bool:
        clips = job.animation(target).clips(job.every_action)
        names = ("location", "scale", target.rotation_property)
        return any(clip.has_keys(target.data_path(name)) for clip in clips for name in names)

    rigs = find_twins(job, axis, direction, is_keyed)
    pairs, created, done = list[tuple[str, str]](), list[str](), set[object]()
    with job:
        for rig in rigs:
            with job.plan(rig.owner.name).attempt() as plan:
                made = copy_active_action(rig.owner, plan.undo) if copy else ()
                if made:
                    job.forget_actions()
                if _RigMirror(job, rig, share, tolerance).plan_clips(done):
                    _plan_pose(job, rig, plan)
                    pairs += rig.pairs
                    created += made
                else:
                    plan.undo.close()
                    job.plans.remove(plan)
        return job.finish_plans(pairs=tuple(pairs), created=tuple(created))


def _plan_pose(job: Job, rig: Twins, plan: Plan) -> None:
    """Whatever has no keys plays the pose, so that is mirrored too."""
    for target in rig.sources:
        with job.skipping(target.name):
            plan.assignments += mirrored_pose(job, rig, target)


@dataclass
class _RigMirror:
    """The work on one armature. Each clip is mirrored whole or not at all."""

    job: Job
    rig: Twins
    share: float
    tolerance: float

    def plan_clips(self, done: set[object]) -> bool:
        """Plan and fit its clips but for those that are `done`. Whether any can be mirrored."""
        job, planned = self.job, []
        for clip in job.clips(Target(self.rig.owner)):
            with job.plan(f"{self.rig.owner.name} ({clip.action.name})").attempt() as plan:
                if clip.identity not in done and self._plan(
                    Mapper(job, plan, self.tolerance), clip
                ):
                    plan.writes.append(partial(swap_switch_curves, clip, self.rig.sources))
                    planned.append((plan, clip.identity))
                else:
                    job.plans.remove(plan)
        job.fit()
        done.update(identity for plan, identity in planned if not plan.failure)
        return not all(plan.failure for plan, _ in planned)

    def _plan(self, mapper: Mapper, clip: Clip) -> bool:
        owner, is_keyed = Target(self.rig.owner), False
        # Each track is a source and a destination, and is read just once.
        read = cache(
            lambda target, name: writable_track(target, clip, name, self.job.animation(owner))
        )
        for target, twin in progress.through("Reading", list(self.rig.sources.items())):
            for name, (twins_name, mapping) in self.rig.maps[target].items():
                if clip.has_keys(twin.data_path(twins_name)) or clip.has_keys(
                    target.data_path(name)
                ):
                    is_keyed = True
                    with prefixed(f"on {target.holder.name}, "):
                        destination = read(target, name)
                    with prefixed(f"on {twin.holder.name}, "):
                        self._add(mapper, read(twin, twins_name), mapping, destination)
        names = owner.rotation_property, "location"
        if (
            any(clip.has_keys(owner.data_path(name)) for name in names)
            and owner in self.job.targets
        ):
            self._add_own_motion(mapper, *(read(owner, name) for name in names))
            is_keyed = True
        return is_keyed

    def _add(self, mapper: Mapper, source: Track, mapping: ChannelMap, destination: Track) -> None:
        plan = mapper.plan
        if not source.curves.key_count:
            curves = destination.curves
            plan.edits.append(Edit(destination, curves.with_keys(NO_KEYS for _ in curves)))
            return
        if source is not destination and (modifiers := source.modifiers):
            plan.warn(source.name, f"its modifiers ({listed(modifiers)}) stay on this side")
        if self.share and (cycle := source.clip.cycle)[1] > cycle[0]:
            curves, gap = delay_cycle(source.curves, cycle, self.share)
            source = replace(source, curves=curves)
            if gap > _OPEN_LOOP:
                plan.warn(
                    source.name,
                    f"its ends are {degrees(gap):.3g}° apart, which now shows in mid-cycle",
                )
        mapper.map_keys(source, mapping, destination)

    def _add_own_motion(self, mapper: Mapper, rotation: Track, location: Track) -> None:
        """Mirror the armature object's keys, in its plane of symmetry at their start."""
        target, start = rotation.target, np.array(rotation.clip.cycle[:1])
        values, origin = (values_at(each.curves, start)[0] for each in (rotation, location))
        normal = rotate_vectors(target.mode.pose(values), self.rig.normal)
        maps = reflection_maps(target, mirror_matrix(normal, origin), self.rig.normal)
        for track in (each for each in (rotation, location) if each.curves.key_count):
            self._add(mapper, track, maps[track.property_name], track)
