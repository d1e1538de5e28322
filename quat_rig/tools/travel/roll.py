"""Keys the rotation of a ball or a wheel from its travel."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Floats, as_stored, dot, length, unit
from ...base.checks import direction, not_negative, single
from ...base.errors import UneditableError
from ...base.limits import least_spacing
from ...base.tolerance import DEFAULT_TOLERANCE, Tolerance, checked_tolerance
from ...base.words import listed
from ...core.kernels import about, product, relative
from ...motion.aiming import OverTime
from ...motion.recording import Recording, record
from ...motion.travel.rolling import STRIDE, ball_turn, short_steps, wheel_angle
from ...motion.turns import turned
from ...scene.blender_types import Scene
from ...scene.evaluation import SceneSamples
from ...scene.objects.cameras import rounding_at
from ...scene.objects.sizes import own_size
from ...scene.poses.placement import place
from ...scene.targets import Target, Targets
from ..declaration import Axis, Choice, Item, Menu, Number, When, tool
from ..frames import frame_range
from ..job import Job
from ..judging.intent import Keeps
from ..options import FRAMES, TOLERANCE
from ..probes import (
    Check,
    Measured,
    Probe,
    Recorded,
    allowed_in_measuring,
    finish_checked,
    key_probe,
)
from ..report import Report
from .travellers import Start, key_corners, kinks, parents_first, record_travellers

# Errors of the path add up along it, so it is measured to this share of the tolerance.
_FINE = 0.1
# A wheel that goes sideways for more than this share of its way skids visibly.
_SKID = 0.5
# Closer to the normal than this sine, an axle has no heading.
_UPRIGHT = 0.02
# Quarters of a recording's part must be less than a half turn apart.
_WIDEST_PART = 2 * np.pi
_MOST_TURNS = 10_000


@tool(
    label="Roll",
    summary="Key the rotation that goes with the travel of a ball or a wheel, with no slip",
    menu=(Menu.POSES, 8),
    options={
        "shape": Choice(
            "Shape",
            "How it rolls",
            (
                Item(0, "BALL", "Ball", "In any direction"),
                Item(1, "WHEEL", "Wheel", "About its own axle, steered by its parent"),
            ),
            expand=True,
        ),
        "radius": Number(
            "Radius",
            "From its centre to the ground, in the world. 0 takes it from each target's size",
            subtype="DISTANCE",
            soft_min=0.0,
            precision=3,
        ),
        "axis": Axis(
            "Axle",
            "In the wheel's own axes. All zero picks the axis that lies across its travel",
            shown_if=When("shape", "WHEEL"),
        ),
        "normal": Axis("Ground Normal", "The direction from the ground to its centre"),
        **FRAMES,
        "tolerance": TOLERANCE,
    },
)
def roll(
    targets: Targets,
    *,
    shape: str = "BALL",
    radius: float = 0.0,
    axis: ArrayLike = (0.0, 0.0, 0.0),
    normal: ArrayLike = (0.0, 0.0, 1.0),
    frame_start: float | None = None,
    frame_end: float | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    scene: Scene | None = None,
) -> Report:
    """Key the rotation of `targets` to roll along their way in the world, in the active action.

    Each starts from its pose on the first frame, and turns about its origin. Location keys stay.

    Example:
        quat_rig.roll(C.selected_objects, shape="WHEEL", axis=(1, 0, 0))
    """
    up, own_axis = direction(single(normal, "normal", 3), "normal"), single(axis, "axis", 3)
    axle = direction(own_axis, "axis") if own_axis.any() else None
    size, angle = not_negative(radius, "radius"), checked_tolerance(tolerance)
    with Job("roll", targets, scene=scene, with_bones=False) as job:
        job.intend(Keeps.NOTHING)
        frames = frame_range(job.host, frame_start, frame_end)
        rollers = {each: _Roller(each, shape, size, axle, up, angle) for each in job.targets}
        probes = record_travellers(job, {t: e.measure for t, e in rollers.items()}, [], frames)
        checks: dict[Target, Check] = {}
        for target, probe in parents_first(job, probes):
            with probe.plan.attempt():
                probe.recorded = [rollers[target].rotation(probe)]
                key_probe(job, probe)
                _, name, turns, _ = probe.recorded[0]
                key_corners(probe, name, kinks(turns, probe.keyed, angle))
                checks[target] = rollers[target].check
        radii = dict.fromkeys(f"{rollers[each].radius:.4g}" for each in checks)
        return finish_checked(job, checks, probes, [], detail=f"radius {listed(radii)}")


@dataclass
class _Roller:
    target: Target
    shape: str
    radius: float
    axle: Floats | None
    normal: Floats
    tolerance: float
    first: Start | None = None
    size: Floats = field(init=False)
    in_world: OverTime = field(init=False)

    def measure(self, samples: SceneSamples) -> list[Measured]:
        """The axes that its rotation is in, and where it is."""
        target, placement = self.target, place(self.target, samples, constrained=True)
        if self.first is None:
            self.size = np.full(3, 2 * self.radius) if self.radius else own_size(target, samples)
            self.first = Start.of(placement, samples)
        reach = _FINE * self.tolerance * max(self.size.max() / 2, 1e-6)
        origin = samples.world_matrix(target)[..., :3, 3]
        return [
            Measured(target, "axes", placement.world_from_rotation, Tolerance(self.tolerance)),
            Measured(target, "origin", origin, Tolerance(reach, "DISTANCE")),
        ]

    def rotation(self, probe: Probe) -> Recorded:
        """Its own rotation, from what `measure` has given."""
        assert self.first is not None
        axes, path = (each.recording for each in probe.recorded)
        start, first, size = self.first.placement.pose, self.first.placement.orientation, self.size
        times = np.union1d(axes.times, path.times)
        points = path.at(times)
        ways = np.cross(self.normal, np.diff(points, axis=0))
        if length(np.cross(self.normal, points - points[0])).max() <= rounding_at(points).max():
            raise UneditableError("it does not move over the ground; animate its location first")
        if self.shape == "WHEEL":
            axle = self._axle(probe, product(axes.at(times[1:]), start), ways)
            size = size * np.sqrt(np.maximum(1 - axle**2, 0.0))
        self.radius = self.radius or float(size.max() / 2)
        if length(ways).sum() >= 2 * np.pi * _MOST_TURNS * self.radius:
            raise UneditableError(
                f"with a radius of {self.radius:.3g} it would make over {_MOST_TURNS:,} turns; "
                "give a larger one"
            )
        steps = short_steps(path.at, times, STRIDE * self.radius)
        if self.shape == "WHEEL":
            steered = turned(start, axle)
            angle = wheel_angle(
                path.at, lambda at: turned(axes.at(at), steered), steps, self.normal, self.radius
            )
            self.in_world = lambda at: product(axes.at(at), product(start, about(axle, angle(at))))
        else:
            turn = ball_turn(path.at, steps, self.normal, self.radius)
            self.in_world = lambda at: product(turn(at), first)
        tolerance = Tolerance(self.tolerance)
        allowed = allowed_in_measuring(start, tolerance) / 4
        (found,) = record(
            lambda at: [relative(axes.at(at), self.in_world(at))],
            [self._grid(axes, path)],
            [allowed],
        )
        return Recorded(self.target, self.target.rotation_property, found, tolerance)

    def check(self, samples: SceneSamples) -> list[tuple[Floats, Tolerance]]:
        """How far it is from the pose that it should have rolled to."""
        assert self.first is not None
        return [self.first.miss(samples, self.in_world(samples.frames), self.tolerance)]

    def _axle(self, probe: Probe, orientations: Floats, ways: Floats) -> Floats:
        """In the axes of its rotation. `ways` are the steps, as turns of a ball of radius 1."""
        choices = (
            np.eye(3)
            if self.axle is None
            else unit(self.axle * self.target.values("scale"), self.axle)[None]
        )
        in_world = turned(orientations, choices[:, None])
        # The first stretch decides, as a wheel that nothing steers may later go any way.
        covered = np.cumsum(length(ways))
        early = slice(covered.searchsorted(covered[-1] / 20) + 1)
        best = int(np.abs(dot(in_world[:, early], ways[early])).sum(axis=1).argmax())
        if length(np.cross(in_world[best], self.normal)).max() < _UPRIGHT:
            raise UneditableError("its axle points at the ground; choose another axis")
        if np.abs(dot(in_world[best], ways)).sum() < np.sqrt(1 - _SKID**2) * covered[-1]:
            probe.plan.warn(
                self.target.name,
                "it skids sideways; check the Axle, and give it a parent that steers",
            )
        return np.asarray(choices[best])

    def _grid(self, axes: Recording, path: Recording) -> Floats:
        """The recordings' own frames, and more where it turns too fast to tell which way."""
        grid = np.union1d(np.union1d(axes.starts, path.starts), path.ends[-1])
        finer = short_steps(path.at, grid, _WIDEST_PART * self.radius)
        spacing = least_spacing(finer, finer)
        added = as_stored(np.round(finer / spacing) * spacing)
        after = np.clip(grid.searchsorted(added), 1, len(grid) - 1)
        room = np.minimum(grid[after] - added, added - grid[after - 1])
        return np.union1d(grid, added[room >= spacing])
