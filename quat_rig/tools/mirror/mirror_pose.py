"""Swaps the left and the right of a pose."""

from __future__ import annotations

import numpy as np

from ...core.kernels import IDENTITY, gap
from ...scene.blender_types import Scene
from ...scene.poses.skeletons import swapped_switches
from ...scene.targets import Assignment, Target, Targets, check_local, check_pose
from ..declaration import Menu, tool
from ..job import Job
from ..options import INSERT_KEYS
from ..poses import set_pose
from ..report import Report
from .twins import TWIN_OPTIONS, Twins, find_twins

_AT_REST = 1e-6


@tool(
    label="Mirror Pose",
    summary="Swap the left and the right of the pose, whatever the bones' rolls",
    menu=(Menu.POSES, 5),
    options={**TWIN_OPTIONS, "insert_keys": INSERT_KEYS},
)
def mirror_pose(
    targets: Targets,
    *,
    axis: str = "AUTO",
    direction: str = "AUTO",
    insert_keys: bool | None = None,
    scene: Scene | None = None,
) -> Report:
    """Give each bone the mirror image of its twin's movement away from rest, whatever their rolls.

    Give an armature, or some of its pose bones.

    Returns:
        A `Report` whose `pairs` lists the twins.

    Example:
        print(quat_rig.mirror_pose(C.object))
    """
    job = Job("mirror_pose", targets, scene=scene)
    rigs = find_twins(job, axis, direction, _is_posed)
    for rig in rigs:
        for target, twin in rig.sources.items():
            with job.plan(target.name).attempt() as plan:
                set_pose(job, plan, target, mirrored_pose(job, rig, target), insert_keys)
                plan.assignments += swapped_switches(target, twin)
    return job.finish_plans(pairs=tuple(pair for rig in rigs for pair in rig.pairs))


def mirrored_pose(job: Job, rig: Twins, target: Target) -> list[Assignment]:
    """What gives `target` the image of its twin's present pose. Drivers keep their channels."""
    twin = rig.sources[target]
    check_local(target)
    check_pose(twin)
    changes = []
    for name, (twins_name, mapping) in rig.maps[target].items():
        if job.animation(target).is_driven(target, name):
            job.skip(f"{target.name} ({name})", "a driver controls it")
        else:
            changes.append(
                Assignment(target.holder, name, (mapping(twin.values(twins_name)) + 0.0).tolist())
            )
    return changes


def _is_posed(target: Target) -> bool:
    pose = target.mode.pose(target.values(target.rotation_property))
    moved = np.abs([*target.values("location"), *(target.values("scale") - 1)]).max()
    return bool(max(gap(pose, np.array(IDENTITY)), moved) > _AT_REST)
