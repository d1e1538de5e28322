"""What Roll and Follow share: they measure their targets, and then turn them in the world."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Floats
from ...base.tolerance import Tolerance
from ...core.kernels import conjugate, gap, product
from ...scene.evaluation import SceneSamples
from ...scene.poses.placement import Placement, orientation_of
from ...scene.sampling import sample_scene
from ...scene.targets import Target
from ..baking import Measure, Probe, keyed_frames, record_probes
from ..job import Job
from ..pivots import hierarchy_of
from ..ranges import Frames


@dataclass(frozen=True)
class Start:
    """A target on the first frame, before it has new keys."""

    placement: Placement
    world: Floats

    @classmethod
    def of(cls, placement: Placement, samples: SceneSamples) -> Self:
        """From the `samples` of that frame."""
        return cls(placement, samples.world_matrix(placement.target))

    def miss(self, samples: SceneSamples, wanted: Floats, angle: float) -> tuple[Floats, Tolerance]:
        """How far its orientation is from the `wanted` one, whatever its scale and constraints."""
        now = samples.world_matrix(self.placement.target)
        turn = product(wanted, conjugate(self.placement.orientation))
        return gap(orientation_of(now @ np.linalg.pinv(self.world)), turn), Tolerance(angle)


def record_travellers(
    job: Job,
    measures: Mapping[Target, Measure],
    watched: list[Target],
    frames: Frames,
    corners: ArrayLike = (),
) -> dict[Target, Probe]:
    """Record all targets in one pass. Their motion may have `corners` on other frames than keys."""
    probes = {}
    for target, measure in measures.items():
        keyed = np.union1d(keyed_frames(job, [target, *watched]), np.asarray(corners, np.float64))
        probes[target] = Probe(job.plan(target.name), measure, keyed, frames)
    with sample_scene(job.scene, [*measures, *watched]) as sampler:
        # Coming back to the first frame plays its keys, even if the scene is on it and posed.
        sampler.at(frames[1])
        record_probes(sampler, list(probes.values()))
    return probes


def parents_first(job: Job, probes: Mapping[Target, Probe]) -> Iterator[tuple[Target, Probe]]:
    """Those that stand. One is dropped if it was measured under a parent that gets new keys."""
    hierarchy, done = hierarchy_of(job, list(probes)), set[Target]()
    for target in sorted(probes, key=lambda each: (hierarchy.depth(each), each.name)):
        plan = probes[target].plan
        if parents := hierarchy.inherited(target, done).names:
            plan.drop(f"it moves with {parents[0]}; give it a run of its own")
        elif not plan.failure:
            yield target, probes[target]
            done |= set() if plan.failure else {target}
