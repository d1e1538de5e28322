"""Finds what a run does to its targets beyond the keys that it was asked for."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ...base.tolerance import DEFAULT_TOLERANCE
from ...base.words import counted, listed
from ...curves.playback import values_at
from ...fitting.modes import VECTOR
from ...rig.harms import Harm
from ...scene.changes import Changes
from ...scene.host import Host
from ...scene.targets import Target, channel_names

# A location or a scale that changes by less than this is the same.
_SAME = 1e-4


class SideEffects:
    """Make it before the `changes` are committed."""

    def __init__(self, host: Host, targets: Sequence[Target], changes: Changes) -> None:
        self._host, self._others = host, dict[Target, list[str]]()
        self._objects = list(dict.fromkeys(each.object for each in targets))
        watched = self._objects if changes.writes or changes.removals else []
        self._sources = {each: host.characters.sources(each) for each in watched}
        self._parents = {each: each.parent for each in self._objects if changes.writes}
        self._disturbed: dict[Target, dict[str, str]] = defaultdict(dict)
        # A pose with no keys is meant for all clips.
        may_disturb = changes.edits and (changes.writes or _may_disturb(changes))
        if may_disturb and not host.rules.isolates_clips:
            self._find_disturbed(targets, changes)

    def _find_disturbed(self, targets: Sequence[Target], changes: Changes) -> None:
        """A clip plays the present value of what it does not key, whichever clip left that."""
        edited, active, others = {each.track.clip.identity for each in changes.edits}, {}, {}
        for each in dict.fromkeys(edit.track.target.object for edit in changes.edits):
            clips = self._host.animation(each).clips()
            active[each] = [clip for clip in clips if clip.active]
            others[each] = [e for e in clips if not e.active and e.identity not in edited]
            self._others[each] = [clip.action.name for clip in others[each]]
        if not any(others.values()):
            return
        for target, name in _moved(targets, changes):
            path, own = target.data_path(name), target.object
            if not any(clip.has_keys(path) for clip in active.get(own, ())):
                for clip in (each for each in others.get(own, ()) if not each.has_keys(path)):
                    self._disturbed[own].setdefault(clip.action.name, target.name)

    def harms(self, has_new_actions: bool) -> Iterator[Harm]:
        """After the commit."""
        for each in self._objects:
            had, others = self._sources.get(each), self._others.get(each)
            kinds = Counter(k for k, _ in had - self._host.characters.sources(each)) if had else {}
            if kinds:
                what = listed((counted(count, kind) for kind, count in sorted(kinds.items())), 4)
                yield Harm("MUTED", each.name, f"{what} switched off or removed")
            is_rehung = has_new_actions and self._parents.get(each, each.parent) != each.parent
            if others and (kinds.keys() - {"NLA track"} or is_rehung):
                how = "under the new parent" if is_rehung else "without what was switched off"
                yield Harm("OTHER_CLIP", each.name, f"its {_clips(others)} will play {how}")
            elif disturbed := self._disturbed.get(each):
                yield Harm(
                    "OTHER_CLIP",
                    each.name,
                    f"its {_clips(list(disturbed))} will play differently, for want of keys on "
                    f"{listed(dict.fromkeys(disturbed.values()))}; undo, and key that there first",
                )


def _clips(names: list[str]) -> str:
    return f"other clip{'s' * (len(names) > 1)} {listed(names)}"


def _may_disturb(changes: Changes) -> bool:
    return any(not each.source.curves.key_count for each in changes.edits) or any(
        each.name.startswith(("location", "rotation_", "scale")) for each in changes.assignments
    )


def _moved(targets: Sequence[Target], changes: Changes) -> Iterator[tuple[Target, str]]:
    """The properties that get another value, or their first keys with other values."""
    every = [*targets, *(bone for each in targets for bone in each.bones)]
    by_holder = {each.holder: each for each in (*every, *(e.track.target for e in changes.edits))}
    converted = {each.holder for each in changes.assignments if each.name == "rotation_mode"}
    new = [
        (by_holder[holder], name, np.array([value]))
        for holder, name, value in changes.assignments
        if holder in by_holder and holder not in converted
    ]
    for edit in (e for e in changes.edits if e.curves.key_count and not e.source.curves.key_count):
        values = values_at(edit.curves, edit.curves.frames)
        new.append((edit.track.target, edit.track.property_name, values))
    for target, name, values in new:
        if name in ("location", "scale") or (
            name.startswith("rot") and name in channel_names(target)
        ):
            mode = target.mode_of(name)
            change = mode.gap(mode.pose(values), mode.pose(target.values(name))).max()
            if change > (_SAME if mode == VECTOR else DEFAULT_TOLERANCE):
                yield target, name
