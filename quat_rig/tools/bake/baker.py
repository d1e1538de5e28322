"""The route that Bake and Change Parent share: sample, fit and write."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import pairwise

import numpy as np

from ...base.arrays import Floats
from ...base.errors import QuatRigError, UneditableError
from ...base.words import listed
from ...curves.channels import Curve, Curves
from ...curves.keys import NO_KEYS
from ...scene.actions.clips import ObjectClip
from ...scene.actions.edits import Edit
from ...scene.actions.tracks import Track
from ...scene.sampling import dependencies
from ...scene.sources.new_actions import check_takes_action
from ...scene.sources.silencing import Sources
from ...scene.targets import TRANSFORM_PROPERTIES, Target, check_pose, resolve_targets
from ..job import Job
from ..plan import Plan
from ..probes import MOST_FRAMES, spaced
from .capture import Capture
from .filming import Filming
from .keying import BakedKeys
from .record import Record

# A long shot is worked through in windows of so many frames times joints, to save memory. Each
# seam costs a key on every curve, so a window has at least so many frames.
_POSES_A_WINDOW, _SHORTEST_WINDOW = 40_000, 250


def check_bakeable(target: Target) -> None:
    """Refuse a target that would not play new keys, or has no pose."""
    check_takes_action(target)
    check_pose(target)
    if target.bone and target.ignores_pose:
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
    """Plans the keys of some targets in `job`, within the bounds of its intent."""

    job: Job
    sources: str = "MUTE"
    created: list[str] = field(default_factory=list)  # the names of the new actions

    def plan(
        self,
        targets: list[Target],
        frames: tuple[float, float],
        spaces: Mapping[Target, Target] | None = None,
    ) -> None:
        """Plan a new action for each owner of `targets`. `spaces` is as for `Filming`."""
        whole, spaces = whole_frames(self.job, frames), spaces or {}
        self.job.intent.has_old_keys = False
        by_owner: dict[object, dict[Target, None]] = defaultdict(dict)
        for target in targets:
            by_owner[target.owner][target] = None
        # These come first, as each is briefly a copy of a whole action, which may be large.
        actions = {owner: self._new_action(own, whole) for owner, own in by_owner.items()}
        for group in self._groups(targets, spaces):
            keying = self._film(group, {e: spaces[e] for e in group if e in spaces}, whole)
            for (target, name), curves in keying.curves().items():
                plan, clip = actions[target.owner]
                none = Curves(curves.mode, [Curve(NO_KEYS)] * len(curves))
                edit = Edit(Track(target, clip, name, [None] * len(curves), none), curves)
                plan.edits.append(edit)
                if name == "scale" and target in keying.scales:
                    plan.fits.append((edit, keying.scales[target]))

    def _groups(
        self, targets: list[Target], spaces: Mapping[Target, Target]
    ) -> Iterable[dict[Target, None]]:
        """The hierarchies that physics moves, which have no subframes, and the others."""
        objects = {each.owner: each.object for each in targets}
        roots = {owner: [each, *each.ancestors][-1] for owner, each in objects.items()}
        simulated = {
            roots[owner]
            for owner, each in objects.items()
            if self.job.host.characters.is_simulated([each, spaces.get(each, each)])
        }
        groups: dict[bool, dict[Target, None]] = defaultdict(dict)
        for target in targets:
            groups[roots[target.owner] in simulated][target] = None
        return groups.values()

    def _film(
        self, targets: dict[Target, None], spaces: Mapping[Target, Target], whole: Floats
    ) -> BakedKeys:
        """Sample and fit one window after another, and tell the judge what was seen."""
        job, keyed = self.job, _KeyedFrames(self.job, spaces, whole)
        character, bounds = job.host.characters.of(targets), job.intent.bounds
        frames = spaced(whole, keyed.moving([*targets, *spaces.values()]))
        keying, record = BakedKeys(bounds, keyed.of), Record(character.carried_by(targets))
        count = len(frames) / max(_POSES_A_WINDOW / len(character.members), _SHORTEST_WINDOW)
        ends = frames.searchsorted(
            np.unique(np.rint(np.linspace(whole[0], whole[-1], 2 + int(count))))
        )
        with ExitStack() as cleanup:
            filming = Filming(job.host, character, targets, spaces, bounds, whole[0], cleanup)
            for first, last in pairwise(ends.tolist() * (2 if len(ends) < 2 else 1)):
                for trusts in (filming.is_costly, False):
                    capture = Capture(
                        filming, filming.take(frames[first : last + 1], trusts), keying.ends
                    )
                    if keying.add(filming, capture):
                        break
                record.add(filming, capture)
        for target, flipped in record.flips.items():
            job.warn(target.name, f"its flip after frame {listed(flipped)} is not in the bake")
        job.intent.shots.append(record.shot(character, partial(_cause, job, keying.sheared)))
        return keying

    def _new_action(self, targets: dict[Target, None], frames: Floats) -> tuple[Plan, ObjectClip]:
        """For the `targets` of one object."""
        first, sources = next(iter(targets)), Sources(targets, self.sources)
        animation, plan = self.job.animation(first), self.job.plan(first.owner.name)
        for active in (clips := animation.clips(every_action=False)):
            paths = (each.data_path(name) for each in targets for name in TRANSFORM_PROPERTIES)
            old = [e for path in paths for e in active.by_path.get(path, {}).values()]
            plan.keys_left_behind += sum(len(each.keyframe_points) for each in old)
            if any(e.range()[0] < frames[0] or e.range()[1] > frames[-1] for e in old):
                plan.warn(
                    first.owner.name,
                    f"its motion outside frames {frames[0]:g} to {frames[-1]:g} is only in "
                    f"{active.name}",
                )
        before = clips[0] if clips else None
        clip = sources.replace_action(before, plan)
        saved = sources.save_unkeyed(before, animation.played_clips, plan)
        self.created += [each.name for each in (clip, saved) if each]
        return plan, clip


def _cause(job: Job, sheared: set[Target], target: Target) -> str:
    """After the commit: why `target` may be off."""
    if not sheared.isdisjoint([target, *target.ancestors]):
        return (
            "because of shear, which no keys can hold; scale its parent evenly, or on a bone set "
            "Inherit Scale to None"
        )
    if job.host.characters.keys_decide([target.object]):
        return "where keys cannot be closer or finer; raise the tolerance or the distance"
    return (
        "as something still moves it on top of the keys, such as a constraint, a driver or a "
        "parent that depends on it"
    )


class _KeyedFrames:
    """The frames in a range that the animator keyed."""

    def __init__(self, job: Job, spaces: Mapping[Target, Target], times: Floats) -> None:
        self._job, self._spaces, self._times = job, spaces, times
        self._own, self._moving_object = cache(self._read), cache(self._of_object)

    def of(self, target: Target) -> Floats:
        """Those of `target` itself, or else of all that moves it."""
        return own if len(own := self._own(target)) > 1 else self._moving_object(target.object)

    def moving(self, targets: list[Target]) -> Floats:
        """Those of all that moves any of `targets`."""
        frames = map(self._own, resolve_targets(dependencies(targets)))
        return np.unique(np.concatenate(list(frames)))

    def _of_object(self, target: Target) -> Floats:
        return self.moving([target, self._spaces.get(target, target)])

    def _read(self, target: Target) -> Floats:
        frames = np.unique(self._job.animation(target).keyed_frames(target, with_silent=False))
        return np.asarray(frames[(frames >= self._times[0]) & (frames <= self._times[-1])])
