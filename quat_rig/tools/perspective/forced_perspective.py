"""Moves objects along their line of sight without changing the picture."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Floats, length
from ...base.errors import UneditableError
from ...core import QuatRigError, location, parallel_projection, perspective
from ...core.kernels import IDENTITY
from ...scene.actions.edits import transaction
from ...scene.objects.cameras import SAME_PLACE, Eye, resolve_eye
from ...scene.objects.planes import Plane
from ...scene.poses.placement import place
from ...scene.targets import Target, Targets, resolve_scene
from ..baking import Channel, Following
from ..declaration import Menu, Takes, tool
from ..frames import optional_range
from ..job import Job
from ..options import INSERT_KEYS, VIEW
from ..pivots import moved_ancestor
from ..report import Report

if TYPE_CHECKING:
    from bpy.types import Object, Scene

# The share of the frame that the location's error may take, and likewise the scale's.
_OF_THE_FRAME = 3e-5
_LOCATION, _SCALE, _LOCATION_SLACK, _SCALE_SLACK = slice(4, 7), slice(7, 10), 10, 11


@tool(
    label="Forced Perspective",
    summary="Slide the selected objects onto a plane and scale them, so the eye sees no change",
    targets=Takes.OBJECTS,
    menu=(Menu.OBJECTS, 4),
    options={**VIEW, "insert_keys": INSERT_KEYS},
)
def forced_perspective(
    targets: Targets,
    *,
    plane: str = "X",
    plane_object: Object | str | None = None,
    plane_point: ArrayLike = (0.0, 0.0, 0.0),
    plane_normal: ArrayLike = (1.0, 0.0, 0.0),
    eye_object: Object | str | None = None,
    frame_start: float | None = None,
    frame_end: float | None = None,
    insert_keys: bool | None = None,
    scene: Scene | None = None,
) -> Report:
    """Slide each object's origin onto a plane, and scale it, so that the eye sees no change.

    Over a range of frames, it keys the location and the scale.

    Example:
        quat_rig.forced_perspective(C.selected_objects, plane="OBJECT", plane_object="Backdrop")
    """
    scene, job = resolve_scene(scene), Job("forced_perspective", targets, with_bones=False)
    eye, frames = resolve_eye(eye_object, scene), optional_range(scene, frame_start, frame_end)
    plane_now = partial(Plane.of, plane, plane_object, plane_point, plane_normal, scene)
    fixed = [Target(each) for each in (eye, plane_now().owner) if each]
    moving = [target for target in job.targets if target not in fixed]
    if not moving or any(target.bone for target in moving):
        raise QuatRigError(
            "Forced Perspective moves objects, other than the eye and the plane's: select some"
        )
    with transaction() as undo:
        following = Following(job, scene, frames, _OF_THE_FRAME, insert_keys, undo)
        for target in sorted(moving, key=lambda each: each.depth):
            if any(target in each.ancestors for each in fixed):
                job.skip(target.name, "the eye or the plane would move with it; clear that parent")
            elif moved_ancestor(target, following.plans)[0] is None:
                channels = [
                    Channel(
                        target, "location", _LOCATION, lambda rows: rows[:, _LOCATION_SLACK].min()
                    ),
                    Channel(target, "scale", _SCALE, lambda rows: rows[:, _SCALE_SLACK].min()),
                ]
                following.add(target, partial(_measure, target, eye, plane_now), channels, fixed)
        return following.finish()


def _measure(target: Target, eye_object: Any, plane_now: Callable[[], Plane]) -> Floats:
    placement, eye, plane = place(target), Eye.of(eye_object), plane_now()
    camera = eye_object.data if eye_object.type == "CAMERA" else None
    if eye.is_parallel:
        eye.check_reaches(plane)
        image = plane.point + parallel_projection(
            plane.normal, eye.forward, placement.origin - plane.point
        )
        growth, frame = 1.0, camera.ortho_scale if camera else 1.0
    else:
        distance = abs(eye.distance_to(plane))
        seen = perspective(placement.origin, eye.position, plane.point, plane.normal)
        if seen[0] <= SAME_PLACE * distance:
            raise UneditableError(f"it is behind the eye, {eye.name}; move it to the plane's side")
        image, growth = location(seen), distance / seen[0]
        frame = length(image - eye.position) * (
            min(camera.sensor_width, camera.sensor_height) / camera.lens if camera else 1.0
        )
    world_from_location = placement.world_from_location
    channels = np.linalg.solve(world_from_location, np.append(image, 1.0))[:3]
    slack = _OF_THE_FRAME * frame / np.linalg.norm(world_from_location[:3, :3], 2)
    # An object in the picture reaches no farther from its origin than the frame is wide.
    scale = growth * target.values("scale")
    return np.array(
        [*IDENTITY, *channels, *scale, slack, _OF_THE_FRAME * max(np.abs(scale).min(), SAME_PLACE)]
    )
