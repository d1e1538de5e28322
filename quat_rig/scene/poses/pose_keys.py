"""Sets poses as Blender's own transform tools do: within locks, and with auto-keying."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Floats, length, unit
from ...base.errors import UneditableError
from ...core import as_euler, from_euler
from ..actions.tracks import check_local, check_undriven
from ..targets import Assignment, Target
from .placement import Placement

if TYPE_CHECKING:
    from bpy.types import Scene


def assignments_for(
    placement: Placement, rotation: Floats, location: Floats | None
) -> list[Assignment]:
    """What to set for these new channel values, as far as the locks allow."""
    target, holder = placement.target, placement.target.holder
    check_local(target)
    wanted = {}
    if (allowed := _within_locks(placement, rotation)) is not None:
        wanted[target.rotation_property] = allowed
    if location is not None and not all(holder.lock_location):
        wanted["location"] = np.where(holder.lock_location, placement.location, location)
    if not wanted:
        raise UneditableError("its rotation is locked; unlock it in the Transform panel")
    for name in wanted:
        check_undriven(target, name)
    return [Assignment(holder, name, values.tolist()) for name, values in wanted.items()]


def _within_locks(placement: Placement, values: Floats) -> Floats | None:
    """`values` with the locked channels as they were, or None if all are locked."""
    holder, mode, old = placement.target.holder, placement.target.mode, placement.rotation_values
    by_component = len(old) == 4 and holder.lock_rotations_4d
    locks = np.array([holder.lock_rotation_w] * by_component + list(holder.lock_rotation))
    if locks.all():
        return None
    if not locks.any():
        return values
    if len(old) == 4 and not by_component:
        before = as_euler(placement.pose)
        angles = np.where(locks, before, as_euler(mode.pose(values), near=before))
        return mode.nearest(from_euler(angles), values, 0.0)
    # The free components make up the unit length, so the locked ones keep their meaning.
    scaled, values = mode.normalised, np.where(locks, old, values)
    free, kept = (np.where(mask, values, 0.0)[scaled] for mask in (~locks, locks))
    room = 1.0 - length(kept) ** 2
    if free.any() and room > 0:
        values[scaled] = kept + np.sqrt(room) * unit(free)
    return values if values[scaled].any() or len(old) == 3 else old


def auto_keys(scene: Scene) -> bool:
    """Whether auto-keying is on."""
    settings: Any = scene.tool_settings
    return bool(settings.use_keyframe_insert_auto)


def key_property(
    target: Target, name: str, scene: Scene, automatic: bool, frame: float | None
) -> bool:
    """Key a property, by default now. An `automatic` key follows the user's preferences."""
    import bpy

    settings: Any = scene.tool_settings
    preferences: Any = bpy.context.preferences
    limits = {
        "INSERTKEY_AVAILABLE": preferences.edit.use_keyframe_insert_available,
        "INSERTKEY_NEEDED": preferences.edit.use_auto_keyframe_insert_needed,
        "INSERTKEY_REPLACE": settings.auto_keying_mode == "REPLACE_KEYS",
    }
    options = {option for option, wanted in limits.items() if wanted and automatic}
    if settings.use_keyframe_cycle_aware:
        options.add("INSERTKEY_CYCLE_AWARE")
    where = {
        "frame": scene.frame_current_final if frame is None else frame,
        "group": target.group_name,
    }
    try:
        done = target.holder.keyframe_insert(
            name, options=options, keytype=settings.keyframe_type, **where
        )
    except RuntimeError:  # a locked curve, or a linked action
        return False
    return bool(done or options)
