"""Moves a camera and zooms it, so that one plane keeps its size in the picture."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...base.arrays import Floats, dot
from ...base.checks import single
from ...base.errors import UneditableError
from ...core import QuatRigError
from ...core.kernels import IDENTITY
from ...motion.geodesics import TIMINGS
from ...scene.actions.edits import transaction
from ...scene.actions.tracks import check_in_range
from ...scene.objects.cameras import Eye, resolve_camera, rounding_at
from ...scene.objects.copies import own_camera_data
from ...scene.poses.placement import place
from ...scene.targets import DataTarget, Target, TargetLike, resolve_object, resolve_scene
from ..baking import Channel, Following
from ..declaration import Menu, Number, ObjectName, Takes, tool
from ..frames import frame_range
from ..job import Job
from ..options import FRAMES, TIMING
from ..report import Report

if TYPE_CHECKING:
    from bpy.types import Object, Scene

# The lens and the distance may each be off by this share, well inside 0.1% together.
_TOLERANCE = 3e-4
_LENS, _DEPTH, _LOCATION, _LOCATION_SLACK = 4, 5, slice(6, 9), 9
_LONGEST_LENS = 100_000


@tool(
    label="Dolly Zoom",
    summary="Key a zoom, and the camera move that keeps a target's size in the picture",
    targets=Takes.CAMERA,
    menu=(Menu.OBJECTS, 6),
    options={
        "target_object": ObjectName("Target", "What is to keep its size in the picture"),
        "lens": Number(
            "Lens",
            "The focal length on the last frame, in mm",
            subtype="DISTANCE_CAMERA",
            soft_min=1.0,
        ),
        "timing": replace(TIMING, help="How the zoom is paced"),
        **FRAMES,
    },
)
def dolly_zoom(
    camera: TargetLike,
    target_object: Object | str,
    *,
    lens: float = 100.0,
    frame_start: float | None = None,
    frame_end: float | None = None,
    timing: str = "LINEAR",
    scene: Scene | None = None,
) -> Report:
    """Key a zoom to `lens` millimetres, and the move along the view that keeps a target's size.

    The focus distance follows.

    Example:
        quat_rig.dolly_zoom(C.scene.camera, "Hero", lens=24, frame_start=1, frame_end=48)
    """
    scene, owner, last_lens = (
        resolve_scene(scene),
        resolve_camera(camera),
        float(single(lens, "lens")),
    )
    if last_lens > _LONGEST_LENS:
        raise QuatRigError(f"lens must be at most {_LONGEST_LENS:,} mm, but got {last_lens:g}")
    start, end = frames = frame_range(scene, frame_start, frame_end)
    subject, target = resolve_object(target_object, "target_object"), Target(owner)
    if target in (Target(subject), *Target(subject).ancestors):
        raise QuatRigError(f"{subject.name} moves with the camera: pick another target_object")
    first: dict[str, float] = {}

    def measure() -> Floats:
        check_in_range(owner.data, "lens", last_lens)
        eye, placement, point = Eye.of(owner), place(target), Eye.of(subject).position
        depth = float(dot(point - eye.position, eye.forward))
        if not first and depth <= rounding_at(point):
            raise UneditableError(
                f"{subject.name} is at the camera's place or behind it; point the camera at it"
            )
        first_lens, first_depth = (
            first.setdefault("lens", owner.data.lens),
            first.setdefault("depth", depth),
        )
        share = (scene.frame_current + scene.frame_subframe - start) / (end - start)
        now = first_lens + TIMINGS[timing].progress(np.array(share)) * (last_lens - first_lens)
        wanted = first_depth * now / first_lens
        linear = placement.world_from_location[:3, :3]
        channels = placement.location + np.linalg.solve(linear, (depth - wanted) * eye.forward)
        return np.array(
            [*IDENTITY, now, wanted, *channels, _TOLERANCE * wanted / np.linalg.norm(linear, 2)]
        )

    job = Job("dolly_zoom", owner)
    with transaction() as undo:
        own_camera_data(owner, undo)
        data, following = (
            DataTarget(owner.data),
            Following(job, scene, frames, _TOLERANCE, None, undo),
        )
        channels = [
            Channel(target, "location", _LOCATION, lambda rows: rows[:, _LOCATION_SLACK].min()),
            Channel(
                data,
                "lens",
                slice(_LENS, _LENS + 1),
                lambda rows: _TOLERANCE * rows[:, _LENS].min(),
            ),
            Channel(
                data,
                "dof.focus_distance",
                slice(_DEPTH, _DEPTH + 1),
                lambda rows: _TOLERANCE * rows[:, _DEPTH].min(),
            ),
        ]
        following.add(target, measure, channels, [Target(subject)])
        return following.finish()
