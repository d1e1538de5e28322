"""How large a thing is, along its own axes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...base.arrays import Floats, transformed, unit
from ...base.errors import NeedsBlenderError, UneditableError
from ..evaluation import SceneSamples, Snapshot
from ..targets import Target
from .meshes import WITH_GEOMETRY


def own_size(target: Target, snapshot: SceneSamples) -> Floats:
    """Its three dimensions in the world. An empty or a bone is as large as what it carries."""
    if not isinstance(snapshot, Snapshot):
        raise NeedsBlenderError("Measuring the meshes needs Blender: give a radius")
    owner: Any = target.owner
    world = snapshot.world_matrix(target)[:3, :3]
    solids = [owner] if target.bone is None and owner.type in WITH_GEOMETRY else _carried(target)
    if solids:
        shown = (snapshot.evaluated(each) for each in solids)
        corners = [transformed(np.array(e.matrix_world), np.array(e.bound_box)) for e in shown]
        return np.asarray(np.ptp(np.vstack(corners) @ unit(world.T).T, axis=0))
    if target.bone is None and owner.type == "EMPTY":
        return np.asarray(2 * owner.empty_display_size * np.linalg.norm(world, axis=0))
    raise UneditableError("it has no size of its own; give a radius")


def _carried(target: Target) -> list[Any]:
    solids = (each for each in target.owner.children_recursive if each.type in WITH_GEOMETRY)
    return [each for each in solids if target in Target(each).ancestors]
