"""What the tools that turn things share: the step, the pivot, and who moves."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.arrays import Floats
from ..base.checks import single
from ..base.limits import check_turns
from ..core import center_of_mass
from ..motion.turns import Step
from ..scene.blender_types import Scene
from ..scene.poses.placement import Placement, inherits_rotation, mass_of, place
from ..scene.sampling import sample_scene
from ..scene.targets import Target
from .job import Job


def checked_step(axis: ArrayLike, angle: float, space: str) -> Step:
    """The step by `angle` about `axis`."""
    direction, radians = checks.direction(single(axis, "axis", 3), "axis"), single(angle, "angle")
    check_turns(np.abs(radians))
    return Step(direction * radians, space)


@dataclass(frozen=True)
class Pivot:
    """The kind of pivot, and the point for `CUSTOM`."""

    name: str
    custom: Floats

    @classmethod
    def of(cls, name: str, point: ArrayLike) -> Pivot:
        """From a tool's arguments."""
        return cls(name, single(point, "pivot_point", 3))

    def point(self, placements: list[Placement], scene: Scene) -> Floats | None:
        """The point in the world, or None for each target's own origin."""
        if self.name == "CURSOR":
            cursor: Any = scene.cursor
            return np.array(cursor.location, dtype=np.float64)
        if self.name == "CENTER_OF_MASS" and placements:
            masses = [mass_of(each.target) for each in placements]
            return center_of_mass([each.origin for each in placements], masses)
        return self.custom if self.name == "CUSTOM" else None


def placements_of(job: Job, targets: list[Target], frame: float | None = None) -> list[Placement]:
    """Those of the targets that have one, now or on `frame`. Parents come before their children."""
    placements = []
    with sample_scene(job.scene, targets) as sampler:
        snapshot = sampler.now() if frame is None else sampler.at(frame)
        for target in sorted(targets, key=lambda each: each.depth):
            with job.skipping(target.name):
                placements.append(place(target, snapshot))
    return placements


def moved_ancestor(target: Target, moved: Collection[Target]) -> tuple[Target | None, bool]:
    """The nearest ancestor among `moved`, and whether `target` turns with it or only follows."""
    turns = inherits_rotation(target)
    for ancestor in target.ancestors:
        # A bone that does not inherit its parent's rotation still turns with its armature.
        if ancestor.bone is None and target.owner == ancestor.owner:
            turns = True
        if ancestor in moved:
            return ancestor, turns
        turns &= inherits_rotation(ancestor)
    return None, False
