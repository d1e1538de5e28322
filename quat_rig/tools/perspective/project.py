"""Flattens geometry onto a plane."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...base import progress
from ...base.checks import single
from ...base.errors import UneditableError
from ...core import QuatRigError
from ...scene.actions.edits import transaction
from ...scene.actions.tracks import check_local
from ...scene.objects import meshes
from ...scene.objects.cameras import Eye, resolve_eye
from ...scene.objects.copies import new_object
from ...scene.objects.planes import Plane
from ...scene.poses.placement import update_scene
from ...scene.sampling import scrubbing
from ...scene.targets import Target, Targets, resolve_scene
from ..declaration import Choice, Item, Menu, Number, Switch, Takes, tool
from ..frames import optional_range
from ..job import Job
from ..options import VIEW
from ..report import Report
from .projector import Flattened, Projector

if TYPE_CHECKING:
    from bpy.types import Object, Scene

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
    scene, job = resolve_scene(scene), Job("project", targets, with_bones=False)
    frames, thickness = (
        optional_range(scene, frame_start, frame_end),
        float(single(relief, "relief")),
    )
    if thickness < 0:
        raise QuatRigError(f"relief must not be negative, but got {thickness:g}")
    if frames and (not copy or frames[1] - frames[0] > MOST_BAKED_FRAMES):
        raise QuatRigError(f"A bake needs Copy, and at most {MOST_BAKED_FRAMES:,} frames")
    needs_no_eye = projection == "ORTHOGONAL" and not (eye_object or scene.camera)
    eye = None if needs_no_eye else resolve_eye(eye_object, scene)
    plane_now = partial(Plane.of, plane, plane_object, plane_point, plane_normal, scene)
    owners = [
        each
        for each in dict.fromkeys(t.owner for t in job.targets)
        if each not in (eye, plane_now().owner)
    ]
    if not owners:
        raise QuatRigError(
            "The eye and the plane's object stay as they are: select what is to be projected"
        )

    def projector() -> Projector:
        try:
            return Projector.of(plane_now(), Eye.of(eye) if eye else None, projection, thickness)
        except UneditableError as reason:
            where = f" on frame {scene.frame_current}" if frames else ""
            raise QuatRigError(f"Cannot project{where}: {reason}") from None

    update_scene()
    with transaction() as undo:
        numbers = (
            list(range(int(np.floor(frames[0])), int(np.ceil(frames[1])) + 1)) if frames else []
        )
        pieces = (
            _baked(job, scene, owners, numbers, projector, undo)
            if frames
            else _still(job, owners, projector(), copy, undo)
        )
        if not pieces:
            raise job.nothing_to_do()
        return _finish(job, scene, pieces, numbers, copy, undo)


@dataclass
class _Piece:
    """One object's new mesh, and its vertices on each frame."""

    owner: Object
    mesh: Any
    is_mirrored: bool
    shapes: list[Flattened]


def _still(
    job: Job, owners: list[Object], projector: Projector, copy: bool, undo: ExitStack
) -> list[_Piece]:
    pieces = []
    for owner in owners:
        with job.skipping(owner.name), transaction(undo) as own_undo:
            matrix = np.array(owner.matrix_world, dtype=np.float64)
            if not copy:
                check_local(Target(owner))
                if owner.type != "MESH" or np.linalg.matrix_rank(matrix) < 4:
                    raise UneditableError(
                        "only a mesh that is not scaled to zero can be replaced; turn Copy on"
                    )
            mesh = meshes.evaluated_copy(owner, own_undo)
            shape = projector.flatten(meshes.positions(mesh), matrix)
            if shape.is_clipped:
                meshes.cut_away(mesh, *projector.near_plane(matrix))
                shape = projector.flatten(meshes.positions(mesh), matrix)
                job.warn(owner.name, "it reaches the eye's plane, and is clipped there")
            pieces.append(_Piece(owner, mesh, copy and np.linalg.det(matrix) < 0, [shape]))
    return pieces


def _baked(
    job: Job,
    scene: Scene,
    owners: list[Object],
    frames: list[int],
    projector: Callable[[], Projector],
    undo: ExitStack,
) -> list[_Piece]:
    with scrubbing(scene) as go_to:
        go_to(frames[0])
        pieces = []
        for owner in owners:
            with job.skipping(owner.name):
                pieces.append(
                    _Piece(
                        owner,
                        meshes.evaluated_copy(owner, undo),
                        owner.matrix_world.is_negative,
                        [],
                    )
                )
        if (
            count := len(frames) * sum(len(each.mesh.vertices) for each in pieces)
        ) > MOST_BAKED_POINTS:
            raise QuatRigError(
                f"This would bake {count:,} positions, "
                f"and the limit is {MOST_BAKED_POINTS:,}: use fewer frames"
            )
        for frame in progress.through("Baking", frames):
            go_to(frame)
            now = projector()
            for piece in pieces:
                try:
                    piece.shapes.append(_baked_shape(piece, now))
                except UneditableError as reason:
                    raise QuatRigError(
                        f"Cannot bake {piece.owner.name} on frame {frame}: {reason}"
                    ) from None
    return pieces


def _baked_shape(piece: _Piece, projector: Projector) -> Flattened:
    points = meshes.world_points(piece.owner)
    if len(points) != len(piece.mesh.vertices):
        raise UneditableError("its number of vertices changes, which shape keys cannot follow")
    shape = projector.flatten(points, np.eye(4))
    if shape.is_clipped:
        raise UneditableError("it reaches the eye's plane, and shape keys cannot be clipped")
    return shape


def _finish(
    job: Job, scene: Scene, pieces: list[_Piece], frames: list[int], copy: bool, undo: ExitStack
) -> Report:
    edits, made = [], []
    # One scale of depth for all, so that the objects hide each other too.
    for shapes in zip(*(piece.shapes for piece in pieces), strict=True):
        nearest, farthest = (
            min(each.depths.min() for each in shapes),
            max(each.depths.max() for each in shapes),
        )
        for shape in shapes:
            shape.add_relief(nearest, farthest)
    for piece in pieces:
        first, name = piece.shapes[0], piece.owner.name + SUFFIX
        points = (
            first.points
            if copy
            else meshes.transformed(
                np.linalg.inv(np.array(piece.owner.matrix_world, dtype=np.float64)), first.points
            )
        )
        meshes.set_points(piece.mesh, points, first.depths, piece.is_mirrored)
        piece.mesh.name = name
        if copy:
            made.append(new_object(name, piece.mesh, piece.owner, scene, undo))
        if frames:
            edits.append(
                meshes.shape_sequence(
                    made[-1], frames, [each.points for each in piece.shapes], undo
                )
            )
    job.targets = [Target(each) for each in made or [piece.owner for piece in pieces]]
    report = job.finish(edits, (), job.targets, created=tuple(each.name for each in made))
    for piece in pieces if not copy else ():
        meshes.replace_mesh(piece.owner, piece.mesh)
    return report
