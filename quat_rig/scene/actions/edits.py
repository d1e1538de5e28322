"""Writes new keys to Blender: all of them, or none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...base import progress
from ...base.arrays import Bools
from ...core import QuatRigError
from ...curves.extrapolation import Extrapolation
from ...curves.keys import Handle, Interpolation, Keys, are_finite, computed_handles, joined
from ..editors import redraw_editors
from ..poses.placement import update_scene
from ..poses.unkeyed import Unkeyed
from ..stored.watch import WATCH
from ..targets import Assignment
from .fcurves import read_field, write_keys
from .modifiers import read_cycles, write_cycles
from .tracks import Track

if TYPE_CHECKING:
    from bpy.types import FCurve

_COLOR_MODES = {3: "AUTO_RGB", 4: "AUTO_YRGB"}
_SIDES = ("left", "right")
# A handle that Blender recomputes to within this many float32 steps has not moved.
_STEPS_OF_ROUNDING = 8


@dataclass(frozen=True)
class Edit:
    """What one track is to become."""

    track: Track
    keys: list[Keys]  # for each channel; a channel that loses all its keys loses its curve
    extrapolation: list[Extrapolation] | None = (
        None  # for each channel, unless that is to stay as it is
    )
    # For each channel, `(n, 2)`: the left and right handles that Blender is to place itself.
    automatic: list[Bools] | None = None
    replaces: Track | None = None  # another property's curves, which are removed

    @property
    def source(self) -> Track:
        """The curves that played before."""
        return self.replaces or self.track

    @property
    def key_count(self) -> int:
        """The number of keys in all channels."""
        return sum(len(keys) for keys in self.keys)


@contextmanager
def transaction(within: ExitStack | None = None) -> Iterator[ExitStack]:
    """A stack of steps that take changes back. They run only if the block fails.

    One `within` another is also taken back if that one fails later.
    """
    with ExitStack() as undo:
        yield undo
        steps = undo.pop_all()
        if within is not None:
            within.push(steps)


def commit(edits: Sequence[Edit], assignments: Sequence[Assignment] = ()) -> None:
    """Write `edits` and `assignments`. If anything goes wrong, all is put back as it was."""
    for keys in (keys for edit in edits for keys in edit.keys):
        if not are_finite(keys) or (np.diff(keys["co"][:, 0]) <= 0).any():
            raise QuatRigError("The result is too large for Blender's keys: use smaller numbers")
    if edits:
        update_scene()
    with transaction() as undo:
        # Setting a rotation mode changes other properties, so all are noted before any is set.
        for holder, name, _ in reversed(assignments):
            old = getattr(holder, name)
            undo.callback(
                setattr,
                holder,
                name,
                copy(old) if hasattr(old, "copy") or not hasattr(old, "__len__") else old[:],
            )
        for assignment in assignments:
            setattr(*assignment)
        actions = {edit.track.clip.action for edit in edits}
        unkeyed = Unkeyed.playing(actions)
        for edit in progress.through("Writing", edits):
            for channel, keys in enumerate(edit.keys):
                if len(keys):
                    _write_channel(edit, channel, undo)
    # Removing a curve cannot be taken back, so it waits until all else has worked.
    assigned = {(each.holder, each.name) for each in assignments}
    for edit in edits:
        _remove_unwanted(edit, (edit.track.target.holder, edit.track.property_name) in assigned)
    WATCH.accept((edit.track.clip, edit.track.data_path) for edit in edits)
    for action in actions:
        action.update_tag()
    for owner in {edit.track.target.owner for edit in edits}:
        owner.update_tag(refresh={"TIME"} if owner.id_type == "OBJECT" else set())
    if edits:
        unkeyed.restore(following={edit.track.data_path for edit in edits})
    redraw_editors()


def _write_channel(edit: Edit, channel: int, undo: ExitStack) -> None:
    keys, old = edit.keys[channel], edit.track.curves[channel].keys
    fcurve: Any = edit.track.fcurves[channel] or _new_fcurve(edit, channel, undo)
    undo.callback(write_keys, fcurve, old)
    current: Keys | None = old
    if edit.extrapolation:
        cycles, extrapolates = edit.extrapolation[channel]
        if extrapolates != (fcurve.extrapolation == "LINEAR"):
            undo.callback(setattr, fcurve, "extrapolation", fcurve.extrapolation)
            fcurve.extrapolation = "LINEAR" if extrapolates else "CONSTANT"
        if cycles != (old_cycles := read_cycles(fcurve)):
            undo.callback(write_cycles, fcurve, old_cycles)
            write_cycles(fcurve, cycles)
            # A change of modifier makes Blender recompute the handles.
            current = None
    write_keys(fcurve, keys, current)
    _settle_handles(fcurve, keys, edit.automatic[channel] if edit.automatic else None)


def _new_fcurve(edit: Edit, channel: int, undo: ExitStack) -> FCurve:
    """A curve for a missing channel, which looks like those that were there."""
    track = edit.track
    sibling = next((each for each in edit.source.fcurves if each is not None), None)
    group = sibling.group if sibling else track.clip.group(track.target.group_name, undo)
    fcurve: Any = track.clip.add_fcurve(track.data_path, channel, group)
    undo.callback(track.clip.fcurves.remove, fcurve)
    fcurve.color_mode = _COLOR_MODES.get(len(track.curves), "AUTO_RAINBOW")
    if sibling:
        fcurve.auto_smoothing, fcurve.hide = sibling.auto_smoothing, sibling.hide
        fcurve.select = sibling.select
    return cast("FCurve", fcurve)


def _shaping_handles(fcurve: FCurve, keys: Keys) -> Bools:
    """Which left and right handles `(n, 2)` affect what plays."""
    right = keys["interpolation"] == Interpolation.BEZIER
    shaping = np.stack([np.roll(right, 1), right], axis=1)
    ends = keys["interpolation"][[0, -1]] >= Interpolation.BEZIER
    shaping[[0, -1], [0, 1]] = ends & (fcurve.extrapolation == "LINEAR")
    return shaping


def _settle_handles(fcurve: FCurve, keys: Keys, automatic: Bools | None) -> None:
    """Let Blender place the automatic handles, and free those that must not move but would.

    An automatic handle depends on the keys around it, so a change next door would otherwise
    alter the motion outside the scope, at once or at the animator's next edit.
    """
    points: Any = fcurve.keyframe_points
    must_stay = _shaping_handles(fcurve, keys) & (True if automatic is None else ~automatic)
    if not must_stay.any():
        if automatic is not None:
            points.handles_recalc()
        return
    keys = joined([keys])
    while (computed := computed_handles(keys)).any():
        points.handles_recalc()
        wanted = np.stack([keys[f"handle_{side}"] for side in _SIDES], axis=1)
        placed = np.stack([read_field(fcurve, f"handle_{side}") for side in _SIDES], axis=1)
        rounding = _STEPS_OF_ROUNDING * np.spacing(np.maximum(np.abs(wanted), 1))
        moved = must_stay & (np.abs(placed - wanted) > rounding).any(axis=2)
        # Blender also moves a free handle whose twin is automatic, so then the twin is freed.
        freed = computed & (moved | (moved & ~computed)[:, ::-1])
        if not freed.any():
            return
        for column, side in enumerate(_SIDES):
            adopted = freed[:, column] & ~must_stay[:, column]
            keys[f"handle_{side}"][adopted] = placed[adopted, column]
            keys[f"handle_{side}_type"][freed[:, column]] = Handle.FREE
        write_keys(fcurve, keys)


def _remove_unwanted(edit: Edit, is_assigned: bool) -> None:
    track = edit.track
    for replaced in filter(None, edit.replaces.fcurves if edit.replaces else ()):
        track.clip.fcurves.remove(replaced)
    for channel, (fcurve, old) in enumerate(zip(track.fcurves, track.curves, strict=True)):
        if len(old.keys) and not len(edit.keys[channel]):
            track.clip.fcurves.remove(fcurve)
            # Otherwise the channel would stay at whatever it last played.
            if not is_assigned:
                getattr(track.target.holder, track.property_name)[channel] = old.keys["co"][0, 1]
