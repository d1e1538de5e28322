"""The route that Bake and Change Parent share: capture, fit, write, and look at the result."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import QuatRigError, UneditableError
from ...base.tolerance import Deviation, Tolerance, amount_text, worst_by_unit
from ...base.words import listed
from ...curves.channels import Curve, Curves
from ...curves.keys import NO_KEYS
from ...rig.gaps import gaps
from ...rig.joints import ROTATION, SCALE, Joint, Local
from ...rig.skeleton import Skeleton
from ...scene.actions.edits import Edit
from ...scene.actions.tracks import Track
from ...scene.sampling import dependencies, sample_scene
from ...scene.sources.new_actions import check_takes_action
from ...scene.sources.silencing import Sources, is_simulated
from ...scene.targets import TRANSFORM_PROPERTIES, Target, check_pose, resolve_targets
from ..job import Job
from ..probes import MOST_FRAMES
from ..report import Report
from .budget import Budget, ratio_tolerance
from .capture import Capture, Captured
from .keying import curves_of, part_for

_UNITS = ("ANGLE", "DISTANCE")
# On this many frames, Blender's own playback of the result is compared with what was seen.
_LOOKS = 4


def check_bakeable(target: Target) -> None:
    """Refuse a target that would not play new keys, or has no pose."""
    check_takes_action(target)
    check_pose(target)
    if target.bone and target.holder.bone.id_data.pose_position == "REST":
        raise UneditableError("its armature is in Rest Position; switch to Pose Position")


def whole_frames(job: Job, frames: tuple[float, float]) -> Floats:
    """The whole frames that cover a range."""
    job.host.setting.check_unstretched()
    if frames[1] - frames[0] > MOST_FRAMES:
        raise QuatRigError(
            f"This must follow {frames[1] - frames[0]:,.0f} frames, and the limit is "
            f"{MOST_FRAMES:,}: shorten the frame range"
        )
    return np.arange(np.floor(frames[0]), np.ceil(frames[1]) + 1)


@dataclass
class Baker:
    """Plans the keys of some targets in `job`."""

    job: Job
    angle: float
    distance: float
    sources: str = "MUTE"
    _created: list[str] = field(default_factory=list)
    _errors: list[Deviation] = field(default_factory=list)
    _old_keys: int = 0
    _looks: Floats = field(init=False)
    # For each target: its joint, its world matrices on the `_looks`, and its expected errors.
    _seen: dict[Target, tuple[Joint, Floats, Floats]] = field(default_factory=dict)

    def plan(
        self,
        targets: list[Target],
        frames: tuple[float, float],
        spaces: Mapping[Target, Target] | None = None,
    ) -> None:
        """Plan a new action for each owner of `targets`. `spaces` is as for `Capture`."""
        whole, spaces = whole_frames(self.job, frames), spaces or {}
        self._looks = np.unique(np.rint(np.linspace(whole[0], whole[-1], _LOOKS)))
        found: dict[Captured, Curves] = {}
        for group in self._groups(targets, spaces):
            own = {each: spaces[each] for each in group if each in spaces}
            capture = Capture(self.job.scene, group, whole, (self.angle, self.distance), own)
            found |= self._fit(capture, own)
        by_owner = defaultdict(list)
        for track in found:
            by_owner[track.target.owner].append(track)
        for tracks in by_owner.values():
            self._write({each: found[each] for each in tracks}, whole)

    def finish(self) -> Report:
        """Commit the job, and report what Blender then plays."""
        created = tuple(self._created)
        report = self.job.finish(errors=self._errors, created=created, largest_change=None)
        report = replace(report, keys_before=report.keys_before + self._old_keys)
        strays = self._strays() if self._seen else {}
        worst = worst_by_unit([*report.errors, *(e for some in strays.values() for e in some)])
        if not strays:
            return report
        warning = (
            f"{listed(each.name for each in strays)}: something still moves it on top of the "
            "keys, such as a constraint, a driver or a parent that depends on it"
        )
        warnings = (warning, *report.warnings)
        return replace(report, errors=worst, worst_error=worst[0].worst_error, warnings=warnings)

    def _groups(
        self, targets: list[Target], spaces: Mapping[Target, Target]
    ) -> Iterable[dict[Target, None]]:
        """The hierarchies that physics moves, which have no subframes, and the others."""
        objects = {each.owner: Target(each.owner) for each in targets}
        roots = {owner: [each, *each.ancestors][-1] for owner, each in objects.items()}
        simulated = {
            roots[owner]
            for owner, each in objects.items()
            if is_simulated([each, spaces.get(each, each)], self.job.scene)
        }
        groups: dict[bool, dict[Target, None]] = defaultdict(dict)
        for target in targets:
            groups[roots[target.owner] in simulated][target] = None
        return groups.values()

    def _fit(self, capture: Capture, spaces: Mapping[Target, Target]) -> dict[Captured, Curves]:
        budget = Budget(capture.joints, capture.locals, capture.times, self.distance, self.angle)
        keyed = _KeyedFrames(self.job, spaces, capture.times)
        parts = {
            track: part_for(track, budget, self._limit(track), keyed.of) for track in capture.tracks
        }
        errors = budget.fit(list(parts.values()), capture.seen)
        targets = {track.joint: track.target for track in parts}
        rows = capture.times.searchsorted(self._looks)
        for number, target in targets.items():
            seen = np.broadcast_to(capture.seen[number], (len(capture.times), 4, 4))[rows]
            self._seen[target] = capture.joints[number], seen, errors[:, number]
        self._errors += self._deviations(errors[:, list(targets)].max(axis=1))
        scales = (each for each in parts.values() if each.kind == SCALE and each.result)
        self._errors += map(budget.deviation, scales)
        self._explain(capture, budget, targets, errors)
        return {track: curves_of(part) for track, part in parts.items()}

    def _limit(self, track: Captured) -> Tolerance:
        if track.kind == SCALE:
            return ratio_tolerance(self.angle, track.values)
        return Tolerance(self.angle) if track.kind == ROTATION else Tolerance(np.inf, "DISTANCE")

    def _deviations(self, errors: Floats) -> list[Deviation]:
        return list(map(Deviation, _UNITS, errors.tolist(), (self.angle, self.distance)))

    def _explain(
        self, capture: Capture, budget: Budget, targets: dict[int, Target], errors: Floats
    ) -> None:
        """Warn of flips that are gone, and of all that misses the bounds."""
        for track in (each for each in capture.tracks if each.flips.any()):
            frames = listed(capture.times[:-1:2][track.flips].tolist())
            self.job.warn(track.target.name, f"its flip after frame {frames} is not in the bake")
        bounds = np.array([self.angle, self.distance])
        missed: dict[bool, dict[str, Floats]] = defaultdict(dict)
        for number in (each for each in targets if (errors[:, each] > bounds).any()):
            shear = gaps(budget.skeleton, capture.seen, budget.world, [number])[:2]
            is_shear = bool((shear.max(axis=(1, 2)) > bounds / 2).any())
            missed[is_shear][targets[number].name] = errors[:, number]
        for is_shear, sizes in missed.items():
            names = sorted(sizes, key=lambda name: -(sizes[name] / bounds).max())
            size = " and ".join(map(amount_text, np.max(list(sizes.values()), axis=0), _UNITS))
            reason = (
                "of shear, which no keys can hold; scale its parent evenly, or on a bone set "
                "Inherit Scale to None"
                if is_shear
                else "keys cannot be closer or finer; raise the tolerance or the distance"
            )
            self.job.warn(listed(names), f"off by up to {size}, because {reason}")

    def _write(self, found: dict[Captured, Curves], frames: Floats) -> None:
        targets = dict.fromkeys(track.target for track in found)
        first, sources = next(iter(targets)), Sources(targets, self.sources)
        animation, plan = self.job.animation(first), self.job.plan(first.owner.name)
        for active in (clips := animation.clips(every_action=False)):
            paths = (each.data_path(name) for each in targets for name in TRANSFORM_PROPERTIES)
            old = [e for path in paths for e in active.by_path.get(path, {}).values()]
            self._old_keys += sum(len(each.keyframe_points) for each in old)
            if any(e.range()[0] < frames[0] or e.range()[1] > frames[-1] for e in old):
                plan.warn(
                    first.owner.name,
                    f"its motion outside frames {frames[0]:g} to {frames[-1]:g} is only in "
                    f"{active.name}",
                )
        before = clips[0] if clips else None
        clip = sources.replace_action(before, plan)
        saved = sources.save_unkeyed(before, animation.played_clips, plan)
        self._created += [each.name for each in (clip, saved) if each]
        for track, curves in found.items():
            none = Curves(track.mode, [Curve(NO_KEYS)] * len(curves))
            empty = Track(track.target, clip, track.name, [None] * len(curves), none)
            plan.edits.append(Edit(empty, curves))

    def _strays(self) -> dict[Target, list[Deviation]]:
        """The targets that Blender does not play as the keys alone would, and by how much."""
        with sample_scene(self.job.scene, self._seen) as playhead:
            first = playhead.at(self._looks[0])
            for target in self._seen:
                first.world_matrix(target)
            samples = playhead.over(self._looks, first)
        joints, seen, expected = zip(*self._seen.values(), strict=True)
        played = [samples.world_matrix(each) for each in self._seen]
        errors, bounds = (
            gaps(
                Skeleton(
                    [],
                    [Joint(None, np.eye(4))] * len(joints),
                    [Local(np.zeros(3), np.eye(3), np.ones(3))] * len(joints),
                ),
                seen,
                played,
            )[:2]
            .max(axis=2)
            .T,
            (self.angle, self.distance),
        )
        allowed = np.where(np.array(expected) > bounds, expected, 0.0) + bounds
        found = zip(self._seen, errors, (errors > allowed).any(axis=1), strict=True)
        return {target: self._deviations(own) for target, own, is_off in found if is_off}


class _KeyedFrames:
    """The frames that the animator keyed: on a target itself, or else on all that moves it."""

    def __init__(self, job: Job, spaces: Mapping[Target, Target], times: Floats) -> None:
        self._job, self._spaces, self._times = job, spaces, times
        self._found: dict[Any, Floats] = {}

    def of(self, target: Target) -> Floats:
        if len(own := self._own(target)) > 1:
            return own
        if target.owner not in self._found:
            owners = dependencies([target, self._spaces.get(target, target)])
            frames = [self._own(each) for each in resolve_targets(owners)]
            self._found[target.owner] = np.unique(np.concatenate(frames))
        return self._found[target.owner]

    def _own(self, target: Target) -> Floats:
        if target not in self._found:
            frames = np.unique(self._job.animation(target).keyed_frames(target))
            self._found[target] = frames[(frames >= self._times[0]) & (frames <= self._times[-1])]
        return self._found[target]
