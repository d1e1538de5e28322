"""What Roll and Follow share: where a target goes, and how it is given a turn in the world."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ...base.arrays import Floats
from ...core.kernels import product
from ...scene.evaluation import SceneSamples
from ...scene.poses.placement import Placement, orientation_of
from ...scene.sampling import sample_scene
from ...scene.targets import Target
from ..baking import Measure, Probe, key_probe, keyed_frames, record_probes
from ..job import Job
from ..pivots import moved_ancestor
from ..ranges import Frames

# These constraints move a target, and leave its own rotation to play in the axes that they give.
_CARRYING = {"CHILD_OF", "FOLLOW_PATH", "COPY_LOCATION", "LIMIT_LOCATION", "LIMIT_DISTANCE"}
_CARRYING |= {"FLOOR", "CLAMP_TO"}


def is_only_carried(target: Target) -> bool:
    """Whether it has no constraint that would overrule its rotation."""
    return {each.type for each in target.active_constraints} <= _CARRYING


def rotation_axes(placement: Placement, samples: SceneSamples) -> Floats:
    """The axes that its own rotation acts in, which a Follow Path constraint turns too."""
    target = placement.target
    kinds = {each.type for each in target.active_constraints}
    if not kinds & {"FOLLOW_PATH", "CHILD_OF"} or not is_only_carried(target):
        return placement.world_from_rotation
    own = np.linalg.pinv(samples.read(target, "matrix_basis"))
    return product(orientation_of(samples.world_matrix(target) @ own), placement.delta)


def each_probe(
    job: Job, measures: Mapping[Target, Measure], watched: list[Target], frames: Frames
) -> Iterator[tuple[Target, Probe]]:
    """Record all targets in one pass. Gives those that stand, parents first."""
    probes = {
        each: Probe(
            job.plan(each.name), measures[each], keyed_frames(job, [each, *watched]), frames
        )
        for each in sorted(measures, key=lambda each: (each.depth, each.name))
    }
    with sample_scene(job.scene, [*measures, *watched]) as sampler:
        record_probes(sampler, list(probes.values()))
    done: set[Target] = set()
    for target, probe in probes.items():
        if parent := moved_ancestor(target, done)[0]:
            probe.plan.drop(f"it moves with {parent.name}; give it a run of its own")
        elif not probe.plan.failure:
            yield target, probe
            done |= set() if probe.plan.failure else {target}


def key_rotation(job: Job, probe: Probe, target: Target) -> None:
    """As `key_probe`, for a rotation in the `rotation_axes`, which allow for some constraints."""
    key_probe(job, probe)
    if is_only_carried(target):
        probe.plan.warnings = [e for e in probe.plan.warnings if "its constraint" not in e[1]]
