"""Changes the rotation mode, and keeps the motion."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Floats, blocks, ragged
from ...base.errors import UneditableError
from ...base.limits import check_size
from ...base.tolerance import DEFAULT_TOLERANCE, checked_tolerance
from ...core import EULER_ORDERS
from ...core.kernels import IDENTITY, gap
from ...fitting.modes import RotationMode, mode_named
from ...scene.actions.crossfades import crossfades
from ...scene.actions.dependents import ActionConstraints, Drivers, pinned_constraints
from ...scene.actions.edits import Edit
from ...scene.actions.tracks import Track
from ...scene.poses.placement import delta_pose, delta_property
from ...scene.targets import Assignment, Target, Targets, resolve_scene, rotation_property
from .._refit import Batch, Refitted, Request, refit
from ..declaration import Choice, Item, Menu, tool
from ..job import Job
from ..options import ACTIONS, TOLERANCE
from ..report import Report
from .groups import Group, Planner

if TYPE_CHECKING:
    from bpy.types import Scene


# `BEST_EULER` looks at poses about this many radians apart.
_SURVEY_STEP = 0.05
# The present order stays unless another is this much farther from gimbal lock.
_WORTH_CHANGING = 1e-3
# An angle this small is the float32 rounding of none.
_STILL = 1e-6


@tool(
    label="Convert Rotation Mode",
    summary="Change the rotation mode, and convert every action so that the motion stays the same",
    menu=(Menu.ACTIONS, 1),
    options={
        "mode": Choice(
            "Mode",
            "The new rotation mode",
            (
                Item(0, "QUATERNION", "Quaternion", "No gimbal lock"),
                *(
                    Item(number, order, f"{order} Euler", f"Angles in the order {order}")
                    for number, order in enumerate(EULER_ORDERS, 1)
                ),
                Item(7, "AXIS_ANGLE", "Axis Angle", "An angle about an axis"),
                Item(
                    8, "BEST_EULER", "Best Euler", "Each target's order farthest from gimbal lock"
                ),
            ),
        ),
        "tolerance": TOLERANCE,
        "actions": replace(ACTIONS, in_panels=False),
    },
)
def convert_mode(
    targets: Targets,
    *,
    mode: str = "QUATERNION",
    tolerance: float = DEFAULT_TOLERANCE,
    actions: str = "ALL",
    scene: Scene | None = None,
) -> Report:
    """Change the rotation mode and convert the pose and every action, keeping the motion.

    Keys that have to be added are `BREAKDOWN`s. A target is skipped, with the reason, if the
    change would leave an action, another user of one, or a driver without effect.
    So `actions="ACTIVE"` skips targets that another action animates. Linear extrapolation is
    followed over the scene's frame range.

    Example:
        print(quat_rig.convert_mode(C.object, mode="BEST_EULER"))
    """
    tolerance, scene = checked_tolerance(tolerance), resolve_scene(scene)
    job = Job("convert_mode", targets, actions)
    changing = [target for target in job.targets if target.mode.name != mode]
    groups = Planner(job, (scene.frame_start, scene.frame_end)).groups(changing)

    drivers, constraints, conversions = Drivers(), ActionConstraints(), []
    for group in groups:
        new_mode = _best_order(group) if mode == "BEST_EULER" else mode_named(mode)
        if new_mode != group.mode:
            conversion = _Conversion(group, new_mode)
            conversions.append(conversion)
            with group.skipping(job):
                conversion.check(drivers, constraints)
    _fit([each for each in conversions if not each.group.skipped], tolerance)
    for conversion in conversions:
        with conversion.group.skipping(job):
            conversion.check_results()
    done = [each for each in conversions if not each.group.skipped]
    if job.has_skipped and not done:
        raise job.nothing_to_do()
    return _finish(job, done, tolerance)


@dataclass
class _Conversion:
    """One group on its way to `mode`."""

    group: Group
    mode: RotationMode
    edits: list[Edit] = field(default_factory=list)  # still without keys
    results: dict[int, Refitted] = field(default_factory=dict)  # of the edits that are needed
    warnings: list[tuple[str, str]] = field(default_factory=list)

    def check(self, drivers: Drivers, constraints: ActionConstraints) -> None:
        tracks = (each.track for each in self.group.sources)
        constraints.check_follow(
            self.group.targets, {(t.clip.identity, t.data_path) for t in tracks}
        )
        for target in self.group.targets:
            drivers.check_mode_may_change(target, self.mode)
            turned = gap(delta_pose(target), np.array(IDENTITY)) > _STILL
            if turned and delta_property(target, self.mode) is None:
                raise UneditableError("AXIS_ANGLE has no delta rotation; apply or clear the delta")
        self.edits = self.group.destinations(self.mode)
        self.warnings = list(self.group.revived(self.mode))

    def check_results(self) -> None:
        for index, result in self.results.items():
            if result.failure:
                raise UneditableError(
                    f"in {self.edits[index].track.clip.action.name}, {result.failure}"
                )

    def near(self, values: Floats) -> Floats | None:
        """Between Euler orders, whole turns in the old values are worth keeping."""
        return values if self.group.mode.is_euler and self.mode.is_euler else None

    def assignments(self, target: Target) -> Iterator[Assignment]:
        """The mode, and the pose and the delta in it."""
        yield from pinned_constraints(target, self.mode)
        yield Assignment(target.holder, "rotation_mode", self.mode.name)
        name = target.rotation_property
        values = target.values(name)
        yield Assignment(target.holder, name, values.tolist())
        poses = {rotation_property(self.mode): (target.mode.pose(values), self.near(values))}
        if delta := delta_property(target, self.mode):
            poses[delta] = delta_pose(target), None
        for name, (pose, near) in poses.items():
            near = np.zeros(len(target.values(name))) if near is None else near
            yield Assignment(target.holder, name, self.mode.nearest(pose, near, _STILL).tolist())


def _fit(conversions: list[_Conversion], tolerance: float) -> None:
    """Fill in the results, with one batch for each pair of modes."""
    by_modes = defaultdict(list)
    for conversion in conversions:
        for index, source in enumerate(conversion.group.sources):
            if not _plays_the_same(source.track, conversion.mode):
                request = Request(source, near=conversion.near(source.segments.values[0]))
                by_modes[conversion.group.mode, conversion.mode].append(
                    (conversion, index, request)
                )
    for (old, new), entries in by_modes.items():
        requests = [request for _, _, request in entries]
        results = refit(requests, old, new, tolerance)
        for (conversion, index, _), result in zip(entries, results, strict=True):
            conversion.results[index] = result


def _plays_the_same(track: Track, mode: RotationMode) -> bool:
    """Whether the Euler angles that are ever other than 0 keep their order in `mode`."""
    if not (track.target.mode.is_euler and mode.is_euler):
        return False
    used = {axis for axis, curve in zip("XYZ", track.curves, strict=True) if not curve.is_zero}
    return [axis for axis in mode.name if axis in used] == [
        axis for axis in track.target.mode.name if axis in used
    ]


def _best_order(group: Group) -> RotationMode:
    """The Euler order whose nearest approach to gimbal lock is farthest."""
    mode = group.mode
    name = rotation_property(group.mode)
    poses = [mode.pose(target.values(name))[None] for target in group.targets]
    if sources := [each for each in group.sources if each.track.property_name == name]:
        batch = Batch.of([Request(source) for source in sources], mode)
        counts = np.floor(batch.turn / _SURVEY_STEP)
        check_size(float(counts.sum()), "samples")
        segment, place = ragged(counts.astype(np.intp))
        fraction = (place + 0.5) / counts[segment]
        poses.append(mode.pose(batch.segments.values))
        poses += [batch.poses(segment[b], fraction[b, None])[:, 0] for b in blocks(len(segment))]
    everywhere = np.concatenate(poses)
    clearance = {
        order: order.pole_distance(everywhere).min() for order in map(mode_named, EULER_ORDERS)
    }
    enough = max(clearance.values()) - _WORTH_CHANGING
    return next(order for order in (group.mode, *clearance) if clearance.get(order, -1) >= enough)


def _finish(job: Job, conversions: list[_Conversion], tolerance: float) -> Report:
    edits: list[Edit] = []
    assignments: list[Assignment] = []
    for conversion in conversions:
        for index, result in conversion.results.items():
            blank = conversion.edits[index]
            edits.append(
                replace(
                    blank, keys=result.keys, extrapolation=[result.extrapolation] * len(result.keys)
                )
            )
            conversion.warnings += [(blank.track.name, each) for each in result.warnings]
        for target in conversion.group.targets:
            assignments += conversion.assignments(target)
        for warning in conversion.warnings:
            job.warn(*warning)
    for owner in dict.fromkeys(edit.track.target.owner for edit in edits):
        if any(crossfades(owner)):
            job.warn(
                owner.name, "the NLA mixes channel values, so its cross-fades may look different"
            )
    results = [result for conversion in conversions for result in conversion.results.values()]
    targets = [(target, each.mode) for each in conversions for target in each.group.targets]
    counts = Counter(mode for _, mode in targets)
    figures: dict[str, Any] = {
        "segments": sum(result.segments for result in results),
        "tolerance": tolerance,
        "worst_error": max((result.worst_error for result in results), default=0.0),
        "detail": ", ".join(f"{n} now {mode}" for mode, n in counts.items())
        or "no mode had to change",
    }
    return job.finish(edits, assignments, [target for target, _ in targets], **figures)
