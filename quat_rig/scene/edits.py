"""Writes new keys to Blender: all of them, or none."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core._arrays import Bools
from .cycles import Cycles, read_cycles, write_cycles
from .keys import Handle, Interpolation, Keys, read_field, write_keys
from .tracks import Track

if TYPE_CHECKING:
    from bpy.types import FCurve

_SIDES = ("left", "right")
# A handle that Blender recomputes to within this many float32 steps has not moved.
_STEPS_OF_ROUNDING = 8


@dataclass(frozen=True)
class Edit:
    """What one track is to become."""

    track: Track
    keys: list[Keys]  # for each channel; a channel that loses all its keys loses its curve
    cycles: Cycles | None = None  # if given, for every channel
    # For each channel, `(n, 2)`: the left and right handles that Blender is to place itself.
    automatic: list[Bools] | None = None

    @property
    def key_count(self) -> int:
        """The number of keys in all channels."""
        return sum(len(keys) for keys in self.keys)


def commit(edits: list[Edit]) -> None:
    """Write `edits`. If anything goes wrong, every curve is put back as it was."""
    with ExitStack() as undo:
        for edit in edits:
            for channel, keys in enumerate(edit.keys):
                if len(keys):
                    _write_channel(edit, channel, undo)
        undo.pop_all()
    # Removing a curve cannot be taken back, so it waits until all else has worked.
    for edit in edits:
        _remove_emptied(edit)
    for action in {edit.track.clip.action for edit in edits}:
        action.update_tag()
    for owner in {edit.track.target.owner for edit in edits}:
        owner.update_tag(refresh={"TIME"})


def _write_channel(edit: Edit, channel: int, undo: ExitStack) -> None:
    track, keys = edit.track, edit.keys[channel]
    fcurve, old = track.fcurves[channel], track.curves[channel].keys
    if fcurve is None:
        sibling = next(each for each in track.fcurves if each is not None)
        fcurve = track.clip.add_fcurve(track.data_path, channel, sibling.group)
        undo.callback(track.clip.fcurves.remove, fcurve)
        fcurve.color_mode = sibling.color_mode
    undo.callback(write_keys, fcurve, old)
    if edit.cycles is not None and edit.cycles != (cycles := read_cycles(fcurve)):
        undo.callback(write_cycles, fcurve, cycles)
        write_cycles(fcurve, edit.cycles)
        # A change of modifier makes Blender recompute the handles.
        write_keys(fcurve, keys)
    else:
        write_keys(fcurve, keys, current=old)
    automatic = edit.automatic[channel] if edit.automatic else np.zeros((len(keys), 2), dtype=bool)
    _settle_handles(fcurve, keys.copy(), _shaping_handles(fcurve, keys) & ~automatic)


def _shaping_handles(fcurve: FCurve, keys: Keys) -> Bools:
    """Which left and right handles `(n, 2)` affect what plays."""
    right = keys["interpolation"] == Interpolation.BEZIER
    shaping = np.stack([np.roll(right, 1), right], axis=1)
    ends = keys["interpolation"][[0, -1]] >= Interpolation.BEZIER
    shaping[[0, -1], [0, 1]] = ends & (fcurve.extrapolation == "LINEAR")
    return shaping


def _settle_handles(fcurve: FCurve, keys: Keys, must_stay: Bools) -> None:
    """Let Blender place the automatic handles, and free those that must not move but would.

    An automatic handle depends on the keys around it, so a change next door would otherwise
    alter the motion outside the scope, at once or at the animator's next edit.
    """
    points: Any = fcurve.keyframe_points
    while (computed := _computed_handles(keys)).any():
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


def _computed_handles(keys: Keys) -> Bools:
    return np.stack([keys[f"handle_{side}_type"] != Handle.FREE for side in _SIDES], axis=1)


def _remove_emptied(edit: Edit) -> None:
    track = edit.track
    for channel, (fcurve, old) in enumerate(zip(track.fcurves, track.curves, strict=True)):
        if len(old.keys) and not len(edit.keys[channel]):
            track.clip.fcurves.remove(fcurve)
            # Otherwise the channel would stay at whatever it last played.
            getattr(track.target.holder, track.property_name)[channel] = old.keys["co"][0, 1]
