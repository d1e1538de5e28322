"""Moves a character's travel and heading between its hips and its root."""

from __future__ import annotations

from ...base.checks import not_negative
from ...base.errors import QuatRigError
from ...base.tolerance import (
    DEFAULT_MAX_DISTANCE,
    DEFAULT_TOLERANCE,
    checked_bound,
    checked_tolerance,
)
from ...scene.blender_types import Scene
from ...scene.targets import Target, Targets
from ..declaration import BoneName, Choice, Item, Menu, Number, Switch, When, tool
from ..job import Job
from ..judging.intent import Keeps
from ..options import MAX_DISTANCE, TOLERANCE
from ..report import Report
from .rooting import Rooting


@tool(
    label="Root Motion",
    summary="Move the hips' travel and heading to a root, take them out, or put them back",
    menu=(Menu.ACTIONS, 4),
    options={
        "mode": Choice(
            "Mode",
            "Where the travel is to go",
            (
                Item(0, "EXTRACT", "Extract", "To the root. Every bone stays where it was"),
                Item(1, "IN_PLACE", "In Place", "Nowhere: the character stays on the spot"),
                Item(2, "MERGE", "Merge", "From the root back to the hips"),
            ),
        ),
        "root_bone": BoneName(
            "Root Bone", "The bone that is the root. Without one, the object", ""
        ),
        "heading": Switch("Heading", "Take the turn about the vertical too"),
        "width": Number(
            "Width",
            "Over about how many frames to smooth the heading",
            active_if=When("mode", "EXTRACT", "IN_PLACE"),
            soft_min=0.0,
            soft_max=200.0,
            step=100,
            precision=1,
        ),
        "tolerance": TOLERANCE,
        "max_distance": MAX_DISTANCE,
    },
)
def root_motion(
    targets: Targets,
    *,
    mode: str = "EXTRACT",
    root_bone: str = "",
    heading: bool = True,
    width: float = 12.0,
    tolerance: float = DEFAULT_TOLERANCE,
    max_distance: float = DEFAULT_MAX_DISTANCE,
    scene: Scene | None = None,
) -> Report:
    """Move travel over the ground, and heading, between hips and root, in the active action.

    Give the hips, or one armature, whose hips are then its topmost keyed bone that moves.
    Controls that follow the root, such as IK feet, are keyed to stay with the hips.

    Example:
        quat_rig.root_motion(C.scene.objects["walk"], heading=False)
    """
    angle, frames = checked_tolerance(tolerance), not_negative(width, "width")
    distance = checked_bound(max_distance, "max_distance")
    with Job("root_motion", targets, scene=scene, with_bones=False) as job:
        given, root = _chosen(job.targets, root_bone)
        job.targets, job.intent.made_up_for = [root.object], {root, root.object}
        job.intend(Keeps.NOTHING if mode == "IN_PLACE" else Keeps.MOTION, angle, distance)
        with job.plan(root.owner.name).attempt() as plan:
            rooting = Rooting(job, plan, root, mode, bool(heading), angle, distance)
            rooting.plan_keys(given, frames)
        if not job.fit():
            raise job.nothing_to_do()
        return job.finish(detail=rooting.detail)


def _chosen(targets: list[Target], root_bone: str) -> tuple[Target | None, Target]:
    """The hips, if a bone other than the root was given, and the root."""
    armatures = [each for each in targets if each.bones]
    if len(armatures) != 1:
        raise QuatRigError(
            f"Root Motion takes one armature or its hips, but got {len(armatures)}: make one active"
        )
    owner = armatures[0].object
    if not (root := owner.bone_named(root_bone) if root_bone else owner):
        raise QuatRigError(
            f"{owner.name} has no bone named {root_bone!r}: pick one, or none for the object"
        )
    is_hips = armatures[0].bone is not None and armatures[0] != root
    return armatures[0] if is_hips else None, root
