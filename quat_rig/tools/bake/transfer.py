"""Copies actions to an armature that has the same bones, with other axes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...analysis.counterparts import matching_names
from ...base.arrays import Floats, length
from ...base.errors import QuatRigError, UneditableError
from ...base.tolerance import DEFAULT_TOLERANCE, checked_tolerance
from ...base.words import listed
from ...curves.channels import Curve, Curves
from ...curves.keys import NO_KEYS
from ...curves.playback import values_at
from ...curves.replay import Replayed
from ...motion.channel_maps import ChannelMap
from ...rig.joints import LOCATION, SCALE
from ...scene.actions.clips import ObjectClip
from ...scene.actions.read_only_tracks import ReadOnlyTrack
from ...scene.actions.tracks import Track
from ...scene.blender_types import Object, Scene
from ...scene.targets import Target, Targets, channel_names
from ..declaration import Choice, Item, Menu, ObjectName, Takes, tool
from ..job import Job
from ..mapping import Mapper
from ..options import ACTIONS, TOLERANCE
from ..plan import Plan
from ..report import Report
from .stances import Likeness, Maps, Stance

_MATCH = Choice(
    "Match",
    "In which poses the two armatures have the same stance",
    (
        Item(0, "REST", "Rest Poses", "Only the axes of their bones differ"),
        Item(1, "POSE", "Present Poses", "They are posed alike now, as for an A-pose and a T-pose"),
    ),
)
# A value that changes by less than this share does not move.
_STILL = 1e-4


@tool(
    label="Transfer Actions",
    summary="Copy the actions of an armature that has the same bones, with other rolls or axes",
    targets=Takes.OBJECTS,
    menu=(Menu.OBJECTS, 8),
    options={
        "source_object": ObjectName("Source", "The armature that has the actions"),
        "match": _MATCH,
        "actions": replace(ACTIONS, help="Which actions to copy", sidebar_default="ALL"),
        "tolerance": replace(TOLERANCE, help="How far keys may stray that cannot map exactly"),
    },
)
def transfer(
    objects: Targets,
    *,
    source_object: Object | str,
    match: str = "REST",
    actions: str = "ACTIVE",
    tolerance: float = DEFAULT_TOLERANCE,
    scene: Scene | None = None,
) -> Report:
    """Give armatures copies of the actions of `source_object`, in their own bones' axes.

    Bones match by name, but for case and a prefix. Quaternion keys map exactly, with none added.
    The copy of the active action becomes active; the others go to muted NLA tracks.

    Example:
        print(quat_rig.transfer("walk", source_object="Mocap", actions="ALL"))
    """
    angle = checked_tolerance(tolerance)
    with Job("transfer", objects, actions, scene=scene, with_bones=False) as job:
        source = job.one_object(source_object, "source_object")
        if not source.bones:
            raise QuatRigError(f"{source.name} is no armature: pick one as source_object")
        if not (clips := [each for each in job.clips(source) if each.paths]):
            advice = "animate it first" if job.every_action else "set Actions to All"
            raise QuatRigError(f"{source.name} has no action to copy: {advice}")
        owners = dict.fromkeys(each.object for each in job.targets if each.bones)
        if not (others := [each for each in owners if each != source]):
            raise QuatRigError(f"Select the armature that is to get the actions of {source.name}")
        made = {}
        for owner in others:
            with job.plan(owner.name).attempt() as plan:
                likeness = _likeness(job, plan, source, owner, match)
                made[plan] = _Copier(job, plan, angle, likeness=likeness).copy(clips)
        asked = {plan: list(plan.requests) for plan in made}
        if not (plans := job.fit()):
            raise job.nothing_to_do()
        created = tuple(name for plan in plans for name in made[plan])
        job.intent.has_old_keys = False
        motions = ((edit.track, each.motion) for plan in plans for edit, each in asked[plan])
        job.intent.replays = [(t, motion) for t, motion in motions if isinstance(motion, Replayed)]
        return job.finish(created=created)


def _likeness(job: Job, plan: Plan, source: Target, owner: Target, match: str) -> Likeness:
    old, new = ({bone.holder.name: bone for bone in each.bones} for each in (source, owner))
    if not (names := matching_names(list(old), list(new))):
        raise UneditableError(f"none of its bones has a name like those of {source.name}")
    for each, own, matched in ((source, old, names), (owner, new, set(names.values()))):
        if left := [name for name in own if name not in matched]:
            plan.warn(each.name, f"no match for {listed(left, most=len(left))}")
    bones = {old[name]: new[other] for name, other in names.items()}
    back = {other: each for each, other in bones.items()}
    strays = [
        other.name
        for each, other in bones.items()
        if next((a for a in each.ancestors if a in bones), None)
        != next((back[a] for a in other.ancestors if a in back), None)
    ]
    if strays:
        plan.warn(listed(strays), f"its parent is another in {source.name}, so it moves otherwise")
    with job.host.playing([source, owner]) as playhead:
        now = playhead.now()

        def read(target: Target, name: str) -> Floats:
            if not target.bone:
                return _at_the_start(job, target, name)
            rests = match == "REST" or target.ignores_pose
            return target.defaults(name) if rests else now.read(target, name)

        return Likeness(Stance(source, read), Stance(owner, read), bones)


def _at_the_start(job: Job, target: Target, name: str) -> Floats:
    """The values of an object's property with which its action starts."""
    for clip in job.animation(target).played_clips:
        if (
            clip.has_keys(target.data_path(name))
            and (curves := ReadOnlyTrack.of(target, clip, name).curves).key_count
        ):
            return np.asarray(values_at(curves, curves.frames[:1])[0])
    return target.values(name)


