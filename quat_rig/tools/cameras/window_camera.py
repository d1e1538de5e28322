"""Makes a camera's frame fit a rectangle, from wherever the camera is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.rectangles import rectangle_of
from ...base.arrays import Floats, dot, length, unit
from ...base.errors import UneditableError
from ...core import from_matrix
from ...core.kernels import relative
from ...motion.aiming import UP
from ...scene.actions.edits import transaction
from ...scene.actions.tracks import check_in_range
from ...scene.objects.cameras import Eye, pixel_size, resolution, resolve_camera, sensor_fit
from ...scene.objects.copies import own_camera_data
from ...scene.objects.meshes import world_points
from ...scene.objects.planes import Plane
from ...scene.poses.placement import place
from ...scene.targets import (
    Assignment,
    DataTarget,
    Target,
    TargetLike,
    resolve_object,
    resolve_scene,
)
from ..baking import Channel, Following
from ..declaration import Menu, ObjectName, Switch, Takes, tool
from ..frames import optional_range
from ..job import Job
from ..options import INSERT_KEYS, OPTIONAL_FRAMES
from ..report import Report

if TYPE_CHECKING:
    from bpy.types import Object, Scene

# For the rotation in radians, the lens as a share, and each shift in frames.
_TOLERANCE = 2e-5
# A window whose normal has more than this of the vertical lies flat, and has no upper edge.
_LYING = 0.95
_SAME_SHAPE = 1e-3
_LEAST_PIXELS = 4


@tool(
    label="Window Camera",
    summary="Make the camera's frame fit a rectangle exactly, without moving the camera",
    targets=Takes.CAMERA,
    menu=(Menu.OBJECTS, 5),
    options={
        "window_object": ObjectName("Window", "The flat, rectangular mesh to frame"),
        "set_resolution": Switch(
            "Set Resolution", "Give the render the window's shape, keeping its longer side"
        ),
        **OPTIONAL_FRAMES,
        "insert_keys": INSERT_KEYS,
    },
)
def window_camera(
    camera: TargetLike,
    window_object: Object | str,
    *,
    set_resolution: bool = False,
    frame_start: float | None = None,
    frame_end: float | None = None,
    insert_keys: bool | None = None,
    scene: Scene | None = None,
) -> Report:
    """Turn a camera, and set its lens and shift, so that its frame is a rectangle in the scene.

    The camera stays where it is. A rectangle of another shape is fitted inside the frame.

    Example:
        quat_rig.window_camera(C.scene.camera, "LED Wall", set_resolution=True)
    """
    scene, owner = resolve_scene(scene), resolve_camera(camera)
    window = _Window(
        owner, resolve_object(window_object, "window_object"), scene, bool(set_resolution)
    )
    job, target = Job("window_camera", owner), Target(owner)
    with transaction() as undo:
        following = Following(
            job, scene, optional_range(scene, frame_start, frame_end), _TOLERANCE, insert_keys, undo
        )
        own_camera_data(owner, undo)
        lens = DataTarget(owner.data)
        channels = [
            Channel.rotation(target),
            Channel(lens, "lens", slice(4, 5), lambda rows: _TOLERANCE * rows[:, 4].min()),
            Channel(lens, "shift_x", slice(5, 6), lambda rows: _TOLERANCE),
            Channel(lens, "shift_y", slice(6, 7), lambda rows: _TOLERANCE),
        ]
        following.add(target, window.measure, channels, [Target(window.owner)])
        if window.misfit:
            job.warn(window.owner.name, window.misfit)
        sizes = (
            zip(("resolution_x", "resolution_y"), window.pixels.tolist(), strict=True)
            if set_resolution and following.plans
            else ()
        )
        return following.finish(
            *(Assignment(scene.render, name, int(size)) for name, size in sizes)
        )


@dataclass
class _Window:
    """The first frame that is measured settles which way is up, and the resolution."""

    camera: Any
    owner: Any
    scene: Scene
    sets_resolution: bool
    own_up: Floats | None = None
    misfit: str = ""

    def __post_init__(self) -> None:
        self.pixels = resolution(self.scene)

    def measure(self) -> Floats:
        """The camera's rotation, lens and two shifts."""
        rectangle, eye = rectangle_of(world_points(self.owner)), Eye.of(self.camera)
        if rectangle is None:
            raise UneditableError(f"{self.owner.name} is not a flat rectangle; use a plane")
        if min(self.camera.scale) <= 0 or self.camera.matrix_world.is_negative:
            raise UneditableError("its scale is not positive, which would flip the picture")
        normal = unit(np.cross(*rectangle.sides))
        signed = eye.distance_to(Plane(rectangle.centre, normal))
        back, is_first = -np.sign(signed) * normal, self.own_up is None
        sides = np.vstack([rectangle.sides, -rectangle.sides])
        upper = int((unit(sides) @ self._up(back)).argmax())
        up, size = unit(sides[upper]), length(sides[[upper - 1, upper]])
        axes = np.stack([np.cross(up, back), up, back], axis=1)
        self.own_up = (
            np.linalg.pinv(np.array(self.owner.matrix_world)[:3, :3]) @ up
            if is_first
            else self.own_up
        )

        if is_first and self.sets_resolution:
            shape = size / pixel_size(self.scene)
            self.pixels = np.maximum(
                np.rint(shape / shape.max() * self.pixels.max()), _LEAST_PIXELS
            )
        picture = self.pixels * pixel_size(self.scene)
        if (
            not self.sets_resolution
            and np.ptp(size / picture) > _SAME_SHAPE * (size / picture).max()
        ):
            self.misfit = (
                f"its shape, {size[0] / size[1]:.4g} to 1, is not the render's, "
                f"{picture[0] / picture[1]:.4g} to 1, so it is fitted inside; "
                "Set Resolution matches them"
            )
        sensor, side = sensor_fit(self.camera.data, picture)
        span = (size / picture).max() * picture[side]
        values = [
            sensor * abs(signed) / span,
            *((rectangle.centre - eye.position) @ axes[:, :2] / span),
        ]
        for name, value in zip(("lens", "shift_x", "shift_y"), values, strict=True):
            check_in_range(self.camera.data, name, value)
        pose = relative(place(Target(self.camera)).world_from_rotation, from_matrix(axes))
        return np.array([*pose, *values])

    def _up(self, back: Floats) -> Floats:
        world_from_window = np.array(self.owner.matrix_world)[:3, :3]
        if self.own_up is not None:
            return np.asarray(world_from_window @ self.own_up)
        return UP if abs(dot(back, UP)) < _LYING else np.asarray(world_from_window[:, 1])
