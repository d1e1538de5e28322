"""Measures the channel values that would show what Blender shows, without what drives it."""

from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...analysis.cuts import flips, guessed_middles, jumps, with_middles
from ...base.arrays import Bools, Floats, length
from ...base.errors import QuatRigError
from ...base.limits import check_size, least_spacing
from ...core import from_matrix
from ...fitting.branches import branch_changes
from ...fitting.modes import VECTOR, RotationMode
from ...fitting.reduction.samples import BETWEEN_FRAMES
from ...rig.joints import LOCATION, ROTATION, Joint, Local, Space, is_flat, sizes
from ...rig.skeleton import Skeleton
from ...scene.characters.family import Family, parenting_of, stand_in
from ...scene.evaluation import SceneSamples
from ...scene.sampling import sample_scene
from ...scene.sources.silencing import is_simulated
from ...scene.targets import Target, channel_names, own_local

# What the float32 of Blender's matrices can change of a value, as a share of its size.
_NOISE = 16 * float(np.finfo(np.float32).eps)
# A rotation of more radians than this from one sample to the next is sampled more finely.
_FASTEST = 0.75
_ON_POLE = 1e-5


@dataclass(eq=False)
class Captured:
    """One property of one target."""

    target: Target
    joint: int
    kind: int
    name: str
    mode: RotationMode
    noise: float = 0.0  # in its values
    # Its frames are the whole ones, and more where it jumps or is fast. With their middles:
    times: Floats = field(init=False)
    values: Floats = field(init=False)
    cuts: Bools = field(init=False)  # for each frame: it jumps on the way to the next
    flips: Bools = field(init=False)  # for each whole frame: a flip on the way to the next is gone
    fast: set[int] = field(default_factory=set)  # the whole frames, by place, that turn far
    # On every time that was sampled, in the order of sampling:
    own: list[Floats] = field(default_factory=list)  # the values that the property has
    poses: list[Floats] = field(default_factory=list)  # those that it would need by itself


