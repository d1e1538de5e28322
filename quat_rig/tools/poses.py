"""Sets poses, honouring transform locks and auto-keying."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats
from ..fitting.branches import without_jumps
from ..scene.poses.locks import assignments_for
from ..scene.poses.placement import Placement
from ..scene.targets import Assignment, Target
from .job import Job
from .plan import Plan

# A key that is this close to gimbal lock keeps its own split of the angles.
_ON_POLE = 1e-6


def _values_after(placement: Placement, path: Floats) -> Floats:
    """The channel values that a target reaches along `path` `(n, 4)`, whole turns included."""
    mode, start = placement.target.mode, placement.rotation_values
    values = np.vstack([start, mode.principal(path, start, _ON_POLE)])
    return np.asarray(without_jumps(mode, values, np.arange(len(values)) == 0)[-1])


def set_pose(
    job: Job, plan: Plan, target: Target, assignments: list[Assignment], insert_keys: bool | None
) -> None:
    """Plan these `assignments` to `target`, and their keys if those are wanted."""
    plan.assignments += assignments
    plan.pose_keys += job.host.pose_keys(((target, e.name) for e in assignments), insert_keys)
    plan.posed.append(target)


def set_rotation(
    job: Job, placement: Placement, path: Floats, location: Floats | None, insert_keys: bool | None
) -> Plan:
    """The plan to end the turn along `path`, and to go to `location`, as far as the locks allow."""
    target = placement.target
    with job.plan(target.name).attempt() as plan:
        allowed = assignments_for(
            placement, _values_after(placement, path), location, job.animation(target)
        )
        set_pose(job, plan, target, allowed, insert_keys)
    return plan