@dataclass(frozen=True, kw_only=True)
class _Copier(Mapper):
    """Plans the copies for one armature."""

    likeness: Likeness

    def copy(self, clips: list[ObjectClip]) -> list[str]:
        """Gives the names of the new actions."""
        plan, likeness, bones = self.plan, self.likeness, self.likeness.bones
        owner = likeness.new.object
        pairs: list[tuple[Target, Target, Maps]] = [
            (likeness.old.object, likeness.new.object, likeness.of_object()),
            *((source, target, likeness.of_bone(source)) for source, target in bones.items()),
        ]
        properties = [
            (source, target, kind, mapping)
            for source, target, maps in pairs
            for kind, mapping in enumerate(maps)
        ]
        # What an action does not key plays as it is posed.
        for source, target, kind, mapping in (each for each in properties if each[0].bone):
            values = mapping(source.values(channel_names(source)[kind]))
            plan.set_value(target, channel_names(target)[kind], values)
        copies = [self.job.host.copy_clip(clip, owner, bones, plan) for clip in clips]
        for clip, copy in zip(clips, copies, strict=True):
            for each in properties:
                self._copy_keys(clip, copy, *each)
        return [each.name for each in copies]

    def _check_layers(self, track: Track, mapping: ChannelMap) -> None:
        """The copies play alone, however the source's NLA mixes their originals."""

    def _copy_keys(
        self,
        clip: ObjectClip,
        copy: ObjectClip,
        source: Target,
        target: Target,
        kind: int,
        mapping: ChannelMap,
    ) -> None:
        old_name, name = channel_names(source)[kind], channel_names(target)[kind]
        if not clip.has_keys(source.data_path(old_name)):
            return
        old, warn = ReadOnlyTrack.of(source, clip, old_name), self.plan.warn
        if not old.curves.key_count:
            return
        values, track = (
            old.keyed(old.frames),
            Track(source, clip, old_name, old.fcurves, old.curves),
        )
        if track.modifiers:
            warn(track.name, f"its modifiers ({listed(track.modifiers)}) are not copied; Bake it")
        if not source.bone:
            # Importers key an object that stands still, and copies of those keys would pin it.
            stance = _at_the_start(self.job, source, old_name)
            if np.allclose(values, stance, rtol=_STILL, atol=_STILL):
                return
        elif kind == LOCATION and target.joint().is_connected:
            joint = source.joint()
            moves = np.ptp(values, axis=0).max() > _STILL * length(joint.offset[:3, 3])
            if moves and not joint.is_connected:
                warn(target.name, "it is connected, so it cannot take the location keys")
            return
        is_mixed = kind == SCALE and (np.count_nonzero(mapping.matrix, axis=1) > 1).any()
        if is_mixed and (np.ptp(values, axis=1) > _STILL * np.abs(values).max()).any():
            warn(target.name, "its uneven scale is along axes that it lacks, and is averaged")
        none = Curves(mapping.mode, [Curve(NO_KEYS)] * len(target.values(name)))
        self.map_keys(track, mapping, Track(target, copy, name, [None] * len(none), none))
