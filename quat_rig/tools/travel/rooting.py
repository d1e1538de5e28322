"""Plans a new motion for a root, and the keys with which its bones make up for it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...base.arrays import Floats, length
from ...base.errors import UneditableError
from ...base.limits import check_size
from ...base.tolerance import Tolerance
from ...core.kernels import IDENTITY, about, conjugate, gap, product, relative
from ...curves.channels import Curves
from ...curves.extrapolation import shared_cycles
from ...curves.keys import NO_KEYS
from ...curves.playback import values_at
from ...curves.ranges import range_between
from ...curves.refit import Refitted, Request
from ...fitting.modes import VECTOR
from ...motion.aiming import UP
from ...motion.recording import Recording
from ...motion.travel.heading import Move, headings
from ...rig.joints import affine, composed, turn_of
from ...rig.skeleton import Matrices
from ...scene.actions.edits import Edit
from ...scene.actions.tracks import read_track
from ...scene.evaluation import Playhead, SceneSamples
from ...scene.objects.followers import Follower, find_followers
from ...scene.poses.hierarchy import topmost
from ...scene.poses.placement import Placement, orientation_of, place
from ...scene.stored.marks import home_marks, home_of
from ...scene.targets import Target, check_local
from ..job import Job
from ..judging.playing import present_shot
from ..plan import Plan
from ..probes import Measure, Measured, Probe, frames_between, keyed_frames, record_probes
from ..ranges import unmodified_track
from .loops import with_cycles

_HEADINGS_A_FRAME = 2
_LOOKS = 41  # to find the bones that move
# Where several controls share the work their errors add up, and IK magnifies them.
_SHARED = 0.1
_NO_MOVE = Move(np.array(IDENTITY), np.zeros(3), np.zeros(3))


@dataclass
class Rooting:
    """One run of Root Motion. The root is fitted first, so that the bones make up for its error."""

    job: Job
    plan: Plan
    root: Target
    mode: str
    heading: bool
    angle: float
    distance: float
    detail: str = ""
    _root_curves: dict[str, Curves] = field(default_factory=dict)

    def plan_keys(self, given: Target | None, width: float) -> None:
        """Plan all keys. The heading is smoothed over `width` frames."""
        job, root = self.job, self.root
        check_local(root)
        every = [root.object, *root.bones]
        keyed = self._keyed(every)
        self._bones = [e for e in every if e.bone and e != root and e not in set(root.ancestors)]
        if not self._bones:
            raise UneditableError(f"it has no bones below {root.holder.name}; choose another root")
        with job.host.playing(every) as playhead:
            self._hips = hips = given or self._topmost_moving(playhead, keyed)
            first = playhead.at(self._frames[0])
            self._first = place(root, first, constrained=True)
            self._first_hips = first.world_matrix(hips)[:3, 3]
            upright = first.world_matrix(every[0]) @ hips.rest
            followers = find_followers(job.host, root, hips, self.mode != "IN_PLACE")
            self._measure_headings(playhead, orientation_of(upright), width)
            self._repeats = any(map(self._has_cycles, (root, hips)))
            self._plan_root(playhead)
            if not self.plan.failure:
                share = _SHARED if len(followers) > 1 else 1.0
                measures = {e.target: partial(self._measure_bone, e, share) for e in followers}
                self._key(playhead, measures)
        self._tell_judge()
        self.detail = self.detail or f"the hips are {hips.holder.name}"

    def _tell_judge(self) -> None:
        """The bones that deform and what they carry are to stay, or to go the wanted way."""
        job, hips, character = self.job, self._hips, self.job.carrying.character
        above = set(hips.ancestors if self.mode == "IN_PLACE" else ())
        bones = set(self._bones) - above
        shown = [each for each in self._bones if each in bones and each.deforms] or [hips]
        # An object that merely hangs on the root goes with it. One with keys is part of the figure.
        props = [
            each
            for each in character.carried_by([self.root])
            if not each.bone
            and each != self.root
            and (each.parent in bones or len(job.animation(each).keyed_frames(each, False)))
        ]
        joints = {each: character.numbers[each] for each in shown} | character.carried_by(props)
        job.intent.moved = [
            each for each in character.carried_by([self.root]) if each not in joints
        ]
        keyed = keyed_frames(job, character.members)
        frames = frames_between(*self._frames, keyed)
        before = present_shot(job.host.characters, character, frames, self._cause)

        def in_place(times: Floats) -> Matrices:
            world = before.world(times)
            move = _NO_MOVE.then_undoing(self._ground(times, world[character.numbers[hips]]))
            matrix = affine(turn_of(move.turn), move.of(np.zeros(3)))
            return [composed(matrix, each) for each in world]

        world = in_place if self.mode == "IN_PLACE" else before.world
        job.intent.shots.append(before._replace(joints=joints, world=world))

    def _cause(self, target: Target) -> str:
        if self.job.host.characters.keys_decide(self.job.carrying.character.members):
            return "as the root moves it, or keys cannot be closer or finer"
        return "as constraints or keyed parent switches move it; undo, and run Bake first"

    def _keyed(self, every: list[Target]) -> list[Target]:
        """The bones with keys in the active action. This also sets the frames."""
        clips, frames = self.job.clips(self.root), {}
        for target in every if clips else ():
            names = ("location", target.rotation_property)
            if len(
                own := np.concatenate([clips[0].key_frames(target.data_path(n)) for n in names])
            ):
                frames[target] = float(own.min()), float(own.max())
        found = [each for ends in frames.values() for each in ends]
        if not found or max(found) - min(found) < 1:
            raise UneditableError("its active action has no motion; assign the action to work on")
        self._clip, self._frames = clips[0], (min(found), max(found))
        check_size(_HEADINGS_A_FRAME * (max(found) - min(found)), "samples")
        return list(frames)

    def _topmost_moving(self, playhead: Playhead, keyed: list[Target]) -> Target:
        frames = np.unique(np.round(np.linspace(*self._frames, _LOOKS) * 4) / 4)
        turns, origins = np.split(_poses(playhead, self._bones, frames), [4], axis=-1)
        # A bone that an earlier run has held still strays by up to the tolerance, to either side.
        changes = gap(turns, turns[0]).max(axis=0) > 2 * self.angle
        changes |= length(origins - origins[0]).max(axis=0) > 2 * self.distance
        moving = [each for each, moves in zip(self._bones, changes, strict=True) if moves]
        return topmost([each for each in moving if each in keyed] or moving or self._bones)[0]

    def _has_cycles(self, target: Target) -> bool:
        clip, animation = self.job.clips(target)[0], self.job.animation(target)
        tracks = (
            read_track(target, clip, n, animation) for n in ("location", target.rotation_property)
        )
        return any(shared_cycles(each.curves) for each in tracks if each)

    def _measure_headings(self, playhead: Playhead, upright: Floats, width: float) -> None:
        start, end = self._frames
        self._times = np.linspace(start, end, int(np.ceil(_HEADINGS_A_FRAME * (end - start))) + 1)
        self._headings = np.zeros(len(self._times))
        if self.heading and self.mode != "MERGE":
            turns = _poses(playhead, [self._hips], self._times)[:, 0, :4]
            samples = width / (self._times[1] - self._times[0])
            self._headings = headings(product(turns, conjugate(upright)), samples)

    def _ground(self, frames: Floats, hips: Floats) -> Move:
        """From under the hips on the first frame to under the hips now."""
        turn = about(UP, np.asarray(np.interp(frames, self._times, self._headings)))
        return Move(turn, self._first_hips * (1, 1, 0), hips[..., :3, 3] * (1, 1, 0))

    def _wanted(self, samples: SceneSamples) -> Move:
        """What is to happen to the character."""
        if self.mode != "IN_PLACE":
            return _NO_MOVE
        return _NO_MOVE.then_undoing(self._ground(samples.frames, samples.world_matrix(self._hips)))

    def _plan_root(self, playhead: Playhead) -> None:
        root, first, job = self.root, self._first, self.job
        home = home_of(root, self._clip)
        if self.mode == "EXTRACT":
            self._key(playhead, {root: self._measure_root})
            job.fit()
            self._root_curves = {each.track.property_name: each.curves for each in self.plan.edits}
            if home is None:
                home = first.pose, first.location
                self.plan.writes += home_marks(root, self._clip, home)
            return
        rest = np.array(IDENTITY), np.zeros(3)
        held = first.pose, first.location
        pose, location = held if self.mode == "IN_PLACE" else home or (rest if root.bone else held)
        rotation = root.mode.nearest(pose, first.rotation_values, 0.0)
        wanted = {"location": location} | (
            {root.rotation_property: rotation} if self.heading else {}
        )
        for name, values in wanted.items():
            track = unmodified_track(job, self.plan, root, name)
            if track.curves.key_count:
                still = (
                    replace(c, keys=NO_KEYS, static=v)
                    for c, v in zip(track.curves, values, strict=True)
                )
                self._root_curves[name] = track.curves.with_channels(still)
                self.plan.edits.append(Edit(track, self._root_curves[name]))
                self.plan.assignments.append(root.assignment(name, values))
        if self.mode == "MERGE" and not self._root_curves:
            raise UneditableError(
                f"{root.holder.name} has no keys to merge; choose the Root Bone that travels"
            )
        self.plan.writes += home_marks(root, self._clip, None)

    def _measure_root(self, samples: SceneSamples) -> list[Measured]:
        placement = place(self.root, samples, constrained=True)
        ground = self._ground(samples.frames, samples.world_matrix(self._hips))
        if not placement.can_move:
            raise UneditableError(f"{self.root.holder.name} is connected, and so cannot travel")
        pose = relative(
            placement.world_from_rotation, product(ground.turn, self._first.orientation)
        )
        location = placement.location_at(ground.destination + placement.origin * UP)
        return self._measured(placement, pose if self.heading else placement.pose, location, 1.0)

    def _measure_bone(self, bone: Follower, share: float, samples: SceneSamples) -> list[Measured]:
        old, frames = place(self.root, samples, constrained=True), samples.frames
        new = {
            n: values_at(c, frames.reshape(-1)).reshape(*frames.shape, -1)
            for n, c in self._root_curves.items()
        }
        fitted = replace(
            old,
            rotation_values=new.get(self.root.rotation_property, old.rotation_values),
            location=new.get("location", old.location),
        )
        carry = Move(
            product(fitted.orientation, conjugate(old.orientation)), old.origin, fitted.origin
        )
        placement = place(bone.target, samples, constrained=True)
        pose, location = bone.channels(placement, self._wanted(samples).then_undoing(carry))
        if bone.is_carried and not placement.can_move:
            raise UneditableError(f"{bone.target.holder.name} is connected; disconnect it first")
        return self._measured(placement, pose, location, share)

    def _measured(
        self, placement: Placement, pose: Floats, location: Floats, share: float
    ) -> list[Measured]:
        """The new rotation and location, and then the old ones."""
        target = placement.target
        names = target.rotation_property, "location"
        allowed = Tolerance(share * self.angle), placement.within(share * self.distance)
        held = list(map(partial(self.job.carrying.held, target), names, allowed))
        return [
            Measured(target, *each)
            for values in ((pose, location), (placement.pose, placement.location))
            for each in zip(names, values, held, strict=True)
        ]

    def _key(self, playhead: Playhead, measures: Mapping[Target, Measure]) -> None:
        keyed = keyed_frames(self.job, [*measures, self._hips, self.root])
        probes = [Probe(self.plan, each, keyed, self._frames) for each in measures.values()]
        record_probes(playhead, probes)
        for probe in probes if not self.plan.failure else ():
            for new, old in zip(probe.recorded[:2], probe.recorded[2:], strict=True):
                mode, times = new.target.mode_of(new.name), new.recording.times
                change = mode.gap(new.recording.at(times), old.recording.at(times)).max()
                if change > new.tolerance.in_channels * (1 if new.target == self.root else 0.5):
                    self._refit(*new)

    def _refit(self, target: Target, name: str, recording: Recording, allowed: Tolerance) -> None:
        track = unmodified_track(self.job, self.plan, target, name, self._frames)
        curves = track.curves
        if shared_cycles(curves) and tuple(curves.frames[[0, -1]]) != self._frames:
            raise UneditableError(
                f"{target.holder.name} repeats over fewer frames than the action has; run Make Loop"
            )

        def repeat(result: Refitted) -> None:
            result.curves = with_cycles(result.curves, curves.mode == VECTOR)

        cleared = range_between(curves, *self._frames, recording.holds)
        style, then = self._clip.rules.usual_keys, repeat if self._repeats else None
        self.plan.refit(track, Request(cleared, recording, allowed, style=style, then=then))


def _poses(playhead: Playhead, bones: list[Target], frames: Floats) -> Floats:
    """The orientation and then the origin `(frames, bones, 7)` of each in the world."""
    samples = playhead.watch(bones, frames)
    shape = len(frames), 4, 4
    found = np.stack([np.broadcast_to(samples.world_matrix(e), shape) for e in bones], axis=1)
    # A bone that is scaled to nothing has no orientation.
    is_flat = ~(np.abs(np.linalg.det(found[..., :3, :3])) > 1e-30)[..., None, None]
    turns = orientation_of(np.where(is_flat, np.eye(4), found))
    return np.concatenate(
        [np.broadcast_to(turns, (*found.shape[:2], 4)), found[..., :3, 3]], axis=2
    )
