"""Flattens geometry onto a plane."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...base import progress
from ...base.arrays import Floats, transformed
from ...base.checks import single
from ...base.errors import UneditableError
from ...core import QuatRigError
from ...scene.blender_types import Object, Scene
from ...scene.evaluation import Snapshot
from ...scene.objects import meshes
from ...scene.objects.cameras import Eye, resolve_eye
from ...scene.objects.copies import new_object
from ...scene.objects.planes import PlaneChoice
from ...scene.sampling import ScenePlayhead, sample_scene
from ...scene.targets import Target, Targets, check_local
from ..declaration import Choice, Item, Menu, Number, Switch, Takes, tool
from ..frames import optional_range
from ..job import Job
from ..options import VIEW
from ..plan import Plan
from ..report import Report
from .projector import Flattened, Projector

SUFFIX = " Projection"
# A bake holds this many positions at most, which is 600 MB of shape keys.
MOST_BAKED_POINTS = 50_000_000
MOST_BAKED_FRAMES = 10_000


@tool(
    label="Project onto Plane",
    summary="Flatten the selected objects onto a plane, as an eye sees them",
    targets=Takes.OBJECTS,
    menu=(Menu.OBJECTS, 3),
    options={
        **VIEW,
        "projection": Choice(
            "Projection",
            "How the rays run",
            (
                Item(
                    0,
                    "PERSPECTIVE",
                    "Perspective",
                    "From the eye; parallel for a sun or an orthographic camera",
                ),
                Item(1, "PARALLEL", "Parallel", "Along the eye's own -Z axis"),
                Item(2, "ORTHOGONAL", "Orthogonal", "Straight onto the plane"),
            ),
        ),
        "relief": Number(
            "Relief",
            "Keep this much thickness along the rays, so that near parts hide far ones",
            subtype="DISTANCE",
            soft_min=0.0,
            step=0.1,
            precision=4,
        ),
        "copy": Switch("Copy", "Make new objects, in place of replacing the meshes"),
    },
)
def project(
    targets: Targets,
    *,
    plane: str = "X",
    plane_object: Object | str | None = None,
    plane_point: ArrayLike = (0.0, 0.0, 0.0),
    plane_normal: ArrayLike = (1.0, 0.0, 0.0),
    eye_object: Object | str | None = None,
    projection: str = "PERSPECTIVE",
    copy: bool = True,
    relief: float = 0.0,
    frame_start: float | None = None,
    frame_end: float | None = None,
    scene: Scene | None = None,
) -> Report:
    """Flatten objects, with their modifiers, onto a plane as an eye sees them.

    Vertex order, UVs and materials are kept, and each vertex gets a "depth" attribute.

    A range of frames is baked as shape keys, so that a shadow follows. The report's `created`
    names any new objects.

    Example:
        quat_rig.project(C.selected_objects, plane="Z", eye_object="Light")
    """
    job = Job("project", targets, scene=scene, with_bones=False)
    frames, thickness = (
        optional_range(job.host, frame_start, frame_end),
        float(single(relief, "relief")),
    )
    if thickness < 0:
        raise QuatRigError(f"relief must not be negative, but got {thickness:g}")
    if frames and (not copy or frames[1] - frames[0] > MOST_BAKED_FRAMES):
        raise QuatRigError(f"A bake needs Copy, and at most {MOST_BAKED_FRAMES:,} frames")
    needs_no_eye = projection == "ORTHOGONAL" and not (eye_object or job.scene.camera)
    eye = None if needs_no_eye else resolve_eye(eye_object, job.scene)
    chosen = PlaneChoice.of(plane, plane_object, plane_point, plane_normal, job.scene)
    fixed = [each for each in (eye, chosen.owner) if each]
    owners = [each for each in dict.fromkeys(t.owner for t in job.targets) if each not in fixed]
    if not owners:
        raise QuatRigError(
            "The eye and the plane's object stay as they are: select what is to be projected"
        )

    def projector(snapshot: Snapshot) -> Projector:
        try:
            seen_from = Eye.of(eye, snapshot) if eye else None
            return Projector.of(chosen.at(snapshot), seen_from, projection, thickness)
        except UneditableError as reason:
            where = f" on frame {snapshot.frames:g}" if frames else ""
            raise QuatRigError(f"Cannot project{where}: {reason}") from None

    numbers = list(range(int(np.floor(frames[0])), int(np.ceil(frames[1])) + 1)) if frames else []
    with job:
        with sample_scene(job.scene, map(Target, owners + fixed)) as playhead:
            if frames:
                pieces = _baked(job, playhead, owners, numbers, projector)
            else:
                pieces = _still(job, playhead.now(), owners, projector, copy)
        return _finish(job, pieces, numbers, copy)


@dataclass
class _Piece:
    """One object's new mesh, and its vertices on each frame."""

    plan: Plan
    owner: Object
    matrix: Floats  # its world matrix, on the first frame
    mesh: Any
    shapes: list[Flattened]


