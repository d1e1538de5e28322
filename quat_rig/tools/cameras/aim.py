"""Keys objects, cameras and bones to look at a target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, length, lerp, unit
from ...base.tolerance import DEFAULT_TOLERANCE, Tolerance, checked_tolerance
from ...core import QuatRigError
from ...core.kernels import relative
from ...motion.aiming import UP, carried_along, levelled
from ...motion.recording import record
from ...scene.blender_types import Object, Scene
from ...scene.evaluation import SceneSamples
from ...scene.objects.cameras import rounding_at
from ...scene.poses.placement import Placement, place
from ...scene.targets import Target, Targets, resolve_object
from ..baking import Measured, Probe, Recorded, allowed_in_measuring, key_probe, record_targets
from ..declaration import Choice, Item, Menu, ObjectName, Takes, tool
from ..frames import frame_range
from ..job import Job
from ..options import FRAMES, TOLERANCE
from ..pivots import moved_ancestor
from ..report import Report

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
    with Job("aim", targets, scene=scene, with_bones=False) as job:
        frames = frame_range(job.scene, frame_start, frame_end, may_be_one=True)
        subject = Target(resolve_object(target_object, "target_object"))
        allowed, lookers = Tolerance(checked_tolerance(tolerance)), {}
        if job.targets == [subject]:
            raise QuatRigError(
                f"{subject.name} cannot look at itself: select what is to look at it"
            )
        for target in sorted(
            set(job.targets) - {subject}, key=lambda each: (each.depth, each.name)
        ):
            if target in subject.ancestors:
                job.skip(target.name, f"{subject.name} would turn with it; clear that parent")
            else:
                lookers[target] = _Looker(target, subject, roll, forward, allowed)
        measures = {target: looker.measure for target, looker in lookers.items()}
        aimed: set[Target] = set()
        for target, probe in record_targets(job, measures, [subject], frames).items():
            if parent := moved_ancestor(target, aimed)[0]:
                probe.plan.drop(f"it turns with {parent.name}; aim it in a second run")
            elif not probe.plan.failure:
                probe.recorded = [lookers[target].rotation(probe)]
                key_probe(job, probe)
                aimed |= set() if probe.plan.failure else {target}
        return job.finish_plans()


@dataclass
class _Looker:
    target: Target
    subject: Target
    roll: str
    forward: str
    tolerance: Tolerance
    first: Placement | None = None  # on the first frame

    def measure(self, samples: SceneSamples) -> list[Measured]:
        """The axes that its rotation is in, and the direction to look in."""
        placement, point = (
            place(self.target, samples),
            samples.world_matrix(self.subject)[..., :3, 3],
        )
        self.first, sight = self.first or placement, point - placement.origin
        samples.refuse(
            length(sight) <= rounding_at(point),
            f"{self.subject.name} is at its own place, so there is no way to look; move one",
        )
        return [
            Measured(self.target, "axes", placement.world_from_rotation, self.tolerance),
            Measured(self.target, "direction", unit(sight), self.tolerance),
        ]

    def rotation(self, probe: Probe) -> Recorded:
        """Its own rotation, from what `measure` has given."""
        assert self.first is not None
        axes, sight = (each.recording for each in probe.recorded)
        start, (forward, up), times = self.first.orientation, self._axes(self.first), sight.times
        if self.roll == "MINIMAL":
            between = np.linspace(0.0, 1.0, _STEPS_A_SAMPLE, endpoint=False)
            steps = np.append(lerp(times[:-1, None], times[1:, None], between), times[-1])
            in_world = carried_along(start, forward, steps, sight.at)
        else:
            in_world = lambda frames: levelled(sight.at(frames), forward, up, start)  # noqa: E731
            if (tilts := length(np.cross(sight.at(times), UP))).min() < _NEAR_POLE:
                probe.plan.warn(
                    self.target.name,
                    f"it passes the pole near frame {times[tilts.argmin()]:.4g}, "
                    "where a level horizon whirls; Minimal roll does not",
                )
        grid = np.union1d(np.union1d(axes.starts, sight.starts), sight.ends[-1])
        allowed = allowed_in_measuring(start, self.tolerance) / 4
        found = record(
            lambda frames: [relative(axes.at(frames), in_world(frames))], [grid], [allowed]
        )
        return Recorded(self.target, self.target.rotation_property, found[0], self.tolerance)

    def _axes(self, placement: Placement) -> tuple[Floats, Floats]:
        """The axis that looks and the one that is up, as its scale and its parent's show them."""
        name = (
            ("Y" if self.target.bone else "NEGATIVE_Z") if self.forward == "AUTO" else self.forward
        )
        index = "XYZ".index(name[-1])
        mirrored = np.linalg.det(placement.world_from_location) < 0
        axes = np.diag(np.where((self.target.values("scale") < 0) != mirrored, -1.0, 1.0))
        return axes[index] * (-1 if len(name) > 1 else 1), axes[1 if index == 2 else 2]
