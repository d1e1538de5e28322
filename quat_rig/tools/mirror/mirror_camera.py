"""Makes the camera that sees what a flat mirror shows."""

from __future__ import annotations

from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Floats, unit
from ...base.errors import UneditableError
from ...core import QuatRigError, mirror_orientation, nearest_rotation
from ...scene.actions.edits import transaction
from ...scene.actions.modifiers import has_other_modifiers
from ...scene.objects.copies import SUFFIX, copy_of, new_object
from ...scene.objects.flipping import flip_data
from ...scene.objects.planes import Plane
from ...scene.poses.placement import update_scene
from ...scene.sampling import keyed_frames, may_move
from ...scene.targets import Target, TargetLike, resolve_scene
from .._baking import bake, measured
from ..declaration import Menu, Takes, shared, tool
from ..job import Job
from ..options import PLANE
from ..plans import Plan, finish_plans
from ..report import Report
from .families import Mirroring
from .mirror import DEFAULT_DISTANCE

if TYPE_CHECKING:
    from bpy.types import Object, Scene

# In radians. It keeps the picture within 1e-4 of the frame for lenses up to about 100 mm.
_TOLERANCE = 2e-5


@tool(
    label="Mirror Camera",
    summary="Add a camera that sees what the active camera sees in a mirror, flipped left to right",
    targets=Takes.CAMERA,
    menu=(Menu.OBJECTS, 2),
    options=shared("plane", PLANE),
)
def mirror_camera(
    camera: TargetLike,
    *,
    plane: str = "X",
    plane_object: Object | str | None = None,
    plane_point: ArrayLike = (0.0, 0.0, 0.0),
    plane_normal: ArrayLike = (1.0, 0.0, 0.0),
    scene: Scene | None = None,
) -> Report:
    """Make a camera whose picture, flipped left to right, is what `camera` sees in a mirror.

    It has the source's animation, lens, mirrored shift and focus, and a positive scale. The
    report's `created` names it first.

    Example:
        water = bpy.data.objects[quat_rig.mirror_camera(C.scene.camera, plane="Z").created[0]]
    """
    scene, job = resolve_scene(scene), Job("mirror_camera", camera, "ALL", with_bones=False)
    chosen = Plane.of(plane, plane_object, plane_point, plane_normal, scene)
    source: Any = job.targets[0].owner
    if len(job.targets) > 1 or source.type != "CAMERA":
        raise QuatRigError(
            f"Mirror Camera needs one camera, and {source.name} is not: make one active"
        )
    update_scene()
    mirroring = Mirroring(job, scene, chosen, True, True, True, DEFAULT_DISTANCE)
    with transaction() as undo:
        with job.skipping(source.name):
            data = copy_of(source.data, undo, source.data.name + SUFFIX)
            if _plays_its_keys_alone(source):
                mirroring.add([source], undo)
                made = [mirroring.results[source]]
                made[0].data = data
            else:
                made = [_follower(mirroring, Target(source), data, undo)]
            if focus := data.dof.focus_object:
                bone = focus.pose.bones.get(data.dof.focus_subtarget) if focus.pose else None
                made.append(_follower(mirroring, Target(focus, bone), None, undo))
                data.dof.focus_object = made[1]
        if job.has_skipped:
            raise job.nothing_to_do()
        if data.animation_data and data.animation_data.drivers.find("shift_x"):
            job.warn(data.name, "the driver of its Shift X is not mirrored; negate its expression")
        job.targets = list(map(Target, made))
        tolerance = max(mirroring.tolerance, _TOLERANCE)
        report = finish_plans(
            job, mirroring.plans, job.targets, tolerance, created=tuple(each.name for each in made)
        )
    flip_data(made[0])
    return report


def _plays_its_keys_alone(camera: Any) -> bool:
    """Whether mirroring its own keys is all that it takes."""
    data = camera.animation_data
    return not (
        camera.constraints
        or any(map(may_move, Target(camera).ancestors))
        or (data and (data.drivers or data.use_tweak_mode or has_other_modifiers(camera)))
        or min(camera.scale) <= 0
        or camera.matrix_world.is_negative
    )


def _follower(mirroring: Mirroring, source: Target, data: Any, undo: ExitStack) -> Object:
    """A new object without a parent, keyed to be the image of `source` as Blender evaluates it."""
    plane, scene, job = mirroring.plane, mirroring.scene, mirroring.job

    def measure() -> Floats:
        matrix = np.array(source.owner.matrix_world) @ (
            np.array(source.holder.matrix) if source.bone else np.eye(4)
        )
        _, up, back, origin = matrix[:3].T
        pose = np.array([1.0, 0.0, 0.0, 0.0])
        if data is not None:
            if not np.cross(up, back).any():
                raise UneditableError("it is scaled to zero on some frame; give it some size")
            axes = unit(np.stack([np.cross(up, back), up, back]))
            pose = mirror_orientation(plane.normal, nearest_rotation(axes.T))
        return np.concatenate([pose, (plane.mirror @ np.append(origin, 1.0))[:3]])

    keyed = keyed_frames([source, *source.ancestors], job.finder)
    distance = DEFAULT_DISTANCE / 2
    recording = measured(scene, measure, keyed, _TOLERANCE, distance)
    follower = new_object(source.holder.name + SUFFIX, data, source.owner, scene, undo)
    mirroring.plans.append(Plan(job, scene))
    bake(mirroring.plans[-1], Target(follower), recording, keyed, _TOLERANCE, distance, undo)
    return follower
