"""Gives baked targets a new action, and silences what drove them before."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

from ..actions.clips import ObjectClip
from ..actions.nla import playing_tracks
from ..actions.slots import action_and_slot
from ..actions.strips import placed_strips
from ..blender_types import Scene
from ..changes import Changes
from ..objects.copies import replace_on
from ..sampling import cache_start, dependencies
from ..targets import TRANSFORM_PROPERTIES, Target, channel_names
from .new_actions import PLAYS_ALONE, add_track, make_active, new_clip


def is_simulated(targets: Iterable[Target], scene: Scene) -> bool:
    """Whether rigid body physics moves any of `targets`, itself or through another object."""
    return bool(scene.rigidbody_world) and cache_start(scene, dependencies(targets)) is not None


def ik_chains(owner: Any) -> Iterator[list[Target]]:
    """The bones that each IK or Spline IK constraint moves, from the one that holds it."""
    for bone in owner.pose.bones if owner.pose else ():
        for each in (e for e in bone.constraints if e.type in ("IK", "SPLINE_IK") and e.enabled):
            line, skipped = [bone, *bone.parent_recursive], not getattr(each, "use_tail", True)
            count = each.chain_count + skipped if each.chain_count else None
            yield [Target(owner, link) for link in line[:count]]


class Sources:
    """All that drives some targets of one object. `fate` is MUTE, REMOVE or KEEP."""

    def __init__(self, targets: Collection[Target], fate: str) -> None:
        self.targets, self.fate = targets, fate
        self.owner: Any = next(iter(targets)).owner
        self._paths = {each.data_path(name) for each in targets for name in TRANSFORM_PROPERTIES}
        self.constraints = [(t.holder, each) for t in targets for each in t.holder.constraints]
        self._tracks: list[tuple[Any, list[ObjectClip]]] = []  # those that have been muted
        self._prefixes = {each.path_from_id() for _, each in self.constraints}

    def replace_action(self, active: ObjectClip | None, changes: Changes) -> ObjectClip:
        """Plan a new active action, in which the targets have no curves and all else plays on."""
        data = self.owner.animation_data
        has_strips = data and data.use_nla and any(each.strips for each in playing_tracks(data))
        # An action that is mixed with strips cannot share its place with keys that replace them.
        is_mixed = has_strips and any(getattr(data, k) != v for k, v in PLAYS_ALONE.items())
        name = f"{self._stem(active)} Baked"
        clip = new_clip(self.owner, name, None if is_mixed else active, changes.undo)
        clip.action.use_frame_range = False
        for fcurve in [each for each in clip.fcurves if self._is_replaced(each.data_path)]:
            clip.fcurves.remove(fcurve)
        if is_mixed and active:
            changes.writes.append(partial(self._push_down, active))
        changes.writes.append(partial(make_active, self.owner, clip))
        if self.fate != "KEEP":
            changes.writes.append(self._mute)
        if self.fate == "REMOVE":
            changes.removals.append(self._remove)
        return clip

    def save_unkeyed(
        self, active: ObjectClip | None, played: list[ObjectClip], changes: Changes
    ) -> ObjectClip | None:
        """Plan a copy of the old action that also keys the values which the sources start from.

        The new keys overwrite those. None is made where clearing the transforms brings them back.
        """
        moved = (e for e in self.targets if e.active_constraints or (not e.bone and self.body))
        lost = [
            (target, name, index, value, value != default)
            for target in (moved if self.fate == "MUTE" else ())
            for name in channel_names(target)
            for index, (value, default) in enumerate(
                zip(target.values(name), target.defaults(name), strict=True)
            )
            if not any(index in clip.by_path.get(target.data_path(name), ()) for clip in played)
        ]
        if not any(is_set for *_, is_set in lost):
            return None
        clip = new_clip(self.owner, f"{self._stem(active)} Unbaked", active, changes.undo)
        clip.action.use_fake_user, frame = True, clip.action.frame_range[0]
        for target, name, index, value, _ in lost:
            group = clip.group(target.group_name, ExitStack())
            clip.add_fcurve(target.data_path(name), index, group).keyframe_points.insert(
                frame, value
            )
        return clip

    def _stem(self, active: ObjectClip | None) -> str:
        return str((active.action if active else self.owner).name).removesuffix(" Baked")

    @property
    def drivers(self) -> list[Any]:
        """Those of the targets' channels, and those that would switch their constraints back on."""
        data = self.owner.animation_data
        return [e for e in (data.drivers if data else ()) if self._is_replaced(e.data_path)]

    @property
    def body(self) -> Any:
        """The settings of the object's rigid body, if it is a target and physics moves it."""
        body = self.owner.rigid_body if Target(self.owner) in self.targets else None
        return body if body and body.type == "ACTIVE" else None

    def _is_replaced(self, path: str) -> bool:
        if path in self._paths or self.fate == "KEEP":
            return path in self._paths
        holder, _, name = path.rpartition(".")
        if holder in self._prefixes:
            return self.fate == "REMOVE" or name in ("mute", "enabled")
        return path == "rigid_body.kinematic" and bool(self.body)

    def _spent_tracks(self) -> Iterator[tuple[Any, list[ObjectClip]]]:
        """The NLA tracks that play nothing but what is baked, with their clips."""
        data = self.owner.animation_data
        for track in playing_tracks(data) if data.use_nla else ():
            clips = [
                ObjectClip(*action_and_slot(each.strip)) for each in placed_strips(track.strips)
            ]
            if clips and all(self._is_replaced(path) for clip in clips for path in clip.by_path):
                yield track, clips

    def _push_down(self, clip: ObjectClip, undo: ExitStack) -> None:
        data, strip = self.owner.animation_data, add_track(self.owner, clip, undo).strips[0]
        strip.blend_type, strip.extrapolation = data.action_blend_type, data.action_extrapolation
        if data.action_influence < 1:
            strip.influence, strip.use_animated_influence = data.action_influence, True
            for point in strip.fcurves[0].keyframe_points:
                point.co.y = data.action_influence

    def _mute(self, undo: ExitStack) -> None:
        self._tracks = list(self._spent_tracks())
        constraints = (each for _, each in self.constraints)
        for each in (*constraints, *self.drivers, *(track for track, _ in self._tracks)):
            replace_on(each, "mute", True, undo)
        if self.body:
            replace_on(self.body, "kinematic", True, undo)

    def _remove(self) -> None:
        """What an override has from its library cannot be removed, and stays muted."""
        import bpy

        data, is_override = self.owner.animation_data, bool(self.owner.override_library)
        for driver in self.drivers if not is_override else ():
            data.drivers.remove(driver)
        for holder, constraint in self.constraints:
            if not is_override:
                holder.constraints.remove(constraint)
        for track, clips in self._tracks if not is_override else ():
            for clip in (each for each in clips if not each.action.library):
                clip.action.use_fake_user = True
            data.nla_tracks.remove(track)
        if self.body and not is_override:
            context: Any = bpy.context
            scene = next(each for each in self.owner.users_scene if each.rigidbody_world)
            with context.temp_override(object=self.owner, active_object=self.owner, scene=scene):
                bpy.ops.rigidbody.object_remove()
