"""Gives the channels of a file keys that play, by its own rules, what the scene plays."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Bools, Floats, length, lerp
from ...base.limits import check_size
from ...core import kernels
from ...curves.channels import distinct_frames
from ...fitting.modes import QUATERNION
from ...formats.scenes.bvh import Bvh
from ...formats.scenes.document import Channel, Document, Sampler
from .recorder import Recorder

# Where a span is compared. Its middle alone would miss an ease, and two whole turns.
_PROBES = np.array([0.25, 0.5])
_SHORTEST_SPAN = 1 / 64  # frames
# Halving stops once the scene has been measured this often a frame, and this often in any case.
_MOST_A_FRAME, _MOST_ANYWAY = 24, 2000
# Blender's float32 matrices are rounded by this many radians, or this share of a size.
_ROUNDING = 1e-5
# BVH gets more rows a frame if a joint turns by more than the first, until it is the second.
_AMBIGUOUS, _CLEAR = np.radians(170.0), np.radians(100.0)


@dataclass
class Wanted:
    """A channel whose keys may have to change."""

    channel: Channel
    keyed: Floats  # the frames of its keys in the scene
    is_needed: bool = False  # it gets keys even if it plays right without
    is_plain: bool = False  # those keys mean in the file what they meant when they were imported
    frames: Floats = field(default_factory=lambda: np.zeros(0))  # those of its keys in the file


@dataclass(frozen=True)
class Expected:
    """What a channel of a clip has to play, for a comparison with the written file."""

    clip: str
    channel: Channel
    times: Floats
    poses: Floats
    unit: float  # the size in the scene of one of a location's units


@dataclass
class Keying:
    """The work on one clip."""

    document: Document
    clip: str
    recorder: Recorder
    origin: float  # the frame at which the clip's time is 0
    rate: float
    tolerance: float  # radians, and for other channels a share of how far they move
    fit_error: float  # by how many radians the tool's keys may miss a motion that it kept

    def run(self, wanted: list[Wanted], start: float, end: float) -> list[Expected]:
        """Key those of `wanted` that the file plays differently between these frames."""
        check_size(end - start, "frames to write")
        whole = np.arange(np.ceil(start), end)
        for each in wanted:
            inside = each.keyed[(each.keyed > start) & (each.keyed < end)]
            frames = distinct_frames([np.array([start]), whole, inside, np.array([end])])
            each.frames = each.keyed if each.is_plain else frames
        if isinstance(self.document, Bvh):
            return self._in_rows(wanted, self.document, np.arange(start, end + 0.5))
        self._measure(wanted)
        waiting = wanted = [each for each in wanted if self._needs_keys(each, _probes(each))]
        most = _MOST_A_FRAME * (end - start) + max(_MOST_ANYWAY, len(self.recorder.frames))
        while waiting and len(self.recorder.frames) < most:
            waiting = [each for each in waiting if self._halve(each)]
            self._measure(waiting)
        return [self._commit(each, self._compared(each)) for each in wanted]

    def _in_rows(self, wanted: list[Wanted], document: Bvh, frames: Floats) -> list[Expected]:
        """All channels have a key on every row, and nothing is said of what lies between."""
        for each in wanted:
            each.frames = frames
        self._measure(wanted)
        wanted = [each for each in wanted if self._needs_keys(each, np.zeros((0, 1)))]
        turns = [self._lasting_turn(each) for each in wanted if each.channel[1] == "rotation"]
        if (turn := max(turns, default=0.0)) > _AMBIGUOUS:
            parts = int(np.ceil(turn / _CLEAR))
            document.rate *= parts
            frames = np.linspace(frames[0], frames[-1], parts * (len(frames) - 1) + 1)
            self.recorder.measure(frames, {each.channel[0] for each in wanted})
        for each in wanted:
            each.frames = frames
        return [self._commit(each, frames) for each in wanted]

    def _lasting_turn(self, each: Wanted) -> float:
        """The widest turn in a frame that goes on for three. A shorter one is a flip."""
        frames = np.column_stack([each.frames[:-1], _probes(each)]).ravel()
        poses = self._poses(each, np.append(frames, each.frames[-1]))
        steps = kernels.gap(poses[:-1], poses[1:]).reshape(-1, len(_PROBES) + 1)
        turns = 4 * steps[:, :2].min(axis=1, initial=np.inf)
        return float(np.minimum(np.minimum(turns[2:], turns[1:-1]), turns[:-2]).max(initial=0.0))

    def _measure(self, wanted: list[Wanted]) -> None:
        parts = [part for each in wanted for part in (each.frames, _probes(each).ravel())]
        nodes = {each.channel[0] for each in wanted}
        self.recorder.measure(np.concatenate([np.zeros(0), *parts]), nodes)

    def _poses(self, each: Wanted, frames: Floats) -> Floats:
        poses = self.recorder.poses(each.channel, frames)
        return self._played(each, frames) if poses is None else poses

    def _played(self, each: Wanted, frames: Floats) -> Floats:
        return self.document.play(self.clip, each.channel, self._times(frames))

    def _times(self, frames: Floats) -> Floats:
        return (frames - self.origin) / self.rate

    def _gaps(self, each: Wanted, first: Floats, second: Floats) -> Floats:
        return self.document.nodes[each.channel[0]].mode_of(each.channel[1]).gap(first, second)

    def _rounding(self, each: Wanted, poses: Floats) -> float:
        node, name = each.channel
        if name == "location":
            return _ROUNDING * self.recorder.reach / (self.recorder.units[node] or 1.0) + 1e-9
        return _ROUNDING * (3.0 if name == "rotation" else float(length(poses).max()) + 1e-3)

    def _allowed(self, each: Wanted, poses: Floats) -> float:
        size = 1.0 if each.channel[1] == "rotation" else float(length(np.ptp(poses, axis=0)))
        return max(self.tolerance * size, self._rounding(each, poses))

    def _needs_keys(self, each: Wanted, probes: Floats) -> bool:
        if each.is_needed:
            return True
        frames = np.append(each.frames, probes)
        poses = self._poses(each, frames)
        # A step is asked for a little late, because the file's times are rounded.
        old, node = self.document.sampler(self.clip, each.channel), each.channel[0]
        readings = [self._played(each, frames + 1e-3 * bool(old and old.interpolation == "STEP"))]
        slack = np.full(len(frames), self._rounding(each, poses))
        if old and each.channel[1] == "rotation":
            # As in Reduce, a fit may be twice as far off between frames.
            slack += self.fit_error * np.where(np.arange(len(frames)) < len(each.frames), 1, 2)
            if self.document.nodes[node].mode == QUATERNION and old.interpolation == "LINEAR":
                # This is how Blender played those keys, and what a tool that kept them has kept.
                values = self.document.nodes[node].values_for("rotation", old.values)
                readings.append(QUATERNION.pose(Sampler(old.times, values).at(self._times(frames))))
        return all((self._gaps(each, poses, played) > slack).any() for played in readings)

    def _sampler(self, each: Wanted) -> Sampler:
        frames, poses, kind = each.frames, self._poses(each, each.frames), "LINEAR"
        if self._holds(each).all() and not isinstance(self.document, Bvh):
            if (self._gaps(each, poses, poses[:1]) <= self._rounding(each, poses)).all():
                ends = np.unique([0, len(frames) - 1])
                frames, poses = frames[ends], poses[ends]
            elif self.document.has_steps:
                kind = "STEP"
        values = self.document.nodes[each.channel[0]].values_for(each.channel[1], poses)
        return Sampler(self._times(frames), values, kind)

    def _holds(self, each: Wanted) -> Bools:
        """The spans in which the scene stays on the pose of their first key."""
        if isinstance(self.document, Bvh):
            return np.zeros(len(each.frames) - 1, dtype=bool)
        poses, probes = self._poses(each, each.frames), _probes(each)
        starts = poses[:-1].repeat(probes.shape[1], axis=0)
        gaps = self._gaps(each, self._poses(each, probes.ravel()), starts).reshape(probes.shape)
        return np.asarray((gaps <= self._rounding(each, poses)).all(axis=1))

    def _halve(self, each: Wanted) -> bool:
        """Add a key in each span that strays, and tell whether there was one."""
        (node, name), probes = each.channel, _probes(each)
        played = self.document.nodes[node].play(
            name, self._sampler(each), self._times(probes.ravel())
        )
        gaps = self._gaps(each, played, self._poses(each, probes.ravel())).reshape(probes.shape)
        strays = (gaps > self._allowed(each, self._poses(each, each.frames))).any(axis=1)
        if (strays := strays & ~_is_shortest(each.frames)).any():
            each.frames = np.union1d(each.frames, probes[strays, -1])
        return bool(strays.any())

    def _compared(self, each: Wanted) -> Floats:
        """The frames on which to compare. A cut has become the steepest ramp that can be."""
        probes, holds = _probes(each), self._holds(each)
        on_keys = each.frames[:-1][~holds] if len(holds) else each.frames
        return np.union1d(on_keys, probes[~(holds & _is_shortest(each.frames))])

    def _commit(self, each: Wanted, frames: Floats) -> Expected:
        poses, unit = self._poses(each, frames), self.recorder.units[each.channel[0]]
        self.document.set_keys(self.clip, each.channel, self._sampler(each))
        return Expected(self.clip, each.channel, self._times(frames), poses, unit)


def _probes(each: Wanted) -> Floats:
    """For each span, frames inside it. The last is its middle, where nlerp and slerp agree."""
    fractions = _PROBES[-1:] if each.is_plain else _PROBES
    return lerp(each.frames[:-1, None], each.frames[1:, None], fractions)


def _is_shortest(frames: Floats) -> Bools:
    least = np.maximum(_SHORTEST_SPAN, 16 * np.spacing(np.abs(frames[1:]).astype(np.float32)))
    return np.asarray(np.diff(frames) < 1.5 * least)
