"""Writes what is seen as a new action of few keys."""

from __future__ import annotations

from dataclasses import replace

from ...base.tolerance import (
    DEFAULT_MAX_DISTANCE,
    DEFAULT_TOLERANCE,
    checked_bound,
    checked_tolerance,
)
from ...base.words import listed
from ...scene.blender_types import Scene
from ...scene.sources.silencing import ik_chains
from ...scene.targets import Target, Targets
from ..declaration import Choice, Item, Menu, tool
from ..frames import frame_range
from ..job import Job
from ..judging.intent import Keeps
from ..options import BONES, FRAMES, MAX_DISTANCE, PIXELS, TOLERANCE
from ..report import Report
from .baker import Baker, check_bakeable

_SOURCES = Choice(
    "Sources",
    "What becomes of the constraints, drivers, NLA tracks and rigid bodies that moved the targets",
    (
        Item(0, "MUTE", "Mute", "Switch them off. A rigid body becomes Animated"),
        Item(1, "REMOVE", "Remove", "Delete them. Their actions are kept"),
        Item(2, "KEEP", "Keep", "Leave them on, so that they play on top of the new keys"),
    ),
)


@tool(
    label="Bake to Few Keys",
    summary="Write what constraints, IK, drivers, the NLA and physics show as a few editable keys",
    menu=(Menu.ACTIONS, 5),
    options={
        **FRAMES,
        "tolerance": replace(TOLERANCE, help="How far any orientation may stray in the world"),
        "max_distance": MAX_DISTANCE,
        **PIXELS,
        "sources": _SOURCES,
        # What is exported is the deforming bones, which a rig hides.
        "bones": replace(BONES["bones"], group="", sidebar_default=None),
    },
)
def bake(
    targets: Targets,
    *,
    frame_start: float | None = None,
    frame_end: float | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    max_distance: float = DEFAULT_MAX_DISTANCE,
    sources: str = "MUTE",
    bones: str = "ALL",
    scene: Scene | None = None,
    max_pixels: float = 0.0,
) -> Report:
    """Give the targets a new action that plays what is seen of them, in few Bézier keys.

    `tolerance` and `max_distance` hold in the world at any time, and for a simulation on whole
    frames. Holds, cuts and whole turns are kept, and so is the old action.

    Example:
        print(quat_rig.bake(C.object, frame_start=1, frame_end=48, max_distance=0.0005))
    """
    bounds = checked_tolerance(tolerance), checked_bound(max_distance, "max_distance")
    with Job("bake", targets, scene=scene, bones=bones, max_pixels=max_pixels) as job:
        frames = frame_range(job.host, frame_start, frame_end)
        job.intend(Keeps.MOTION, *bounds)
        baker = Baker(job, sources)
        baker.plan(_with_ik_chains(job, _bakeable(job)), frames)
        return job.finish(created=tuple(baker.created))


def _bakeable(job: Job) -> list[Target]:
    """The targets that can be baked. It is an error if none can."""
    found = []
    for target in job.targets:
        with job.skipping(target.name):
            check_bakeable(target)
            found.append(target)
    if not found:
        raise job.nothing_to_do()
    return found


def _with_ik_chains(job: Job, targets: list[Target]) -> list[Target]:
    """A chain is baked whole: its constraint can be muted for all of its bones, or for none."""
    chosen = dict.fromkeys(targets)
    chains = [
        each for owner in dict.fromkeys(t.owner for t in targets) for each in ik_chains(owner)
    ]
    # The controls of a rig can be baked while its mechanism goes on working.
    for chain in [e for e in chains if Target(e[0].owner) in chosen and e[0] not in chosen]:
        chains.remove(chain)
        chosen = {each: None for each in chosen if each not in chain}
    count = len(chosen)
    while added := [
        bone
        for chain in chains
        if any(each in chosen for each in chain)
        for bone in chain
        if bone not in chosen
    ]:
        chosen |= dict.fromkeys(added)
    if added := list(chosen)[count:]:
        job.warn(listed(each.name for each in added), "baked too, as part of the same IK chain")
    return list(chosen)
