"""Swaps the left and the right of a pose."""

from __future__ import annotations

import numpy as np

from ...core.kernels import IDENTITY, gap
from ...scene.blender_types import Scene
from ...scene.targets import Assignment, Target, Targets, check_local, check_pose
from ..declaration import Menu, tool
from ..job import Job
from ..options import BONES, INSERT_KEYS
from ..report import Report
from .twin_maps import BoneMaps, twin_maps
from .twin_switches import switch_values, twin_switches
from .twins import TWIN_OPTIONS, Twins, find_twins, report_asymmetry

# Float32 channels that differ by no more than this are the same.
_SAME = 1e-6


@tool(
    label="Mirror Pose",
    summary="Swap the left and the right of the pose, whatever the bones' rolls",
    menu=(Menu.POSES, 5),
    options={
        **TWIN_OPTIONS,
        "insert_keys": INSERT_KEYS,
        **BONES,
    },
)
def mirror_pose(
    targets: Targets,
    *,
    axis: str = "AUTO",
    direction: str = "AUTO",
    insert_keys: bool | None = None,
    bones: str = "ALL",
    scene: Scene | None = None,
    from_rest: bool = True,
) -> Report:
    """Give each bone the mirror image of its twin's movement away from rest, whatever their rolls.

    Give an armature, or some of its pose bones. Switches such as IK and FK change sides too. Keys
    are inserted only for what changes.

    Returns:
        A `Report` whose `pairs` lists the twins.

    Example:
        print(quat_rig.mirror_pose(C.object))
    """
    job = Job("mirror_pose", targets, scene=scene, bones=bones)
    rigs = find_twins(job, axis, direction, from_rest, _is_posed)
    for rig in rigs:
        maps, changed = twin_maps(job, rig, posed_bones(rig)), job.plan()
        properties = list[tuple[Target, str]]()
        for target in rig.sources:
            with job.plan(target.name).attempt() as plan:
                values = mirrored_pose(job, rig, target, maps.get(target, {}))
                plan.assignments += [each for each in values if _changes(target, each)]
                properties += [(target, each.name) for each in plan.assignments]
                plan.posed += [target] if plan.assignments else []
        switches = switch_values(job, twin_switches(job, rig))
        changed.assignments += switches.values()
        changed.pose_keys += job.host.pose_keys([*properties, *switches], insert_keys)
    pairs = tuple(pair for rig in rigs for pair in rig.pairs)
    return job.finish_plans(pairs=pairs, detail=report_asymmetry(job, rigs))


def posed_bones(rig: Twins) -> list[Target]:
    """Those whose present pose may change, which on a control rig are few."""
    return [
        bone
        for bone, twin in rig.sources.items()
        if not (rig.from_rest and bone.is_at_rest and twin.is_at_rest)
    ]


def mirrored_pose(job: Job, rig: Twins, target: Target, maps: BoneMaps) -> list[Assignment]:
    """What gives `target` the image of its twin's present pose. Drivers keep their channels."""
    twin = rig.sources[target]
    check_local(target)
    if maps:
        check_pose(twin)
    changes = []
    for name, (twins_name, mapping) in maps.items():
        if not job.animation(target).is_driven(target, name):
            changes.append(target.assignment(name, mapping(twin.values(twins_name))))
        elif not is_mechanism(job, (target, name), (twin, twins_name)):
            job.skip(f"{target.name} ({name})", "a driver controls it")
    return changes


def is_mechanism(job: Job, *properties: tuple[Target, str]) -> bool:
    """Whether these are driven, on hidden bones. They then follow the controls by themselves."""
    return all(job.animation(b).is_driven(b, name) and b.is_hidden for b, name in properties)


def _changes(target: Target, assignment: Assignment) -> bool:
    old = target.values(assignment.name)
    return not (np.abs(assignment.value - old) <= _SAME * np.maximum(np.abs(old), 1)).all()


def _is_posed(target: Target) -> bool:
    pose = target.mode.pose(target.values(target.rotation_property))
    moved = np.abs([*target.values("location"), *(target.values("scale") - 1)]).max()
    return bool(max(gap(pose, np.array(IDENTITY)), moved) > _SAME)
