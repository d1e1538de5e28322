"""Moves objects along their line of sight without changing the picture."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import length
from ...base.tolerance import Tolerance
from ...core import QuatRigError, location, parallel_projection, perspective
from ...scene.blender_types import Object, Scene
from ...scene.evaluation import SceneSamples
from ...scene.objects.cameras import SAME_PLACE, Eye, resolve_eye
from ...scene.objects.planes import PlaneChoice
from ...scene.poses.placement import place
from ...scene.targets import DataTarget, Target, Targets
from ..baking import Measure, Measured, key_probe, record_targets
from ..declaration import Menu, Takes, tool
from ..frames import optional_range
from ..job import Job
from ..options import INSERT_KEYS, VIEW
from ..pivots import moved_ancestor
from ..report import Report

# The share of the frame that the location's error may take, and likewise the scale's.
_OF_THE_FRAME = 3e-5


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
    with Job("forced_perspective", targets, scene=scene, with_bones=False) as job:
        eye, frames = (
            resolve_eye(eye_object, job.scene),
            optional_range(job.scene, frame_start, frame_end),
        )
        chosen = PlaneChoice.of(plane, plane_object, plane_point, plane_normal, job.scene)
        fixed, measures = [Target(eye), *chosen.targets], dict[Target, Measure]()
        moving = [target for target in job.targets if target not in fixed]
        if not moving or any(target.bone for target in moving):
            raise QuatRigError(
                "Forced Perspective moves objects, other than the eye and the plane's: select some"
            )
        for target in sorted(moving, key=lambda each: each.depth):
            if any(target in each.ancestors for each in fixed):
                job.skip(target.name, "the eye or the plane would move with it; clear that parent")
            else:
                measures[target] = partial(_measure, target, eye, chosen)
        moved: set[Target] = set()
        for target, probe in record_targets(job, measures, fixed, frames).items():
            if moved_ancestor(target, moved)[0]:
                job.plans.remove(probe.plan)
            else:
                key_probe(job, probe, insert_keys)
                moved |= set() if probe.plan.failure else {target}
        return job.finish_plans()


def _measure(
    target: Target, eye_object: Any, chosen: PlaneChoice, samples: SceneSamples
) -> list[Measured]:
    placement, eye, plane = place(target, samples), Eye.of(eye_object, samples), chosen.at(samples)
    camera = DataTarget(eye_object.data) if eye_object.type == "CAMERA" else None
    scale = samples.read(target, "scale")
    if eye.is_parallel:
        eye.check_reaches(plane)
        image = plane.point + parallel_projection(
            plane.normal, eye.forward, placement.origin - plane.point
        )
        frame = samples.read(camera, "ortho_scale") if camera else np.ones(())
    else:
        distance = np.abs(eye.distance_to(plane))
        seen = perspective(placement.origin, eye.position, plane.point, plane.normal)
        samples.refuse(
            seen[..., 0] <= SAME_PLACE * distance,
            f"it is behind the eye, {eye.name}; move it to the plane's side",
        )
        image, scale = location(seen), scale * np.asarray(distance / seen[..., 0])[..., None]
        frame = length(image - eye.position)
        if camera:
            sensor = min(eye_object.data.sensor_width, eye_object.data.sensor_height)
            frame = frame * sensor / samples.read(camera, "lens")
    # An object in the picture reaches no farther from its origin than the frame is wide.
    of_the_scale = Tolerance(_OF_THE_FRAME, "RATIO", max(np.abs(scale).min(), SAME_PLACE))
    return [
        Measured(
            target,
            "location",
            placement.location_at(image),
            placement.within(_OF_THE_FRAME * frame.min()),
        ),
        Measured(target, "scale", scale, of_the_scale),
    ]
