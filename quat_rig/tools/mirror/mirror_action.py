"""Swaps the left and the right of a rig's animation."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache
from math import degrees, radians
from typing import TYPE_CHECKING

import numpy as np

from ...base import progress
from ...base.checks import single
from ...base.errors import UneditableError
from ...base.tolerance import checked_tolerance
from ...base.words import listed
from ...core import QuatRigError, mirror_matrix, rotate_vectors
from ...curves.delay import cycle_of, delay_cycle
from ...curves.playback import values_at
from ...motion.channel_maps import ChannelMap
from ...scene.actions.clips import Clip, ClipFinder
from ...scene.actions.edits import Edit, transaction
from ...scene.actions.modifiers import other_modifiers
from ...scene.actions.tracks import Track, has_keys, writable_track
from ...scene.objects.copies import copy_active_action
from ...scene.poses.skeletons import swap_switch_curves
from ...scene.targets import Target, Targets, resolve_scene
from ..declaration import Menu, Number, Switch, tool
from ..job import Job
from ..options import ACTIONS, TOLERANCE
from ..plans import Plan, finish_plans, fit_plans
from ..report import Report
from .mirror_pose import mirrored_pose
from .reflection import reflection_maps
from .twins import TWIN_OPTIONS, Twins, find_twins

if TYPE_CHECKING:
    from bpy.types import Scene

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
    scene, job = resolve_scene(scene), Job("mirror_action", targets, actions)
    if copy and job.every_action:
        raise QuatRigError("copy works on the active action: set Actions to Active")
    finder = ClipFinder()

    def is_keyed(target: Target) -> bool:
        clips = finder.clips(target.owner, job.every_action)[0]
        names = ("location", "scale", target.rotation_property)
        return any(has_keys(clip, target.data_path(name)) for clip in clips for name in names)

    rigs = find_twins(job, axis, direction, is_keyed)
    with transaction() as undo:
        runs: list[_Run] = []
        for rig in rigs:
            with job.skipping(rig.owner.name), transaction(undo) as own_undo:
                made = copy_active_action(rig.owner, own_undo) if copy else ()
                if run := _Run(job, rig, scene, share, made).planned(runs, tolerance, own_undo):
                    runs.append(run)
        if not runs:
            raise job.nothing_to_do()
        return finish_plans(
            job,
            [plan for run in runs for plan in run.plans],
            (),
            tolerance,
            pairs=tuple(pair for run in runs for pair in run.rig.pairs),
            created=tuple(name for run in runs for name in run.created),
        )


@dataclass
class _Run:
    """The work on one armature. Each clip is mirrored whole or not at all."""

    job: Job
    rig: Twins
    scene: Scene
    share: float
    created: tuple[str, ...]
    plans: list[Plan] = field(default_factory=list)
    clips: list[Clip] = field(default_factory=list)

    def planned(self, earlier: list[_Run], tolerance: float, undo: ExitStack) -> _Run | None:
        job, done = self.job, [clip.identity for run in earlier for clip in run.clips]
        plans = {}
        clips = job.clips(Target(self.rig.owner))
        for index, clip in enumerate(clips):
            with job.skipping(f"{self.rig.owner.name} ({clip.action.name})"):
                if clip.identity not in done and (plan := self._plan(clip, clips)):
                    plans[index] = plan
        fit_plans(plans.values(), tolerance)
        for index, plan in plans.items():
            if plan.failure:
                job.skip(f"{self.rig.owner.name} ({clips[index].action.name})", plan.failure)
            else:
                self.plans.append(plan)
                self.clips.append(clips[index])
                swap_switch_curves(clips[index], self.rig.sources, undo)
        if not self.plans:
            if self.created:
                raise UneditableError("nothing in its action can be mirrored, so it is not copied")
            return None
        # Whatever has no keys plays the pose.
        for target in self.rig.sources:
            with job.skipping(target.name):
                self.plans[0].assignments += mirrored_pose(job, self.rig, target)
        return self

    def _plan(self, clip: Clip, clips: list[Clip]) -> Plan | None:
        plan, keyed = Plan(self.job, self.scene), False
        # Each track is a source and a destination, and is read just once.
        read = cache(lambda target, name: writable_track(target, clip, name, clips))
        for target, twin in progress.through("Reading", list(self.rig.sources.items())):
            for name, (twins_name, mapping) in self.rig.maps[target].items():
                if not (
                    has_keys(clip, twin.data_path(twins_name))
                    or has_keys(clip, target.data_path(name))
                ):
                    continue
                keyed = True
                with _on_bone(target):
                    destination = read(target, name)
                with _on_bone(twin):
                    self._add(plan, read(twin, twins_name), mapping, destination)
        if Target(self.rig.owner) in self.job.targets:
            keyed |= self._add_own_motion(plan, clip, clips)
        return plan if keyed else None

    def _add(self, plan: Plan, source: Track, mapping: ChannelMap, destination: Track) -> None:
        if not source.key_count:
            plan.edits.append(Edit(destination, [curve.keys[:0] for curve in destination.curves]))
            return
        if source is not destination and (modifiers := other_modifiers(source)):
            self.job.warn(source.name, f"its modifiers ({listed(modifiers)}) stay on this side")
        cycle = cycle_of(source.clip) if self.share else (0.0, 0.0)
        if cycle[1] > cycle[0]:
            source, gap = delay_cycle(source, mapping.old_mode, cycle, self.share)
            if gap > _OPEN_LOOP:
                self.job.warn(
                    source.name,
                    f"its ends are {degrees(gap):.3g}° apart, which now shows in mid-cycle",
                )
        plan.map_track(source, mapping, destination)

    def _add_own_motion(self, plan: Plan, clip: Clip, clips: list[Clip]) -> bool:
        """Mirror the armature object's keys, in its plane of symmetry at their start."""
        target = Target(self.rig.owner)
        names = target.rotation_property, "location"
        if not any(has_keys(clip, target.data_path(name)) for name in names):
            return False
        tracks = {name: writable_track(target, clip, name, clips) for name in names}
        rotation, origin = (
            values_at(each.curves, np.array(cycle_of(clip)[:1]))[0] for each in tracks.values()
        )
        normal = rotate_vectors(target.mode.pose(rotation), self.rig.normal)
        maps = reflection_maps(target, mirror_matrix(normal, origin), self.rig.normal)
        for name, track in tracks.items():
            if track.key_count:
                self._add(plan, track, maps[name], track)
        return True


@contextmanager
def _on_bone(target: Target) -> Iterator[None]:
    try:
        yield
    except UneditableError as reason:
        raise UneditableError(f"on {target.holder.name}, {reason}") from None
