"""Changes the rotation mode, and keeps the motion."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...base.errors import UneditableError
from ...base.tolerance import DEFAULT_TOLERANCE, Tolerance, checked_tolerance
from ...core import EULER_ORDERS
from ...core.kernels import IDENTITY, gap
from ...curves.replay import Replayed, replay
from ...fitting.modes import RotationMode, mode_named
from ...scene.actions.clips import ObjectClip
from ...scene.actions.crossfades import crossfades
from ...scene.actions.dependents import ActionConstraints, Drivers, pinned_constraints
from ...scene.actions.tracks import Track, track_name, writable_track
from ...scene.blender_types import Scene
from ...scene.poses.placement import delta_pose
from ...scene.targets import Assignment, Target, Targets, delta_property, rotation_property
from ..declaration import Choice, Item, Menu, tool
from ..job import Job
from ..judging.intent import Keeps
from ..options import ACTIONS, BONES, PIXELS, TOLERANCE
from ..plan import Plan
from ..report import Report
from .best_orders import best_orders
from .groups import Group, Grouper, successors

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
        **PIXELS,
        "actions": replace(ACTIONS, in_panels=False),
        **BONES,
    },
)
def convert_mode(
    targets: Targets,
    *,
    mode: str = "QUATERNION",
    tolerance: float = DEFAULT_TOLERANCE,
    actions: str = "ALL",
    bones: str = "ALL",
    scene: Scene | None = None,
    max_pixels: float = 0.0,
) -> Report:
    """Change the rotation mode and convert the pose and every action, keeping the motion.

    Keys that have to be added are `BREAKDOWN`s. A target is skipped, with the reason, if the
    change would leave an action, another user of one, or a driver without effect.
    So `actions="ACTIVE"` skips targets that another action animates. Linear extrapolation is
    followed over the scene's frame range.

    Example:
        print(quat_rig.convert_mode(C.object, mode="BEST_EULER"))
    """
    tolerance, job = (
        checked_tolerance(tolerance),
        Job("convert_mode", targets, actions, scene=scene, bones=bones, max_pixels=max_pixels),
    )
    job.intent.keeps, job.intent.angle = Keeps.MOTION, tolerance
    drivers, constraints, converted = Drivers(), ActionConstraints(), []
    groups = Grouper(job).groups([each for each in job.targets if each.mode.name != mode])
    modes = best_orders(groups) if mode == "BEST_EULER" else [mode_named(mode)] * len(groups)
    for group, new_mode in zip(groups, modes, strict=True):
        if new_mode != group.mode:
            with group.plan.attempt():
                _check(group, new_mode, drivers, constraints)
                _plan(job, group, new_mode, tolerance)
                converted.append((group.plan, new_mode))
    job.fit()
    _plan_poses([(plan, new) for plan, new in converted if not plan.failure])
    counts = Counter(new for plan, new in converted if not plan.failure for _ in plan.posed)
    if job.skipped and not counts:
        raise job.nothing_to_do()
    for owner in dict.fromkeys(
        e.track.target.object for plan in job.live_plans for e in plan.edits
    ):
        if any(crossfades(owner.owner, job.animation(owner).layers)):
            job.warn(
                owner.name, "the NLA mixes channel values, so its cross-fades may look different"
            )
    return job.finish(
        segments=sum(result.segments for plan in job.live_plans for result in plan.results),
        detail=", ".join(f"{n} now {new}" for new, n in counts.items()) or "no mode had to change",
    )


def _check(
    group: Group, mode: RotationMode, drivers: Drivers, constraints: ActionConstraints
) -> None:
    converted = {(track.clip.identity, track.data_path) for track, _ in group.sources}
    constraints.check_follow(group.targets, converted)
    for target in group.targets:
        drivers.check_mode_may_change(target, mode)
        lacks_delta = target.bone is None and delta_property(target, mode) is None
        if lacks_delta and gap(delta_pose(target), np.array(IDENTITY)) > _STILL:
            raise UneditableError("AXIS_ANGLE has no delta rotation; apply or clear the delta")


def _plan(job: Job, group: Group, mode: RotationMode, tolerance: float) -> None:
    plan = group.plan
    for old, source in group.sources:
        if (name := successors(old.target, mode)[old.property_name]) is None:
            raise UneditableError("AXIS_ANGLE has no delta rotation; remove the delta's keys")
        new, replaced = old, None
        if name != old.property_name:
            new, replaced = (
                writable_track(old.target, old.clip, name, job.animation(old.target)),
                old,
            )
            if new.modifiers:
                raise UneditableError(
                    f"its unused {name} curves have modifiers; delete those curves"
                )
        if not _plays_the_same(old, mode):
            near = _near(source.segments.values[0], group.mode, mode)
            plan.refit(new, replay(Replayed(source), mode, near, Tolerance(tolerance)), replaced)
    for target in group.targets:
        plan.posed.append(target)
        if clips := job.animation(target).clips_of(target):
            plan.warnings += _revived_keys(target, mode, clips)


def _near(values: Floats, old: RotationMode, new: RotationMode) -> Floats:
    """What the new values should be close to. Between Euler orders, whole turns are kept."""
    if old.is_euler and new.is_euler:
        return values
    return np.zeros((*values.shape[:-1], 3 if new.is_euler else 4))


def _plan_poses(converted: list[tuple[Plan, RotationMode]]) -> None:
    """The new mode of each posed target, and its pose and its delta in that mode."""
    alike = defaultdict(list)
    for plan, mode in converted:
        for target in plan.posed:
            alike[target.mode, mode].append((plan, target))
    for (old, mode), pairs in alike.items():
        old_name, name = rotation_property(old), rotation_property(mode)
        before = np.array([target.values(old_name) for _, target in pairs])
        after = mode.nearest(old.pose(before), _near(before, old, mode), _STILL)
        for (plan, target), kept, values in zip(pairs, before, after, strict=True):
            plan.assignments += [
                *pinned_constraints(target, mode),
                Assignment(target.holder, "rotation_mode", mode.name),
                target.assignment(old_name, kept),
                target.assignment(name, values),
            ]
            if delta := delta_property(target, mode):
                turn = mode.nearest(delta_pose(target), 0 * values, _STILL)
                plan.assignments.append(target.assignment(delta, turn))


def _revived_keys(
    target: Target, mode: RotationMode, clips: list[ObjectClip]
) -> Iterator[tuple[str, str]]:
    """Warnings about keys that the present mode ignores, and `mode` would play."""
    for old, new in successors(target, mode).items():
        for clip in clips if new and new != old else ():
            if clip.has_keys(target.data_path(str(new))):
                fate = (
                    "are replaced" if old and clip.has_keys(target.data_path(old)) else "now play"
                )
                yield track_name(target, clip), f"its unused keys on {new} {fate}"


def _plays_the_same(track: Track, mode: RotationMode) -> bool:
    """Whether the Euler angles that are ever other than 0 keep their order in `mode`."""
    if not (track.target.mode.is_euler and mode.is_euler):
        return False
    used = {axis for axis, curve in zip("XYZ", track.curves, strict=True) if not curve.is_zero}
    return [axis for axis in mode.name if axis in used] == [
        axis for axis in track.target.mode.name if axis in used
    ]
