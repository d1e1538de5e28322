"""Refits what the animator has edited on the targets that update themselves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from ...base.errors import explained
from ...curves.keys import KeyType, joined
from ...curves.ranges import Anchored, anchor
from ...scene.actions.edits import Edit, commit
from ...scene.actions.scope import Around
from ...scene.actions.tracks import Track
from ...scene.editors import redraw_editors
from ...scene.stored.key_changes import Change
from ...scene.stored.watch import WATCH, name_of
from ...scene.targets import Target
from ..job import Job
from .keying import fit_tracks
from .options import Options

# A spline's tangents carry a change this many segments farther.
_SPLINE_REACH = 1


def catch_up(actions: Collection[int]) -> None:
    """Refit the edits in the `actions` with these `session_uid`s."""
    _refit(dict(WATCH.edits(actions)))


def catch_up_after_undo() -> None:
    """Repeat the refits that an undo or a redo has taken back without their edits."""
    _refit(dict(WATCH.undone_refits()))


def _refit(changes: dict[Target, Change]) -> None:
    if not changes:
        return
    with WATCH.paused():
        try:
            notes = _refit_together(changes)
        except Exception as error:  # A handler has nobody to raise it to.
            notes = (explained(error),)
    for target in changes:
        own = (note for note in notes if f"{target.name} (" in note or "): " not in note)
        WATCH.notes[name_of(target)] = next(own, "")
    redraw_editors()


def _refit_together(changes: dict[Target, Change]) -> tuple[str, ...]:
    """Returns what the animator should know."""
    job, options = Job("auto_update", changes), {each: Options.last_of(each) for each in changes}
    claims = job.each_track(
        lambda track: _claiming(track, changes[track.target]),
        lambda target, clip: bool(changes[target].claimed),
    )
    commit(claims)

    def anchored(track: Track) -> Anchored:
        own = options[track.target]
        reach = _SPLINE_REACH * own.is_spline
        scope = Around("ALL", frames=changes[track.target].frames, reach=reach, wraps=own.cyclic)
        return anchor(track, scope, track.target.mode)

    tracks: dict[Options, list[Anchored]] = defaultdict(list)
    lone = []
    for each in job.each_track(anchored):
        if each.poses.in_scope.any():
            tracks[options[each.track.target]].append(each)
        elif sum(map(len, each.keys)) < each.track.key_count:
            # One pose is left, and the keys that led to the other must go.
            lone.append(Edit(each.track, each.keys))
    commit(lone)
    return fit_tracks(job, tracks).notes


def _claiming(track: Track, change: Change) -> Edit:
    """Blender keeps a key's type, so one that the animator has posed must be made a Keyframe."""
    channels = [joined([curve.keys]) for curve in track.curves]
    for index, keys in enumerate(channels):
        keys["type"][np.isin(keys["co"][:, 0], change.claimed.get(index, ()))] = KeyType.KEYFRAME
    return Edit(track, channels)
