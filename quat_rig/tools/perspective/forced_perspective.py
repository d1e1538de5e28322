"""Moves objects along their line of sight without changing the picture."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Floats, length
from ...base.tolerance import Tolerance
from ...core import QuatRigError, location, parallel_projection, perspective
from ...scene.blender_types import Object, Scene
from ...scene.evaluation import SceneSamples
from ...scene.objects.cameras import SAME_PLACE, Eye, resolve_eye
from ...scene.objects.planes import PlaneChoice
from ...scene.poses.placement import place
from ...scene.targets import DataTarget, Target, Targets
from ..declaration import Menu, Takes, tool
from ..frames import optional_range
from ..job import Job
from ..options import INSERT_KEYS, VIEW
from ..pivots import hierarchy_of
from ..probes import Check, Measure, Measured, Recorded, finish_checked, key_probe, record_targets
from ..report import Report

# The share of the frame that the location's error may take, and likewise the scale's.
_OF_THE_FRAME = 3e-5
# What is recorded only to be checked on the same frames needs no finer samples.
_COARSE = 1e12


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
            optional_range(job.host, frame_start, frame_end),
        )
        chosen = PlaneChoice.of(plane, plane_object, plane_point, plane_normal, job.scene)
        fixed, measures = [Target(eye), *chosen.targets], dict[Target, Measure]()
        moving = [target for target in job.targets if target not in fixed]
        if not moving or any(target.bone for target in moving):
            raise QuatRigError(
                "Forced Perspective moves objects, other than the eye and the plane's: select some"
            )
        hierarchy = hierarchy_of(job, moving + fixed)
        for target in sorted(moving, key=hierarchy.depth):
            if any(hierarchy.inherited(each, [target]).turns for each in fixed):
                job.skip(target.name, "the eye or the plane would move with it; clear that parent")
            else:
                measures[target] = partial(_measure, target, eye, chosen)
        probes, moved = record_targets(job, measures, fixed, frames), dict[Target, Check]()
        for target, probe in probes.items():
            if hierarchy.inherited(target, moved).travel >= 1:
                job.plans.remove(probe.plan)
            elif not probe.plan.failure:
                check = partial(_check, probe.recorded.pop())
                key_probe(job, probe, insert_keys)
                moved |= {} if probe.plan.failure else {target: check}
        return finish_checked(job, moved, probes, fixed)


def _measure(
    target: Target, eye_object: Any, chosen: PlaneChoice, samples: SceneSamples
) -> list[Measured]:
    """Its location and scale, and last the columns of the world matrix that those should give."""
    placement = place(target, samples, constrained=True)
    eye, plane, growth = Eye.of(eye_object, samples), chosen.at(samples), np.ones(1)
    camera = DataTarget(eye_object.data) if eye_object.type == "CAMERA" else None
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
        image, growth = location(seen), np.asarray(distance / seen[..., 0])[..., None]
        frame = length(image - eye.position)
        if camera:
            sensor = min(eye_object.data.sensor_width, eye_object.data.sensor_height)
            frame = frame * sensor / samples.read(camera, "lens")
    scale, allowed = growth * samples.read(target, "scale"), _OF_THE_FRAME * frame.min()
    # An object in the picture reaches no farther from its origin than the frame is wide.
    of_the_scale = Tolerance(_OF_THE_FRAME, "RATIO", max(np.abs(scale).min(), SAME_PLACE))
    axes = np.moveaxis(samples.world_matrix(target)[..., :3, :3], -1, 0)
    columns = np.broadcast_arrays(*(growth * each for each in axes), image)
    return [
        Measured(target, "location", placement.location_at(image), placement.within(allowed)),
        Measured(target, "scale", scale, of_the_scale),
        Measured(
            target, "matrix", np.concatenate(columns, -1), Tolerance(allowed, "DISTANCE", _COARSE)
        ),
    ]


def _check(matrix: Recorded, samples: SceneSamples) -> list[tuple[Floats, Tolerance]]:
    """How far its origin and its axes are from those that were recorded."""
    wanted = matrix.recording.at(samples.frames).reshape(*samples.frames.shape, 4, 3)
    misses = length(samples.world_matrix(matrix.target)[..., :3, :].swapaxes(-1, -2) - wanted)
    size = np.maximum(length(wanted[..., :3, :]).max(axis=-1), SAME_PLACE)
    return [
        (misses[..., 3], matrix.tolerance),
        (misses[..., :3].max(axis=-1) / size, Tolerance(_OF_THE_FRAME, "RATIO")),
    ]
