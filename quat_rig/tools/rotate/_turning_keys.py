"""Turns whole animations."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import UneditableError
from ...core.kernels import from_rotation_vector
from ...motion.channel_maps import ChannelMap
from ...motion.turns import Turn
from ...scene.poses.placement import Placement
from ...scene.targets import Target
from ..job import Job
from ..plans import Plan, finish_plans, fit_plans
from ..report import Report

if TYPE_CHECKING:
    from bpy.types import Scene


@dataclass
class KeyTurning:
    """The animations that one run of a tool is to turn."""

    job: Job
    scene: Scene
    tolerance: float
    turned: dict[Target, Plan] = field(default_factory=dict)
    _claimed: dict[Any, Target] = field(default_factory=dict)

    def add(self, placement: Placement, turn: Turn, pivot: Floats | None, moves: bool) -> None:
        """Plan to turn one target about `pivot`, or about where it is now."""
        target, plan = placement.target, Plan(self.job, self.scene)
        if pivot is not None and turn.inner.any():
            # Together with a point, the local axis makes one line to turn everything about.
            turn = turn.about_fixed_axis(placement.pose)
        sides = from_rotation_vector(turn.outer), from_rotation_vector(turn.inner)
        maps = {target.rotation_property: ChannelMap.of_rotation(target.mode, target.mode, *sides)}
        if moves and turn.outer.any():
            world_turn = placement.world_turn(Turn(turn.outer, np.zeros(3)).applied(placement.pose))
            centre = placement.origin if pivot is None else pivot
            maps["location"] = ChannelMap.of_vector(*placement.location_map(world_turn, centre))
        with self.job.skipping(target.name):
            for name, mapping in maps.items():
                plan.check_not_in_strips(target, name)
                for track in plan.map_property(target, name, mapping, self.job.clips(target)):
                    first = self._claimed.setdefault((track.clip.identity, track.data_path), target)
                    if first != target:
                        raise UneditableError(
                            f"it shares its keys with {first.name}, and so turns as that does"
                        )
            self.turned[target] = plan

    def finish(self) -> Report:
        """Fit what could not be mapped exactly, and write it all."""
        fit_plans(self.turned.values(), self.tolerance)
        for target, plan in list(self.turned.items()):
            if plan.failure:
                self.job.skip(target.name, self.turned.pop(target).failure)
        if not self.turned:
            raise self.job.nothing_to_do()
        return finish_plans(self.job, list(self.turned.values()), self.turned, self.tolerance)
