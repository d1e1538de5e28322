"""Sets poses within the transform locks, as Blender's own tools do."""

import numpy as np

from ...base.arrays import Floats, length, unit
from ...base.errors import UneditableError
from ...core import as_euler, from_euler
from ..actions.animation import Animation
from ..targets import Assignment, check_local
from .placement import Placement


def assignments_for(
    placement: Placement, rotation: Floats, location: Floats | None, animation: Animation
) -> list[Assignment]:
    """What to set for these new channel values, as far as the locks allow."""
    target, locks = placement.target, placement.target.locks[0]
    check_local(target)
    wanted = {}
    if (allowed := _within_locks(placement, rotation)) is not None:
        wanted[target.rotation_property] = allowed
    if location is not None and not all(locks):
        wanted["location"] = np.where(locks, placement.location, location)
    if not wanted:
        raise UneditableError("its rotation is locked; unlock it in the Transform panel")
    for name in wanted:
        animation.check_undriven(target, name)
    return [Assignment(target.holder, name, values.tolist()) for name, values in wanted.items()]


def _within_locks(placement: Placement, values: Floats) -> Floats | None:
    """`values` with the locked channels as they were, or None if all are locked."""
    mode, old = placement.target.mode, placement.rotation_values
    locks = np.array(placement.target.locks[1])
    if locks.all():
        return None
    if not locks.any():
        return values
    if len(old) > len(locks):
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
