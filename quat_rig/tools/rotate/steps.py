"""Applies steps to poses or to whole animations: the work of Rotate and Apply Stack."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...base.arrays import Floats
from ...motion.turns import Step, Turn
from ...scene.poses.placement import Placement, update_scene
from ..job import Job
from ..pivots import Pivot, moved_ancestor, placements_of
from ..poses import Posing, values_after
from ..report import Report
from ._turning_keys import KeyTurning

if TYPE_CHECKING:
    from bpy.types import Scene


@dataclass(frozen=True)
class Turning:
    """What to apply, and how."""

    steps: list[Step]
    repeat: int
    pivot: Pivot
    apply_to: str
    tolerance: float
    insert_keys: bool | None
    scene: Scene

    def run(self, job: Job) -> Report:
        """Turn the targets of `job`."""
        update_scene()
        placements = placements_of(job, job.targets)
        point = self.pivot.point(placements, self.scene)
        posing = Posing(job, self.scene, self.insert_keys)
        keying = KeyTurning(job, self.scene, self.tolerance)
        for placement in placements:
            moved = posing.changes if self.apply_to == "POSE" else keying.turned
            parent, turns_with_it = moved_ancestor(placement.target, moved)
            if turns_with_it:
                continue
            turn = Turn.of(self.steps, self.repeat, placement.into_pose)
            moves = placement.can_move and parent is None
            if self.apply_to == "KEYS":
                keying.add(placement, turn, point, moves)
            else:
                _pose(posing, placement, turn, point if moves else None)
        return posing.finish() if self.apply_to == "POSE" else keying.finish()


def _pose(posing: Posing, placement: Placement, turn: Turn, pivot: Floats | None) -> None:
    count = int(turn.angle / placement.target.mode.stride) + 1
    path = turn.applied(placement.pose, np.linspace(0.0, 1.0, count + 1)[1:])
    location = None
    if pivot is not None:
        matrix, offset = placement.location_map(placement.world_turn(path[-1]), pivot)
        location = matrix @ placement.location + offset
    posing.add(placement, values_after(placement, path), location)
