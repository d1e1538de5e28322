"""Thins dense keys, within a tolerance in degrees."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf
from typing import Any

import numpy as np

from ...analysis.cuts import with_middles
from ...base.arrays import Floats
from ...base.checks import single
from ...base.tolerance import DEFAULT_TOLERANCE, Deviation, Tolerance, checked_tolerance
from ...core import QuatRigError
from ...core.kernels import IDENTITY, conjugate, product, relative
from ...curves.channels import Curves
from ...curves.playback import values_at
from ...curves.refit import refit
from ...scene.actions.edits import Edit
from ...scene.actions.read_only_tracks import ReadOnlyTrack
from ...scene.actions.tracks import Track
from ...scene.blender_types import Scene
from ...scene.poses.rest_poses import rest_axes
from ...scene.targets import Target, Targets
from ..bake.budget import ratio_tolerance
from ..bake.options import MAX_DISTANCE, checked_max_distance
from ..declaration import Choice, Item, Menu, Switch, tool
from ..job import Job
from ..options import BONES, KEY_OPTIONS, TOLERANCE
from ..report import Report
from .dense import Dense, densely
from .in_world import reduce_in_world
from .options import DISTANCE

DEFAULT_DISTANCE = 0.001


@tool(
    label="Reduce Rotation Keys",
    summary="Replace dense keys with the fewest keyframes that stay within an angle of them",
    menu=(Menu.KEYS, 6),
    options={
        "tolerance": TOLERANCE,
        "armature_space": Switch(
            "Armature Space",
            "Bound each bone's error together with its parents', so that none add up",
        ),
        "location": Switch("Location", "Reduce location keys too"),
        "distance": DISTANCE,
        "scale": Switch("Scale", "Reduce scale keys too, within 0.17% for each 0.1° of Tolerance"),
        "max_distance": replace(MAX_DISTANCE, help=f"{MAX_DISTANCE.help}. 0 is off", soft_min=0.0),
        "keys": Choice(
            "Keys",
            "What kind of keys to write",
            (
                Item(0, "AUTO", "Auto", "Bézier keys, but linear ones from glTF to glTF"),
                Item(1, "BEZIER", "Bézier", "The fewest keys. In glTF they are cubic"),
                Item(2, "LINEAR", "Linear", "More keys but smaller ones, for game engines"),
            ),
        ),
        **KEY_OPTIONS,
        **BONES,
    },
)
def reduce(
    targets: Targets,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    armature_space: bool = False,
    location: bool = False,
    distance: float = DEFAULT_DISTANCE,
    actions: str = "ACTIVE",
    scope: str = "ALL",
    bones: str = "ALL",
    scene: Scene | None = None,
    scale: bool = False,
    max_distance: float = 0.0,
    keys: str = "AUTO",
) -> Report:
    """Replace dense keys with the fewest keyframes that stay within `tolerance`.

    That holds on every frame, and twice that between frames. Holds, cuts, the first and the last
    pose and whole turns are kept. Curves that would get no fewer keys are left alone. With
    `max_distance`, the curves that move much of the body are held closer than `tolerance`.

    Example:
        print(quat_rig.reduce(C.object, tolerance=radians(0.5), location=True))
    """
    angle, length = Tolerance(checked_tolerance(tolerance)), checked_distance(distance)
    farthest = checked_max_distance(max_distance, may_be_off=True)
    job = Job("reduce", targets, actions, scope, scene, bones=bones)
    style = keys if keys != "AUTO" else job.host.rules.usual_keys
    sample = partial(densely, scope=job.scope, style=style)
    rotations = job.each_track(sample)
    locations = job.each_track(sample, name="location") if location else []
    scales = job.each_track(sample, name="scale") if scale else []
    if not any(each.fitted.any() or scope == "ALL" for each in (*rotations, *locations, *scales)):
        raise job.nothing_to_do()
    vectors = [(each, length) for each in locations]
    vectors += [(each, ratio_tolerance(angle.amount, each.values)) for each in scales]
    errors = [Deviation("ANGLE", 0.0, angle.amount)]
    if farthest:
        tracks = [*((each, angle) for each in rotations), *vectors]
        errors += reduce_in_world(job, tracks, farthest, angle.amount if armature_space else inf)
    else:
        by_depth, parents = defaultdict(list), _ReducedParents()
        for each in rotations:
            by_depth[each.track.target.depth if armature_space else 0].append(each)
        for _, level in sorted(by_depth.items()):
            wanted = map(parents.allow_for, level) if armature_space else level
            parents.add(_reduced(job, [(each, angle) for each in wanted]))
        _reduced(job, vectors)
    detail = "" if job.live_plans else "no fewer keys would do"
    return job.finish(errors=errors, detail=detail)


def checked_distance(distance: float) -> Tolerance:
    """`distance` as a tolerance, if it is above 0."""
    if (allowed := float(single(distance, "distance"))) <= 0:
        raise QuatRigError(f"distance must be above 0, but got {allowed:g}")
    return Tolerance(allowed, "DISTANCE")


def _reduced(job: Job, tracks: list[tuple[Dense, Tolerance]]) -> list[tuple[Dense, Curves]]:
    """Plan those of `tracks` that get fewer keys, and give them with their new curves."""
    requests, reduced = [], []
    for dense, tolerance in (each for each in tracks if each[0].fitted.any()):
        with job.skipping(dense.track.name):
            requests.append((dense, dense.request(tolerance)))
    for (dense, _), result in zip(requests, refit([each for _, each in requests]), strict=True):
        track = dense.track
        if result.failure:
            job.skip(track.name, result.failure)
        elif result.curves.key_count < track.curves.key_count:
            job.plan(track.name).accept(Edit(track, result.curves), result)
            job.warn_of_modifiers(track)
            reduced.append((dense, result.curves))
    return reduced


@dataclass
class _ReducedParents:
    """The rotations that have been reduced so far, whose errors their children make up for."""

    found: dict[Any, tuple[Dense, Curves]] = field(default_factory=dict)

    def add(self, reduced: list[tuple[Dense, Curves]]) -> None:
        self.found |= {
            (old.track.target, old.track.clip.identity): (old, new) for old, new in reduced
        }

    def allow_for(self, dense: Dense) -> Dense:
        """`dense`, turned back by the error that its parents now have."""
        error = self._inherited_error(dense.track, with_middles(dense.frames))

        def corrected(values: Floats, own: Floats) -> Floats:
            return dense.track.curves.mode.nearest(
                relative(own, dense.track.curves.mode.pose(values)), values, 0.0
            )

        values = np.where(dense.pinned[:, None], dense.values, corrected(dense.values, error[::2]))
        return replace(dense, values=values, middles=corrected(dense.middles, error[1::2]))

    def _inherited_error(self, track: Track, frames: Floats) -> Floats:
        """The turn that the parents' new keys add in front of a bone's own rotation."""
        chain = [track.target]
        for parent in track.target.ancestors:
            if parent.bone is None or chain[-1].bone is None or not chain[-1].inherits_rotation:
                break
            chain.append(parent)
        error = np.tile(IDENTITY, (len(frames), 1))
        if len(chain) == 1:
            return error
        rests = rest_axes(chain)[:, 0]
        for depth in range(len(chain) - 1, 0, -1):
            old, new = self._poses(chain[depth], track, frames)
            to_child = relative(rests[depth], rests[depth - 1])
            error = product(
                product(conjugate(product(old, to_child)), error), product(new, to_child)
            )
        return error

    def _poses(self, bone: Target, beside: Track, frames: Floats) -> tuple[Floats, Floats]:
        """A bone's rotation in the same clip, before and after."""
        if reduced := self.found.get((bone, beside.clip.identity)):
            old, new = reduced[0].unflipped_curves, reduced[1]
        else:
            old = new = ReadOnlyTrack.of(bone, beside.clip).curves
        return bone.mode.pose(values_at(old, frames)), bone.mode.pose(values_at(new, frames))
