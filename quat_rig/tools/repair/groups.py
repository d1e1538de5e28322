"""Finds all that has to change along with a rotation mode, or why it must not change."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import product

from ...base import progress
from ...base.errors import UneditableError, prefixed
from ...base.words import listed
from ...curves.playback import check_nonzero
from ...curves.segments import Playback
from ...fitting.modes import RotationMode
from ...scene.actions.clips import ObjectClip
from ...scene.actions.tracks import (
    Track,
    check_not_composed,
    read_track,
)
from ...scene.targets import Target, check_local, check_pose, delta_property, rotation_property
from ..job import Job
from ..plan import Plan


@dataclass
class Group:
    """Targets that share curves, and so must change their mode together, under one plan."""

    targets: list[Target]
    plan: Plan
    sources: list[tuple[Track, Playback]] = field(default_factory=list)

    @property
    def mode(self) -> RotationMode:
        """The mode that they have now."""
        return self.targets[0].mode


class Grouper:
    """Sorts targets into groups, and reads their curves."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._listed: set[object] = set()
        self._owners: dict[object, list[Target]] = {}

    def groups(self, targets: list[Target]) -> list[Group]:
        """The groups that can be converted. The others are noted as skipped."""
        groups, chosen, seen = [], set(targets), set()
        for target in (each for each in progress.through("Reading", targets) if each not in seen):
            members = [target]
            for member in members:  # which grows
                members += [each for each in self._sharers(member) if each not in members]
            seen.update(members)
            strangers = [each.name for each in members if each not in chosen]
            members = [each for each in members if each in chosen]
            group = Group(members, self._job.plan(*(each.name for each in members)))
            with group.plan.attempt():
                if strangers:
                    raise UneditableError(
                        f"its keys also animate {listed(strangers)}; "
                        "select that too, or give it an action of its own"
                    )
                self._read(group)
                groups.append(group)
        return groups

    def _all_clips(self, target: Target) -> list[ObjectClip]:
        animation = self._job.animation(target)
        if target.owner not in self._listed:
            self._listed.add(target.owner)
            for use in animation.slotless():
                self._job.warn(
                    f"{target.owner.name} ({use.label})",
                    "it has no action slot, so it is not converted",
                )
        return animation.clips_of(target)

    def _sharers(self, target: Target) -> list[Target]:
        """The other targets in the same mode that play its rotation curves."""
        found: dict[Target, None] = {}
        for clip in self._all_clips(target):
            names = filter(None, successors(target, target.mode))
            if any(clip.has_keys(target.data_path(name)) for name in names):
                if clip.identity not in self._owners:
                    self._owners[clip.identity] = list(
                        map(Target, self._job.animation(target).finder.owners(clip))
                    )
                twins = (target.twin_in(each.owner) for each in self._owners[clip.identity])
                name = target.rotation_property
                found |= {t: None for t in twins if t and t.rotation_property == name}
        return list(found)

    def _read(self, group: Group) -> None:
        sources: dict[object, tuple[Track, Playback]] = {}
        for target in group.targets:
            clips = self._all_clips(target)
            _check_target(target, group.mode, clips)
            names = filter(None, successors(target, target.mode)) if clips else ()
            for clip, name in product(clips, names):
                with prefixed(f"in {clip.name}, "):
                    if track := read_track(target, clip, name, self._job.animation(target)):
                        shared = clip.identity, track.data_path
                        if shared not in sources:
                            sources[shared] = track, self._playback(track)
                        _check_same_statics(track, sources[shared][0])
        group.sources = list(sources.values())

    def _playback(self, track: Track) -> Playback:
        if not (track.clip.active or self._job.every_action):
            raise UneditableError("its keys would stop working; set Actions to All")
        if modifiers := listed(track.modifiers):
            raise UneditableError(
                f"its modifiers ({modifiers}) cannot be converted; "
                "remove them, or run Bake and then delete that action"
            )
        check_not_composed(self._job.animation(track.target).layers, track)
        source = track.playback(self._job.host.setting.frame_range)
        check_nonzero(track.target.mode, source.segments.frames, source.segments.values)
        return source


def _check_target(target: Target, mode: RotationMode, clips: list[ObjectClip]) -> None:
    check_local(target)
    check_pose(target)
    if target.mode != mode:
        raise UneditableError("objects in other Euler orders share its action; give each its own")
    for clip in clips:
        if clip.has_keys(target.data_path("rotation_mode")):
            raise UneditableError(f"{clip.name} keys its rotation mode; delete those keys")


def _check_same_statics(track: Track, shared: Track) -> None:
    if [curve.static for curve in track.curves] != [curve.static for curve in shared.curves]:
        raise UneditableError("its users differ in an unkeyed channel; give each its own action")


def successors(target: Target, mode: RotationMode) -> dict[str | None, str | None]:
    """From the properties that play now to those that play in `mode`. None is a missing delta."""
    delta = {delta_property(target, target.mode): delta_property(target, mode)}
    return {target.rotation_property: rotation_property(mode), **delta}
