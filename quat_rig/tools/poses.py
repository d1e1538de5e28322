"""Gathers new poses, and writes them with Blender's habits."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Floats
from ..fitting.branches import without_jumps
from ..scene.poses.placement import Placement
from ..scene.poses.pose_keys import assignments_for, auto_keys, key_property
from ..scene.targets import Assignment, Target
from .job import Job
from .report import Report

if TYPE_CHECKING:
    from bpy.types import Scene

# A key that is this close to gimbal lock keeps its own split of the angles.
_ON_POLE = 1e-6


def values_after(placement: Placement, path: Floats) -> Floats:
    """The channel values that a target reaches along `path` `(n, 4)`, whole turns included."""
    mode, start = placement.target.mode, placement.rotation_values
    values = np.vstack([start, mode.principal(path, start, _ON_POLE)])
    return np.asarray(without_jumps(mode, values, np.arange(len(values)) == 0)[-1])


@dataclass
class Posing:
    """The poses that one run of a tool is to set."""

    job: Job
    scene: Scene
    insert_keys: bool | None
    changes: dict[Target, list[Assignment]] = field(default_factory=dict)

    def add(self, placement: Placement, rotation: Floats, location: Floats | None = None) -> None:
        """Plan these channel values, or note why the target is skipped."""
        with self.job.skipping(placement.target.name):
            self.changes[placement.target] = assignments_for(placement, rotation, location)

    def finish(self) -> Report:
        """Set the poses, and key them if that is wanted."""
        if not self.changes:
            raise self.job.nothing_to_do()
        assignments = [each for changes in self.changes.values() for each in changes]
        report = self.job.finish([], assignments, self.changes)
        names = {
            target: [each.name for each in changes] for target, changes in self.changes.items()
        }
        return replace(
            report,
            warnings=(*report.warnings, *key_poses(names, self.scene, self.insert_keys)),
        )


def key_poses(
    names: dict[Target, list[str]], scene: Scene, wanted: bool | None, frame: float | None = None
) -> list[str]:
    """Key these properties if that is `wanted`, or by auto-keying. Returns warnings."""
    if not (auto_keys(scene) if wanted is None else wanted):
        return []
    return [
        f"{target.name}: its {name} is not keyed, as its curves cannot be edited"
        for target, own in names.items()
        for name in own
        if not key_property(target, name, scene, wanted is None, frame)
    ]
