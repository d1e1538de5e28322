"""Finds all that has to change along with a rotation mode, or why it must not change."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import product

from ...base import progress
from ...base.errors import UneditableError
from ...base.words import listed
from ...curves.playback import check_nonzero
from ...curves.segments import Sampled, sample_track
from ...fitting.modes import RotationMode
from ...scene.actions.clips import Clip
from ...scene.actions.edits import Edit
from ...scene.actions.modifiers import other_modifiers
from ...scene.actions.tracks import (
    Track,
    check_local,
    check_not_composed,
    check_pose,
    has_keys,
    read_track,
    track_name,
    writable_track,
)
from ...scene.poses.placement import delta_property
from ...scene.targets import Target, rotation_property
from ..job import Job


@dataclass
class Group:
    """Targets that share curves, and so must change their mode together."""

    targets: list[Target]
    clips: dict[Target, list[Clip]] = field(default_factory=dict)
    sources: list[Sampled] = field(default_factory=list)
    skipped: bool = False

    @property
    def mode(self) -> RotationMode:
        """The mode that they have now."""
        return self.targets[0].mode

    @contextmanager
    def skipping(self, job: Job) -> Iterator[None]:
        """Skip all the targets if the block finds that one cannot be converted."""
        try:
            yield
        except UneditableError as reason:
            self.skipped = True
            for target in self.targets:
                job.skip(target.name, str(reason))

    def destinations(self, mode: RotationMode) -> list[Edit]:
        """For each source, an edit without keys yet, of the curves that play in `mode`."""
        edits = []
        for old in (source.track for source in self.sources):
            name = _successors(old.target, mode)[old.property_name]
            if name is None:
                raise UneditableError("AXIS_ANGLE has no delta rotation; remove the delta's keys")
            if name == old.property_name:
                edits.append(Edit(old, []))
                continue
            new = writable_track(old.target, old.clip, name, self.clips[old.target])
            if other_modifiers(new):
                raise UneditableError(
                    f"its unused {name} curves have modifiers; delete those curves"
                )
            edits.append(Edit(new, [], replaces=old))
        return edits

    def revived(self, mode: RotationMode) -> Iterator[tuple[str, str]]:
        """Warnings about keys that the present mode ignores, and `mode` would play."""
        for target, clips in self.clips.items():
            for old, new in _successors(target, mode).items():
                for clip in clips if new and new != old else ():
                    if has_keys(clip, target.data_path(str(new))):
                        replaced = old and has_keys(clip, target.data_path(old))
                        fate = "are replaced" if replaced else "now play"
                        yield track_name(target, clip), f"its unused keys on {new} {fate}"


class Planner:
    """Sorts targets into groups, and reads their curves."""

    def __init__(self, job: Job, frame_range: tuple[float, float]) -> None:
        self._job, self._frame_range = job, frame_range
        self._clips: dict[object, list[Clip]] = {}
        self._owners: dict[object, list[Target]] = {}

    def groups(self, targets: list[Target]) -> list[Group]:
        """The groups that can be converted. The others are noted as skipped."""
        groups, chosen, seen = [], set(targets), set()
        for target in (each for each in progress.through("Reading", targets) if each not in seen):
            group = Group([target])
            for member in group.targets:  # which grows
                group.targets += [e for e in self._sharers(member) if e not in group.targets]
            seen.update(group.targets)
            strangers = [each.name for each in group.targets if each not in chosen]
            group.targets = [each for each in group.targets if each in chosen]
            with group.skipping(self._job):
                if strangers:
                    raise UneditableError(
                        f"its keys also animate {listed(strangers)}; "
                        "select that too, or give it an action of its own"
                    )
                self._read(group)
                groups.append(group)
        return groups

    def _all_clips(self, target: Target) -> list[Clip]:
        if target.owner not in self._clips:
            clips, slotless = self._job.finder.clips(target.owner, every_action=True)
            self._clips[target.owner] = clips
            for use in slotless:
                self._job.warn(
                    f"{target.owner.name} ({use.label})",
                    "it has no action slot, so it is not converted",
                )
        return self._clips[target.owner]

    def _sharers(self, target: Target) -> list[Target]:
        """The other targets in the same mode that play its rotation curves."""
        found: dict[Target, None] = {}
        paths = [target.data_path(name) for name in _successors(target, target.mode) if name]
        for clip in self._all_clips(target):
            if any(has_keys(clip, path) for path in paths):
                if clip.identity not in self._owners:
                    self._owners[clip.identity] = list(map(Target, self._job.finder.owners(clip)))
                twins = (target.twin_in(each.owner) for each in self._owners[clip.identity])
                name = target.rotation_property
                found |= {t: None for t in twins if t and t.rotation_property == name}
        return list(found)

    def _read(self, group: Group) -> None:
        sources: dict[object, Sampled] = {}
        for target in group.targets:
            clips = group.clips[target] = self._all_clips(target)
            _check_target(target, group.mode, clips)
            for clip, name in product(clips, filter(None, _successors(target, target.mode))):
                with _in_action(clip):
                    if track := read_track(target, clip, name, clips):
                        shared = clip.identity, track.data_path
                        if shared not in sources:
                            sources[shared] = self._sampled(track)
                        _check_same_statics(track, sources[shared].track)
        group.sources = list(sources.values())

    def _sampled(self, track: Track) -> Sampled:
        if not (track.clip.active or self._job.every_action):
            raise UneditableError("its keys would stop working; set Actions to All")
        if modifiers := listed(other_modifiers(track)):
            raise UneditableError(
                f"its modifiers ({modifiers}) cannot be converted; bake or remove them"
            )
        check_not_composed(self._job.layers(track.target), track)
        source = sample_track(track, self._frame_range)
        check_nonzero(track.target.mode, source.segments.frames, source.segments.values)
        return source


def _check_target(target: Target, mode: RotationMode, clips: list[Clip]) -> None:
    check_local(target)
    check_pose(target)
    if target.mode != mode:
        raise UneditableError("objects in other Euler orders share its action; give each its own")
    for clip in clips:
        if has_keys(clip, target.data_path("rotation_mode")):
            raise UneditableError(f"{clip.action.name} keys its rotation mode; delete those keys")


def _check_same_statics(track: Track, shared: Track) -> None:
    if [curve.static for curve in track.curves] != [curve.static for curve in shared.curves]:
        raise UneditableError("its users differ in an unkeyed channel; give each its own action")


def _successors(target: Target, mode: RotationMode) -> dict[str | None, str | None]:
    """From the properties that play now to those that play in `mode`. None is a missing delta."""
    delta = {delta_property(target, target.mode): delta_property(target, mode)}
    return {target.rotation_property: rotation_property(mode), **delta}


@contextmanager
def _in_action(clip: Clip) -> Iterator[None]:
    try:
        yield
    except UneditableError as reason:
        raise UneditableError(f"in {clip.action.name}, {reason}") from None
