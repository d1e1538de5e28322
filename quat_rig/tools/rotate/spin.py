"""Keys a turn of any angle about any line."""

from __future__ import annotations

from math import radians
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Floats, length
from ...base.errors import UneditableError
from ...base.tolerance import DEFAULT_TOLERANCE, checked_tolerance
from ...fitting.handles import least_reach
from ...fitting.modes import VECTOR
from ...motion.geodesics import TIMINGS
from ...motion.turns import Turn
from ...scene.actions.active_action import active_track
from ...scene.actions.clips import Clip
from ...scene.actions.edits import transaction
from ...scene.actions.tracks import Track, check_local
from ...scene.poses.placement import Placement
from ...scene.sampling import on_frame
from ...scene.targets import Target, Targets, resolve_scene
from .._overwriting import Overwritten, Path, overwrite
from ..declaration import Menu, tool
from ..frames import frame_range
from ..job import Job
from ..options import FRAMES, TIMING, TOLERANCE
from ..pivots import Pivot, checked_step, moved_ancestor, placements_of
from ..report import Report
from .options import PIVOT, TURN

if TYPE_CHECKING:
    from bpy.types import Scene

_FULL_TURN = radians(360.0)


@tool(
    label="Spin Animation",
    summary="Key a turn of any angle about any line, in place of the rotation between two frames",
    menu=(Menu.POSES, 2),
    options={**TURN, **PIVOT, **FRAMES, "timing": TIMING, "tolerance": TOLERANCE},
)
def spin(
    targets: Targets,
    *,
    axis: ArrayLike = (0.0, 0.0, 1.0),
    angle: float = _FULL_TURN,
    space: str = "WORLD",
    pivot: str = "ORIGIN",
    pivot_point: ArrayLike = (0.0, 0.0, 0.0),
    frame_start: float | None = None,
    frame_end: float | None = None,
    timing: str = "LINEAR",
    tolerance: float = DEFAULT_TOLERANCE,
    scene: Scene | None = None,
) -> Report:
    """Key a turn of any size about any line, in the active action, from the pose at its start.

    It replaces the rotation between the two frames, and about an outside pivot the location too,
    which then follows the circle within `tolerance` times the radius. The line is fixed to the
    target's parent. Keys between the two ends are `BREAKDOWN`s.

    Example:
        quat_rig.spin(C.object, axis=(1, 0, 2), angle=radians(900), frame_start=1, frame_end=60)
    """
    step, about = checked_step(axis, angle, space), Pivot.of(pivot, pivot_point)
    tolerance, scene = checked_tolerance(tolerance), resolve_scene(scene)
    start, end = frame_range(scene, frame_start, frame_end)
    job = Job("spin", targets, with_bones=False)
    with on_frame(scene, start):
        placements = placements_of(job, job.targets)
    point = about.point(placements, scene)

    spun: dict[Target, list[Overwritten]] = {}
    spinner_of: dict[object, Target] = {}
    clips: dict[object, Clip] = {}
    with transaction() as undo:
        for placement in placements:
            target = placement.target
            parent, turns_with_it = moved_ancestor(target, spun)
            if not turns_with_it:
                moves = placement.can_move and parent is None
                turn = Turn.of([step], 1, placement.into_pose)
                paths = _paths(placement, turn, point if moves else None, timing, tolerance)
                with job.skipping(target.name), transaction(undo) as own_undo:
                    check_local(target)
                    clip = clips.get(target.owner)
                    tracks = [active_track(target, n, own_undo, (start, end), clip) for n in paths]
                    curves = tracks[0].clip.identity, tracks[0].data_path
                    if other := spinner_of.get(curves):
                        raise UneditableError(
                            f"it shares its keys with {other.name}, and so spins as that does"
                        )
                    spun[target] = _keyed(job, tracks, paths, (start, end), tolerance)
                    spinner_of[curves], clips[target.owner] = target, tracks[0].clip
        if not spun:
            raise job.nothing_to_do()
        results = [each for own in spun.values() for each in own]
        return job.finish(
            [each.edit for each in results],
            segments=len(spun),
            tolerance=tolerance,
            worst_error=max(each.worst_error for each in results),
        )


def _paths(
    placement: Placement, turn: Turn, pivot: Floats | None, timing: str, tolerance: float
) -> dict[str, Path]:
    """What each property that has to change is to follow."""
    progress, top_speed, rests = TIMINGS[timing]
    start = placement.pose

    def pose(t: Floats) -> Floats:
        return turn.applied(start, progress(t))

    top_turn = top_speed * turn.angle
    name = placement.target.rotation_property
    paths = {name: Path(pose, placement.target.mode, placement.rotation_values, top_turn, rests)}
    if pivot is None:
        return paths

    def location(t: Floats, by: Turn = turn) -> Floats:
        matrix, offset = placement.location_map(
            placement.world_turn(by.applied(start, progress(t))), pivot
        )
        return np.asarray(matrix @ placement.location + offset)

    half_turn = Turn(*(side * np.pi / (turn.angle or 1.0) for side in (turn.outer, turn.inner)))
    opposite = location(np.array(1.0), half_turn)
    linear = placement.world_from_location[:3, :3]
    # The radius in the world, in the units of the channel that the parent magnifies most.
    radius = float(length(linear @ (opposite - placement.location)) / 2 / np.linalg.norm(linear, 2))
    least = least_reach(np.stack([placement.location, opposite]), tolerance)
    if radius > least * tolerance / 4:
        paths["location"] = Path(
            location, VECTOR, placement.location, top_turn, rests, max(radius, least)
        )
    return paths


def _keyed(
    job: Job,
    tracks: list[Track],
    paths: dict[str, Path],
    frames: tuple[float, float],
    tolerance: float,
) -> list[Overwritten]:
    results = [overwrite(track, paths[track.property_name], frames, tolerance) for track in tracks]
    for track, result in zip(tracks, results, strict=True):
        job.warn_of_modifiers(track)
        for warning in result.warnings:
            job.warn(track.name, warning)
    return results
