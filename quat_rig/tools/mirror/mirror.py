"""Mirrors objects in any plane, with their data and their animation."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from ...base.checks import single
from ...core import QuatRigError
from ...scene.blender_types import Object, Scene
from ...scene.objects.copies import own_data
from ...scene.objects.flipping import FLIPPABLE, flip_data
from ...scene.objects.planes import PlaneChoice
from ...scene.targets import Target, Targets
from ..declaration import Menu, Switch, Takes, When, shared, tool
from ..job import Job
from ..options import ACTIONS, MAX_DISTANCE, PLANE
from ..report import Report
from .families import Mirroring

DEFAULT_DISTANCE = 1e-4
LEAST_DISTANCE = 1e-5


@tool(
    label="Mirror Objects",
    summary="Mirror the selected objects in any plane, with their animation and no negative scale",
    targets=Takes.OBJECTS,
    menu=(Menu.OBJECTS, 1),
    options={
        **shared("plane", PLANE),
        "copy": Switch("Copy", "Mirror copies, with actions of their own"),
        "geometry": Switch(
            "Geometry", "Flip the data too. Symmetric props, lights and empties do not need it"
        ),
        "animation": Switch("Animation", "Mirror the keys too, and not just the present placement"),
        "max_distance": replace(
            MAX_DISTANCE, soft_min=LEAST_DISTANCE, precision=5, active_if=When("animation", True)
        ),
        "actions": replace(ACTIONS, in_panels=False),
    },
)
def mirror(
    targets: Targets,
    *,
    plane: str = "X",
    plane_object: Object | str | None = None,
    plane_point: ArrayLike = (0.0, 0.0, 0.0),
    plane_normal: ArrayLike = (1.0, 0.0, 0.0),
    copy: bool = False,
    animation: bool = True,
    geometry: bool = True,
    max_distance: float = DEFAULT_DISTANCE,
    actions: str = "ALL",
    scene: Scene | None = None,
) -> Report:
    """Mirror objects in a plane, without a negative scale. In place, their children go along.

    The data is flipped along the local X axis, and its other users do not change. The report's
    `created` names any copies.

    Example:
        quat_rig.mirror(C.selected_objects, plane="CUSTOM", plane_normal=(1, 1, 0), copy=True)
    """
    with Job("mirror", targets, actions, scene=scene, with_bones=False) as job:
        chosen = PlaneChoice.of(plane, plane_object, plane_point, plane_normal, job.scene)
        if any(target.bone for target in job.targets):
            raise QuatRigError("Mirror takes objects: use Object Mode, or Mirror Pose for bones")
        owners = [target.owner for target in job.targets if target.owner != chosen.owner]
        if not owners:
            raise QuatRigError(
                "The plane's own object stays as it is: select what is to be mirrored"
            )
        switches = bool(copy), bool(animation), bool(geometry)
        mirroring = Mirroring(job, chosen, *switches, checked_distance(max_distance))
        mirroring.plan(_families(owners, with_children=not copy))
        if not (results := list(mirroring.results.values())):
            raise job.nothing_to_do()
        mirroring.warn_of_leftovers()
        job.targets, plan = list(map(Target, results)), job.plan()
        job.host.forget_clips()
        flippable = [each for each in results if geometry and each.type in FLIPPABLE]
        plan.writes += [partial(flip_data, each) for each in own_data(flippable, plan.undo)]
        return job.finish(created=tuple(each.name for each in results if copy))


def checked_distance(max_distance: float) -> float:
    """`max_distance` as a float, if it is one that can be met."""
    distance = float(single(max_distance, "max_distance"))
    if distance < 0.999 * LEAST_DISTANCE:
        raise QuatRigError(
            f"max_distance must be at least {LEAST_DISTANCE:g}, but got {distance:g}"
        )
    return distance


def _families(owners: list[Object], with_children: bool) -> list[list[Object]]:
    """Each root, followed by the members below it."""
    below = (child for owner in owners if with_children for child in owner.children_recursive)
    members = dict.fromkeys([*owners, *(each for each in below if each.users_scene)])
    families: dict[Object, list[Object]] = {}
    for member in members:
        root = member
        while root.parent in members:
            root = root.parent
        families.setdefault(root, [root]).extend([member] if member != root else [])
    return list(families.values())
