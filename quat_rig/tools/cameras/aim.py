"""Keys objects, cameras and bones to look at a target."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Floats, length, unit
from ...base.tolerance import DEFAULT_TOLERANCE, Tolerance, amount_text, checked_tolerance
from ...core import QuatRigError
from ...core.kernels import product, relative
from ...motion.aiming import angle_between, largest_roll, looking_along, tilt_of
from ...motion.recording import Recording, record
from ...scene.blender_types import Object, Scene
from ...scene.evaluation import SceneSamples
from ...scene.objects.cameras import rounding_at
from ...scene.poses.facing import faces_sideways, looking_axes, scaled_axes
from ...scene.poses.placement import Placement, place
from ...scene.targets import Target, Targets
from ..declaration import BoneName, Choice, Item, Menu, ObjectName, Takes, tool
from ..frames import frame_range
from ..job import Job
from ..judging.intent import Keeps
from ..options import FRAMES, PIXELS, TOLERANCE
from ..pivots import hierarchy_of
from ..probes import (
    Check,
    Measured,
    Probe,
    Recorded,
    allowed_in_measuring,
    finish_checked,
    key_probe,
    record_targets,
)
from ..report import Report

# Within this angle of the vertical, keeping the horizon makes the picture whirl.
_NEAR_POLE = np.radians(5.0)
_LARGE_ROLL = np.radians(15.0)


@tool(
    label="Aim at Target",
    summary="Key the selection, or else the camera, to look at a target",
    targets=Takes.SELECTION_OR_CAMERA,
    menu=(Menu.POSES, 6),
    options={
        "target_object": ObjectName("Target", "What to look at"),
        "target_bone": BoneName(
            "Bone", "A bone of the target, to look at its head", "target_object"
        ),
        "roll": Choice(
            "Roll",
            "How to roll about the line of sight",
            (
                Item(0, "MINIMAL", "Minimal", "As little as possible, so it never whirls overhead"),
                Item(1, "LEVEL", "Level", "Keep the horizon level"),
                Item(2, "AUTO", "Auto", "Level, but carried smoothly past the vertical"),
            ),
            sidebar_default="AUTO",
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
                Item(7, "FRONT", "Front", "What faces the front of a rig at rest; otherwise -Z"),
            ),
            sidebar_default="FRONT",
        ),
        "tolerance": TOLERANCE,
        **PIXELS,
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
    target_bone: str = "",
    max_pixels: float = 0.0,
) -> Report:
    """Key the rotation of `targets` to look at `target_object`, in the active action.

    A "MINIMAL" roll starts from the pose on the first frame. The two frames may be the same.

    Example:
        quat_rig.aim(C.scene.camera, "Drone", roll="AUTO", frame_start=1, frame_end=120)
    """
    with Job("aim", targets, scene=scene, with_bones=False, max_pixels=max_pixels) as job:
        job.intend(Keeps.NOTHING)
        frames = frame_range(job.host, frame_start, frame_end, may_be_one=True)
        subject = _subject(job.one_object(target_object, "target_object"), target_bone)
        allowed, lookers = Tolerance(checked_tolerance(tolerance)), {}
        if job.targets == [subject]:
            raise QuatRigError(
                f"{subject.name} cannot look at itself: select what is to look at it"
            )
        hierarchy = hierarchy_of(job, [*job.targets, subject])
        for target in sorted(
            set(job.targets) - {subject}, key=lambda each: (hierarchy.depth(each), each.name)
        ):
            if hierarchy.inherited(subject, [target]).travel:
                job.skip(target.name, f"{subject.name} would turn with it; clear that parent")
            else:
                held = job.carrying.held(target, target.rotation_property, allowed)
                lookers[target] = _Looker(target, subject, roll, forward, held)
        measures = {target: looker.measure for target, looker in lookers.items()}
        probes, aimed = record_targets(job, measures, [subject], frames), dict[Target, Check]()
        for target, probe in probes.items():
            if parents := hierarchy.inherited(target, aimed).names:
                probe.plan.drop(f"it turns with {parents[0]}; aim it in a second run")
            elif not probe.plan.failure:
                probe.recorded = [lookers[target].rotation(probe)]
                key_probe(job, probe)
                aimed |= {} if probe.plan.failure else {target: lookers[target].check}
        for owner in dict.fromkeys(each.object for each in aimed if forward == "FRONT"):
            if faces_sideways(owner):
                job.warn(owner.name, "it seems to face along X, not -Y; pick another forward")
        return finish_checked(job, aimed, probes, [subject])


def _subject(owner: Target, bone: str) -> Target:
    if not (subject := owner.bone_named(bone) if bone else owner):
        raise QuatRigError(
            f"{owner.name} has no bone named {bone!r}: pick one of its bones, or clear target_bone"
        )
    return subject


@dataclass
class _Looker:
    target: Target
    subject: Target
    roll: str
    forward: str
    tolerance: Tolerance
    # These are from the first frame. The axes are its own forward and up, as rows.
    first: Placement | None = None
    axes: Floats = field(init=False)

    def measure(self, samples: SceneSamples) -> list[Measured]:
        """The axes that its rotation is in, and the direction to look in."""
        placement, origin = place(self.target, samples, constrained=True), None
        if self.first is None:
            self.first, self.axes = placement, looking_axes(self.target, self.forward, samples)
        if self.target.constraints:
            origin = samples.world_matrix(self.target)[..., :3, 3]
        point = samples.world_matrix(self.subject)[..., :3, 3]
        sight = point - (placement.origin if origin is None else origin)
        samples.refuse(
            length(sight) <= rounding_at(point),
            f"{self.subject.name} is at its own place, so there is no way to look; move one",
        )
        return [
            Measured(self.target, "axes", placement.world_from_rotation, self.tolerance),
            Measured(self.target, "direction", unit(placement.unsheared(sight)), self.tolerance),
        ]

    def rotation(self, probe: Probe) -> Recorded:
        """Its own rotation, from what `measure` has given."""
        assert self.first is not None
        axes, sight = (each.recording for each in probe.recorded)
        start, own = self.first.orientation, scaled_axes(self.first, self.axes)
        in_world = looking_along(self.roll, sight.at, sight.times, start, own, sight.holds[:, 1])
        grid = np.union1d(np.union1d(axes.starts, sight.starts), sight.ends[-1])
        allowed = allowed_in_measuring(start, self.tolerance) / 4
        found = record(
            lambda frames: [relative(axes.at(frames), in_world(frames))], [grid], [allowed]
        )
        if message := self._roll_warning(sight, axes, found[0], own):
            probe.plan.warn(self.target.name, message)
        return Recorded(self.target, self.target.rotation_property, found[0], self.tolerance)

    def check(self, samples: SceneSamples) -> list[tuple[Floats, Tolerance]]:
        """The angle by which it looks past the subject."""
        own, other = (samples.world_matrix(each) for each in (self.target, self.subject))
        sight = (other - own)[..., :3, 3]
        return [(angle_between(own[..., :3, :3] @ self.axes[0], sight), self.tolerance)]

    def _roll_warning(
        self, sight: Recording, axes: Recording, pose: Recording, own: tuple[Floats, Floats]
    ) -> str:
        assert self.first is not None
        if self.roll == "LEVEL":
            times = sight.times
            if (tilts := tilt_of(sight.at(times))).min() < _NEAR_POLE:
                return (
                    f"it passes the pole near frame {times[tilts.argmin()]:.4g}, "
                    "where a level horizon whirls; roll AUTO does not"
                )
        elif self.roll == "MINIMAL":
            # The first row is the pose that it had, as turning from there can roll it too.
            times = np.append(pose.starts[0], pose.starts)
            poses = product(axes.at(pose.starts), pose.samples[:, 0])
            shots = sight.holds[:, 1].searchsorted(times, "right")
            roll, row = largest_roll(np.vstack([self.first.orientation, poses]), own, shots)
            if roll > _LARGE_ROLL:
                return (
                    f"its horizon rolls by {amount_text(roll, 'ANGLE')} near frame "
                    f"{times[row]:.4g}; roll AUTO keeps it level"
                )
        return ""