class Capture:
    """Samples `targets` on whole frames and between them, and more finely around cuts.

    An object in `spaces` is to have another parent, whose space that empty has.
    """

    def __init__(
        self,
        scene: Any,
        targets: Collection[Target],
        frames: Floats,
        tolerances: tuple[float, float],
        spaces: Mapping[Target, Target],
    ) -> None:
        self.family, self.times = Family(targets), with_middles(frames)
        check_size(len(self.family.members) * len(self.times), "poses")
        self._tolerances, self._spaces = tolerances, spaces
        self._tracks = {
            number: [
                Captured(each, number, kind, name, each.mode_of(name))
                for kind, name in enumerate(channel_names(each))
            ]
            for number, each in enumerate(self.family.members)
            if each in targets
        }
        with ExitStack() as cleanup:
            self._stand_ins = {
                each: stand_in(parenting_of(each.owner), scene, cleanup)
                for each in self.family.members
                if not each.has_plain_parent and each not in spaces
            }
            watched = [*self.family.members, *self._stand_ins.values(), *spaces.values()]
            self.is_simulated = is_simulated(watched, scene)
            self._playhead = cleanup.enter_context(sample_scene(scene, watched))
            self._first = self._playhead.at(frames[0])
            self._read(self._first)
            self._sampled = np.zeros(0)
            self.joints, self.locals, self.seen = self._measure(self.times)
            self._refine()

    @property
    def tracks(self) -> list[Captured]:
        """All properties of the targets, but for the locations that Blender ignores."""
        every = (each for some in self._tracks.values() for each in some)
        return [e for e in every if e.kind != LOCATION or not self.joints[e.joint].is_connected]

    def _read(self, samples: SceneSamples) -> tuple[list[Joint], list[Local], list[Floats]]:
        """The joints, their own channels, and their matrices as `walk` has them."""

        def read(target: Target, name: str) -> Floats:
            if not np.isfinite(values := samples.read(target, name)).all():
                raise QuatRigError(f"The transform of {target.name} is not a number: reset it")
            return values

        members, offsets = self.family.members, {}
        for each, empty in self._stand_ins.items():
            above = samples.world_matrix(next(each.ancestors))
            above = np.where(is_flat(above)[..., None, None], np.eye(4), above)
            offsets[each] = np.linalg.inv(above) @ read(empty, "matrix_world")
        joints = self.family.joints(read, offsets)
        for each in (e for e in members if e in self._spaces):
            number, space = self.family.numbers[each], read(self._spaces[each], "matrix_world")
            joints[number] = replace(joints[number], parent=None, offset=space)
        matrices = [read(each, "matrix" if each.bone else "matrix_world") for each in members]
        return joints, [own_local(each, read) for each in members], matrices

    def _measure(self, times: Floats) -> tuple[list[Joint], list[Local], list[Floats]]:
        """Add these `times` to the tracks. Gives the joints, their channels and world matrices."""
        # A simulation has nothing between its frames, so its middles are guessed later.
        samples = self._playhead.over(np.floor(times) if self.is_simulated else times, self._first)
        (joints, own, matrices), found = self._read(samples), list[Local]()
        seen = [
            matrix if joint.armature is None else matrices[joint.armature] @ matrix
            for joint, matrix in zip(joints, matrices, strict=True)
        ]
        if not len(self._sampled):
            self._leeways = _leeways(joints, seen, self._tolerances[1])

        def local_of(number: int, space: Space) -> Local:
            if number not in self._tracks:
                local = space.local(matrices[number], own[number])
            else:
                local = space.keyable(matrices[number], own[number], self._leeways[number])
                noise = _noise(space, local, matrices[number])
                poses = local._replace(turn=from_matrix(local.turn))
                for track, pose, size in zip(self._tracks[number], poses, noise, strict=True):
                    values = samples.read(track.target, track.name)
                    track.own.append(np.broadcast_to(values, (len(times), values.shape[-1])))
                    track.poses.append(np.broadcast_to(pose, (len(times), pose.shape[-1])))
                    track.noise = max(track.noise, size)
            found.append(local)
            return local

        Skeleton([], joints, []).walk(local_of)
        self._sampled = np.append(self._sampled, times)
        return joints, found, seen

    def _refine(self) -> None:
        """Halve the steps on which a track jumps or turns fast, until keys could be no closer."""
        waiting = self.tracks
        self._flipped = {
            each.target.owner: np.zeros(len(self.times) // 2, bool) for each in waiting
        }
        for track in waiting:
            track.times, track.flips = self.times, np.zeros(len(self.times) // 2, dtype=bool)
            if track.kind == ROTATION and not self.is_simulated and np.ptp(track.own[0], 0).any():
                track.flips = flips(track.mode, track.own[0])
                self._flipped[track.target.owner] |= track.flips
        while waiting := [each for each in waiting if self._split(each)]:
            new = np.setdiff1d(np.concatenate([each.times for each in waiting]), self._sampled)
            if len(new):
                self._measure(new)
        for track in self.tracks:
            pose = track.mode.pose(track.values[track.times.searchsorted(self.times)])
            self.locals[track.joint] = self.locals[track.joint].with_pose(track.kind, pose)

    def unmeasured(self, owner: Any) -> Bools:
        """For each whole frame, whether the way to the next was guessed."""
        return np.asarray(self._flipped[owner] | self.is_simulated)

    def _split(self, track: Captured) -> bool:
        """Work out the values of `track`. True if it now has more times, which need values."""
        times, frames, mode = track.times, track.times[::2], track.mode
        whole = (frames[:-1] - frames[0]).astype(np.intp)
        guessed = self.unmeasured(track.target.owner)[whole]
        order = self._sampled.argsort()
        rows = order[self._sampled.searchsorted(times, sorter=order)]
        rows[1::2][guessed] = rows[:-1:2][guessed]
        track.values = values = _continuous(track, rows, track.flips[whole].repeat(2))
        track.cuts = np.zeros(len(frames), dtype=bool)
        if np.ptp(values, axis=0).max() <= track.noise:
            return False
        if guessed.any():
            values[1::2][guessed] = guessed_middles(values[::2])[guessed]
        least = 4 * track.noise + BETWEEN_FRAMES * self._tolerances[track.kind == LOCATION]
        sudden = jumps(times, values, least).reshape(-1, 2).any(axis=1) & ~guessed
        rough = sudden.copy()
        if track.kind == ROTATION:
            fast = mode.travel(values[:-1], values[1:]) > _FASTEST * (1 + mode.counts_turns)
            rough |= (fast := fast.reshape(-1, 2).any(axis=1) & ~guessed)
            track.fast.update(whole[fast].tolist())
        rough &= np.diff(frames) > 2 * least_spacing(frames[:-1], frames[1:])
        track.cuts[:-1] = sudden
        if rough.any():
            track.times = with_middles(np.union1d(frames, times[1::2][rough]))
            return True
        # Where a closer look found nothing, whole frames are enough for keys.
        kept = np.isin(whole, [*whole[sudden], *track.fast]) | (frames[:-1] % 1 == 0)
        kept = np.append(kept, True)
        track.times, track.cuts = with_middles(frames[kept]), track.cuts[kept]
        track.values = values[times.searchsorted(track.times)]
        return False


def _leeways(joints: list[Joint], seen: list[Floats], distance: float) -> Floats:
    """For `Space.keyable`: shear may use up half of the `distance`, so that contacts hold."""
    reach = np.array([0.1 * sizes(m)[..., 1].max() for j, m in zip(joints, seen, strict=True)])
    # A connected bone cannot move its head back, so a whole chain of them counts as one.
    links = [(number, each.parent) for number, each in enumerate(joints) if each.is_connected]
    for number, parent in links:
        reach[number] += reach[parent]
    for number, parent in reversed(links):
        reach[parent] = max(reach[parent], reach[number])
    return np.asarray(distance / 2 / np.maximum(reach, 1e-30))


def _noise(space: Space, local: Local, matrix: Floats) -> tuple[float, float, float]:
    """How much of a location, a rotation and a scale may be rounding."""
    stretch = max(float(sizes(space.for_location).max()), 1e-9)
    far = length(matrix[..., :3, 3]).max() / stretch + length(local.location).max()
    return _NOISE * float(far), _NOISE, _NOISE * float(np.abs(local.scale).max())


def _continuous(track: Captured, rows: Any, flipped: Bools) -> Floats:
    """The values for these `rows` of what was sampled, each on the branch of the one before."""
    mode, own, poses = track.mode, np.concatenate(track.own), np.concatenate(track.poses)
    own, poses, linked = own[rows], poses[rows], np.append(False, flipped)
    # Where nothing else has a say, its own values are free of noise and know their whole turns.
    is_own = mode.gap(mode.pose(own), poses).max() <= 4 * track.noise
    if mode == VECTOR:
        return np.asarray(own if is_own else poses)
    values = mode.tidy(own) if is_own else mode.nearest(poses, own, _ON_POLE)
    on_pole = mode.pole_distance(poses) <= _ON_POLE
    if not is_own and on_pole.any() and not on_pole.all():
        # There a value is free, such as the axis of no turn. It takes that of what follows.
        clear = np.flatnonzero(~on_pole)
        following = clear[np.minimum(clear.searchsorted(np.flatnonzero(on_pole)), len(clear) - 1)]
        values[on_pole] = mode.nearest(poses[on_pole], values[following], _ON_POLE)
    linked |= not (is_own and mode.counts_turns)
    sign, offset = branch_changes(mode, values, linked, np.arange(len(rows)) == 0)
    return np.asarray(sign * values + offset)
