"""Slerps orientations towards another's."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Floats
from ...base.checks import single
from ...core import QuatRigError, power, slerp
from ...core.kernels import IDENTITY, align, conjugate, product, relative
from ...scene.blender_types import Scene
from ...scene.targets import Target, TargetLike, Targets
from ..declaration import Menu, Number, ObjectName, tool
from ..job import Job
from ..options import INSERT_KEYS
from ..pivots import Placed
from ..poses import set_rotation
from ..report import Report


@tool(
    label="Blend Orientation",
    summary="Slerp the orientation of the selection towards that of the active object or bone",
    menu=(Menu.POSES, 3),
    options={
        "towards": ObjectName(
            "Towards",
            "One object or pose bone. On the command line, a bone is ARMATURE/BONE",
            in_operator=False,
        ),
        "factor": Number(
            "Factor",
            "How far to turn: 0 changes nothing, and 1 is all the way",
            subtype="FACTOR",
            soft_min=0.0,
            soft_max=1.0,
        ),
        "insert_keys": INSERT_KEYS,
    },
)
def blend(
    targets: Targets,
    towards: TargetLike,
    *,
    factor: float = 0.5,
    insert_keys: bool | None = None,
    scene: Scene | None = None,
) -> Report:
    """Slerp each target's orientation in the world, the short way, towards that of `towards`.

    Factors beyond 0 and 1 go on along the arc. If the parent of `towards` turns, `towards` is
    turned back.

    Example:
        quat_rig.blend(C.selected_objects, C.active_object, factor=0.25)
    """
    share, job = single(factor, "factor"), Job("blend", targets, scene=scene, with_bones=False)
    goals = job.host.targets(towards)
    others = [target for target in job.targets if target != goals[0]]
    if len(goals) > 1 or not others:
        raise QuatRigError(
            "Blend needs one target to turn towards, the active one, and another to turn"
        )
    placed = Placed(job, others + goals)
    placements = {each.target: each for each in placed.placements}
    if goals[0] not in placements:
        raise job.nothing_to_do()
    world_turns: dict[Target, Floats] = {}
    for target, placement in placements.items():
        inherited, axes = placed.inherited(target, world_turns), placement.world_from_rotation
        for parent, part in inherited.turns.items():
            axes = product(power(align(world_turns[parent], np.array(IDENTITY)), part), axes)
        if target == goals[0] and not inherited.turn:
            continue
        wanted = slerp(placement.orientation, placements[goals[0]].orientation, share)
        plan = set_rotation(job, placement, relative(axes, wanted)[None], None, insert_keys)
        if not plan.failure:
            # Locks may have kept it from getting all the way, which its children must allow for.
            reached = target.mode.pose(np.array(plan.assignments[0].value))
            world_turns[target] = product(product(axes, reached), conjugate(placement.orientation))
    return job.finish_plans()
