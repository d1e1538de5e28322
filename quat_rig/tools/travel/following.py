"""Measures one target of Follow Curve, and plans its keys."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, as_stored, length, transformed
from ...base.errors import QuatRigError, UneditableError
from ...base.tolerance import Tolerance
from ...base.words import listed
from ...core.kernels import IDENTITY, about, conjugate, product, relative
from ...motion.aiming import OverTime, angle_between, tilt_of
from ...motion.paces import TIMINGS
from ...motion.recording import Recording, record
from ...motion.travel.facing import Way, between, held
from ...motion.travel.paths import Path
from ...motion.travel.seams import Seamless
from ...motion.turns import turned
from ...scene.blender_types import Scene
from ...scene.evaluation import SceneSamples
from ...scene.objects.cameras import rounding_at
from ...scene.objects.paths import read_path
from ...scene.poses.facing import looking_axes, scaled_axes
from ...scene.poses.placement import orientation_of, place
from ...scene.sampling import sample_scene
from ...scene.targets import Target
from ..job import Job
from ..probes import Measured, Probe, Recorded, allowed_in_measuring, key_probe
from ..ranges import Frames
from .travellers import Start, key_corners, kinks

_SAMPLES_A_FRAME, _FEWEST_SAMPLES, _MOST_SAMPLES = 32, 2048, 400_000
# Over this share of its coordinates, a chord keeps its direction in float32 to about 0.03°.
_CHORD = 1.2e-4
# A direction needs the path as finely as Blender has it.
_FINEST = Tolerance(1e-6, "DISTANCE")
_SHARP = np.radians(10.0)
_NEAR_POLE = np.radians(5.0)


@dataclass(frozen=True)
class Manner:
    """The options of one run."""

    frames: Frames
    roll: str
    forward: str
    bank: float
    gravity: float  # in units a frame, squared
    width: float
    angle: float
    distance: float


@dataclass
class Ride:
    """A curve object, and the timing along it."""

    curve: Target
    path: Path  # in the world, on the first frame
    first: Floats  # the object's matrix there
    timing: str
    frames: Frames

    @classmethod
    def of(cls, curve: Target, timing: str, frames: Frames, scene: Scene) -> Ride:
        """Reads the curve."""
        own = read_path(curve.owner)
        with sample_scene(scene, [curve]) as playhead:
            playhead.at(frames[1])  # so that the first frame plays its keys
            first = playhead.at(frames[0]).world_matrix(curve)
        path = own.through(first)
        if not path.length > rounding_at(path.controls[:, :3]).max():
            raise QuatRigError(f"{curve.name} has no length: move its points apart")
        return cls(curve, path, first, timing, frames)

    def frames_at(self, distances: Floats) -> Floats:
        """The frames on which it has come that far."""
        return as_stored(np.interp(distances, self.way.distances, self.way.frames))

    def moves(self, samples: SceneSamples) -> Floats:
        """The matrices of what the curve object has done since the first frame."""
        # A curve that is scaled flat has no inverse.
        change = (samples.world_matrix(self.curve) - self.first) @ np.linalg.pinv(self.first)
        return np.asarray(np.eye(4) + change)

    def distances(self, frames: Floats) -> Floats:
        """How far along it is."""
        start, end = self.frames
        return self.path.length * TIMINGS[self.timing].progress((frames - start) / (end - start))

    def points(self, samples: SceneSamples) -> Floats:
        """Where it is in the world."""
        moves, frames = self.moves(samples), samples.frames
        points = self.path.at(self.distances(frames.reshape(-1)))[:, :3]
        return transformed(moves, points.reshape(*frames.shape, 3))

    @cached_property
    def way(self) -> Way:
        """The same for all targets."""
        frames = _fine_frames(*self.frames)
        distances = self.distances(frames)
        rows, tangents = self.path.at(distances), self.path.tangents(distances)
        # Right on the tip of a reversal, the two sides cancel.
        tangents = held(tangents, length(tangents) > 1e-3 * np.median(length(tangents)))
        return Way(frames, rows[:, :3], tangents, distances, rows[:, 3], self.path.is_closed)


@dataclass
class Rider:
    """One target."""

    target: Target
    manner: Manner
    ride: Ride | None
    _start: Start | None = None
    _axes: tuple[Floats, Floats] = field(init=False)
    _facing: OverTime = field(init=False)

    def measure(self, samples: SceneSamples) -> list[Measured]:
        """The axes that its rotation is in, and its new location or else its way in the world."""
        target, ride, manner = self.target, self.ride, self.manner
        placement = place(target, samples, constrained=True)
        if self._start is None:
            self._start = Start.of(placement, samples)
            self._axes = scaled_axes(placement, looking_axes(target, manner.forward, samples))
        axes = relative(self._curve_turn(samples), placement.world_from_rotation)
        if ride is None:
            where = Measured(target, "origin", samples.world_matrix(target)[..., :3, 3], _FINEST)
        elif placement.can_move:
            location = placement.location_at(ride.points(samples))
            # On a tiny curve, the usual distance would let the speed waver.
            distance = min(manner.distance, manner.angle * ride.path.length / 4)
            where = Measured(target, "location", location, placement.within(distance))
        else:
            raise UneditableError("it is connected to its parent; disconnect it, or clear Curve")
        return [Measured(target, "axes", axes, Tolerance(manner.angle)), where]

    def plan_keys(self, job: Job, probe: Probe) -> None:
        """Plan its keys from what `probe` has recorded."""
        (axes, where), target, manner = probe.recorded, self.target, self.manner
        way = self.ride.way if self.ride else self._own_way(where.recording)
        self._facing = between(way.frames, self._poses(way, job))
        tolerance = Tolerance(manner.angle)
        (turns,) = record(
            lambda at: [relative(axes.recording.at(at), self._facing(at))],
            [np.append(axes.recording.starts, axes.recording.ends[-1])],
            [allowed_in_measuring(np.array(IDENTITY), tolerance) / 4],
        )
        probe.recorded = [Recorded(target, target.rotation_property, turns, tolerance)]
        probe.recorded += [where] if self.ride else []
        if way.is_closed:
            probe.recorded = [
                e._replace(recording=Seamless.of(e.recording)) for e in probe.recorded
            ]
        key_probe(job, probe)
        key_corners(probe, target.rotation_property, kinks(turns, probe.keyed, manner.angle))
        if self.ride:
            key_corners(probe, "location", self.ride.frames_at(self.ride.path.corners))
        if len(sharp := np.unique(np.round(way.sharper_than(_SHARP)))):
            how = f"over {manner.width:g} frames" if manner.width else "at once"
            probe.plan.warn(
                target.name, f"it turns sharp corners {how}, near frame {listed(sharp)}"
            )
        if manner.roll == "LEVEL" and (tilts := tilt_of(way.tangents)).min() < _NEAR_POLE:
            probe.plan.warn(
                target.name,
                f"it goes straight up or down near frame {way.frames[tilts.argmin()]:.4g}, "
                "where a level horizon whirls; roll AUTO does not",
            )

    def check(self, samples: SceneSamples) -> list[tuple[Floats, Tolerance]]:
        """How far it is from its pose, and from its place on the curve."""
        assert self._start is not None
        wanted = product(self._curve_turn(samples), self._facing(samples.frames))
        misses = [self._start.miss(samples, wanted, self.manner.angle)]
        if self.ride:
            off = samples.world_matrix(self.target)[..., :3, 3] - self.ride.points(samples)
            misses.append((length(off), Tolerance(self.manner.distance, "DISTANCE")))
        return misses

    def _curve_turn(self, samples: SceneSamples) -> Floats:
        return orientation_of(self.ride.moves(samples)) if self.ride else np.array(IDENTITY)

    def _own_way(self, recording: Recording) -> Way:
        frames, cuts = _fine_frames(*self.manner.frames), recording.holds
        # A jump to another place is no travel.
        jumps = np.diff(recording.samples[recording.jumps][:, [0, -1]], axis=1)[:, 0]
        skipped = np.cumsum(np.vstack([np.zeros(3), jumps]), axis=0)

        def path(at: Floats) -> Floats:
            return recording.at(at) - skipped[cuts[:, 1].searchsorted(at + 1e-7, "right")]

        points = recording.samples.reshape(-1, 3)
        if length(np.ptp(path(frames), axis=0)) <= rounding_at(points).max():
            raise UneditableError("it does not travel; animate its location, or pick a Curve")
        return Way.measured(path, frames, _CHORD * float(np.abs(points).max()), self.manner.width)

    def _poses(self, way: Way, job: Job) -> Floats:
        assert self._start is not None
        manner, axes, start = self.manner, self._axes, self._start.placement.orientation
        poses = way.facing(manner.roll, start, axes, manner.width)
        rolls = way.tilts + manner.bank * way.banks(poses, axes, manner.gravity, manner.width)
        faces_so = angle_between(turned(start, axes[0]), turned(poses[0], axes[0])) < manner.angle
        if (
            manner.roll == "MINIMAL"
            and faces_so
            and job.is_keyed(self.target, self.target.rotation_property)
        ):
            # The pose that it starts from is that of an earlier run, with its tilt and its bank.
            level = product(start, conjugate(about(axes[0], rolls[0])))
            poses = product(poses, relative(poses[0], level))
        return product(poses, about(axes[0], rolls))


def _fine_frames(start: float, end: float) -> Floats:
    per_frame = _SAMPLES_A_FRAME * max(
        np.ceil(_FEWEST_SAMPLES / _SAMPLES_A_FRAME / (end - start)), 1
    )
    return np.linspace(start, end, min(int(np.ceil(per_frame * (end - start))), _MOST_SAMPLES) + 1)