def _still(
    job: Job,
    snapshot: Snapshot,
    owners: list[Object],
    projector_on: Callable[[Snapshot], Projector],
    copy: bool,
) -> list[_Piece]:
    pieces, projector = [], projector_on(snapshot)
    for owner in owners:
        with job.plan(owner.name).attempt() as plan:
            matrix = snapshot.world_matrix(Target(owner))
            if not copy:
                check_local(Target(owner))
                if owner.type != "MESH" or np.linalg.matrix_rank(matrix) < 4:
                    raise UneditableError(
                        "only a mesh that is not scaled to zero can be replaced; turn Copy on"
                    )
            mesh = meshes.evaluated_copy(owner, snapshot, plan.undo)
            shape = projector.flatten(meshes.positions(mesh), matrix)
            if shape.is_clipped:
                meshes.cut_away(mesh, *projector.near_plane(matrix))
                shape = projector.flatten(meshes.positions(mesh), matrix)
                plan.warn(owner.name, "it reaches the eye's plane, and is clipped there")
            pieces.append(_Piece(plan, owner, matrix, mesh, [shape]))
    return pieces


def _baked(
    job: Job,
    playhead: ScenePlayhead,
    owners: list[Object],
    frames: list[int],
    projector_on: Callable[[Snapshot], Projector],
) -> list[_Piece]:
    pieces, snapshot = [], playhead.at(frames[0])
    for owner in owners:
        with job.plan(owner.name).attempt() as plan:
            mesh = meshes.evaluated_copy(owner, snapshot, plan.undo)
            pieces.append(_Piece(plan, owner, snapshot.world_matrix(Target(owner)), mesh, []))
    if (count := len(frames) * sum(len(each.mesh.vertices) for each in pieces)) > MOST_BAKED_POINTS:
        raise QuatRigError(
            f"This would bake {count:,} positions, "
            f"and the limit is {MOST_BAKED_POINTS:,}: use fewer frames"
        )
    for frame in progress.through("Baking", frames):
        projector = projector_on(snapshot := playhead.at(frame))
        for piece in pieces:
            try:
                piece.shapes.append(_baked_shape(piece, snapshot, projector))
            except UneditableError as reason:
                raise QuatRigError(
                    f"Cannot bake {piece.owner.name} on frame {frame}: {reason}"
                ) from None
    return pieces


def _baked_shape(piece: _Piece, snapshot: Snapshot, projector: Projector) -> Flattened:
    points = meshes.world_points(snapshot.evaluated(piece.owner))
    if len(points) != len(piece.mesh.vertices):
        raise UneditableError("its number of vertices changes, which shape keys cannot follow")
    shape = projector.flatten(points, np.eye(4))
    if shape.is_clipped:
        raise UneditableError("it reaches the eye's plane, and shape keys cannot be clipped")
    return shape


def _finish(job: Job, pieces: list[_Piece], frames: list[int], copy: bool) -> Report:
    # One scale of depth for all, so that the objects hide each other too.
    for shapes in zip(*(piece.shapes for piece in pieces), strict=True):
        nearest = min(each.depths.min() for each in shapes)
        farthest = max(each.depths.max() for each in shapes)
        for shape in shapes:
            shape.add_relief(nearest, farthest)
    for piece in pieces:
        plan, first, result = piece.plan, piece.shapes[0], piece.owner
        points = first.points if copy else transformed(np.linalg.inv(piece.matrix), first.points)
        meshes.set_points(
            piece.mesh, points, first.depths, copy and np.linalg.det(piece.matrix) < 0
        )
        piece.mesh.name = name = piece.owner.name + SUFFIX
        if copy:
            result = new_object(name, piece.mesh, piece.owner, job.scene, plan.undo)
        else:
            meshes.replace_mesh(result, piece.mesh, plan)
        if frames:
            baked = [each.points for each in piece.shapes]
            plan.edits.append(meshes.shape_sequence(result, frames, baked, plan.undo))
        plan.posed.append(Target(result))
    job.targets = [target for piece in pieces for target in piece.plan.posed] or job.targets
    return job.finish_plans(created=tuple(each.name for each in job.targets if copy))
