"""Keys objects, cameras and bones to look at a target."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...base.arrays import Floats, length, lerp, unit
from ...base.errors import UneditableError
from ...base.tolerance import DEFAULT_TOLERANCE, checked_tolerance
from ...core import QuatRigError
from ...core.kernels import relative
from ...motion.aiming import UP, carried_along, levelled
from ...motion.recording import Recording
from ...scene.actions.edits import transaction
from ...scene.objects.cameras import Eye, rounding_at
from ...scene.poses.placement import place
from ...scene.targets import Target, Targets, resolve_object, resolve_scene
from ..baking import Channel, Following
from ..declaration import Choice, Item, Menu, ObjectName, Takes, tool
from ..frames import frame_range
from ..job import Job
from ..options import FRAMES, TOLERANCE
from ..pivots import moved_ancestor
from ..report import Report

if TYPE_CHECKING:
    from bpy.types import Object, Scene


# Within this sine of the vertical, keeping the horizon makes the picture whirl.
_NEAR_POLE = np.sin(np.radians(5.0))
_STEPS_A_SAMPLE = 4


@tool(
    label="Aim at Target",
    summary="Key the selection, or else the camera, to look at a target",
    targets=Takes.SELECTION_OR_CAMERA,
    menu=(Menu.POSES, 6),
    options={
        "target_object": ObjectName("Target", "What to look at"),
        "roll": Choice(
            "Roll",
            "How to roll about the line of sight",
            (
                Item(0, "MINIMAL", "Minimal", "As little as possible, so it never whirls overhead"),
                Item(1, "LEVEL", "Level", "Keep the horizon level"),
            ),
        ),
        "forward": Choice(
            "Forward",
            "The axis that looks",
            (
                Item(0, "AUTO", "Auto", "-Z as for a camera, or Y for a bone"),
                Item(1, "X", "X", "Its own X"),
                Item(2, "Y", "Y", "Its own Y"),
                Item(3, "Z", "Z", "Its own Z"),
                Item(4, "NEGATIVE_X", "-X", "Its own -X"),
                Item(5, "NEGATIVE_Y", "-Y", "Its own -Y"),
                Item(6, "NEGATIVE_Z", "-Z", "Its own -Z"),
            ),
        ),
        "tolerance": TOLERANCE,
        **FRAMES,
    },
)
def aim(
    targets: Targets,
    target_object: Object | str,
    *,
    roll: str = "MINIMAL",
    forward: str = "AUTO",
    frame_start: float | None = None,
    frame_end: float | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    scene: Scene | None = None,
) -> Report:
    """Key the rotation of `targets` to look at `target_object`, in the active action.

    A "MINIMAL" roll starts from the pose on the first frame. The two frames may be the same.

    Example:
        quat_rig.aim(C.scene.camera, "Drone", frame_start=1, frame_end=120)
    """
    scene, job = resolve_scene(scene), Job("aim", targets, with_bones=False)
    frames, subject = (
        frame_range(scene, frame_start, frame_end, may_be_one=True),
        Target(resolve_object(target_object, "target_object")),
    )
    lookers = sorted(
        (each for each in job.targets if each != subject),
        key=lambda each: each.depth,
    )
    if not lookers:
        raise QuatRigError(f"{subject.name} cannot look at itself: select what is to look at it")
    with transaction() as undo:
        following = Following(job, scene, frames, checked_tolerance(tolerance), None, undo)
        for target in lookers:
            if target in subject.ancestors:
                job.skip(target.name, f"{subject.name} would turn with it; clear that parent")
            elif parent := moved_ancestor(target, following.plans)[0]:
                job.skip(target.name, f"it turns with {parent.name}; aim it in a second run")
            else:
                looker = _Looker(job, target, subject.owner, roll, forward)
                channel = replace(Channel.rotation(target), derive=looker.poses)
                following.add(target, looker.measure, [channel], [subject])
        return following.finish()


@dataclass
class _Looker:
    job: Job
    target: Target
    subject: Object
    roll: str
    forward: str
    start: Floats | None = None  # its orientation on the first frame that is measured

    def measure(self) -> Floats:
        """The axes that its rotation is in, and the direction to look in."""
        placement, point = place(self.target), Eye.of(self.subject).position
        self.start = placement.orientation if self.start is None else self.start
        if length(point - placement.origin) <= rounding_at(point):
            raise UneditableError(
                f"{self.subject.name} is at its own place, so there is no way to look; move one"
            )
        return np.concatenate([placement.world_from_rotation, unit(point - placement.origin)])

    def poses(self, recording: Recording) -> Callable[[Floats], Floats]:
        """Its own rotation as a function of frames."""
        assert self.start is not None
        start, (forward, up), times = self.start, self._axes(), recording.times
        between = np.linspace(0.0, 1.0, _STEPS_A_SAMPLE, endpoint=False)
        times = np.append(lerp(times[:-1, None], times[1:, None], between), times[-1])

        def direction(frames: Floats) -> Floats:
            return recording.at(frames)[..., 4:]

        def level(frames: Floats) -> Floats:
            return levelled(direction(frames), forward, up, start)

        in_world = (
            carried_along(start, forward, times, direction) if self.roll == "MINIMAL" else level
        )
        tilts = length(np.cross(unit(direction(times)), UP))
        if self.roll == "LEVEL" and tilts.min() < _NEAR_POLE:
            self.job.warn(
                self.target.name,
                f"it passes the pole near frame {times[tilts.argmin()]:.4g}, "
                "where a level horizon whirls; Minimal roll does not",
            )
        return lambda frames: relative(recording.at(frames)[..., :4], in_world(frames))

    def _axes(self) -> tuple[Floats, Floats]:
        """The axis that looks and the one that is up, as its scale and its parent's show them."""
        name = (
            ("Y" if self.target.bone else "NEGATIVE_Z") if self.forward == "AUTO" else self.forward
        )
        index = "XYZ".index(name[-1])
        mirrored = np.linalg.det(place(self.target).world_from_location) < 0
        axes = np.diag(np.where((self.target.values("scale") < 0) != mirrored, -1.0, 1.0))
        return axes[index] * (-1 if len(name) > 1 else 1), axes[1 if index == 2 else 2]
