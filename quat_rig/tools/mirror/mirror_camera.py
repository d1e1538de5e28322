"""Makes the camera that sees what a flat mirror shows."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import transformed, unit
from ...base.tolerance import Tolerance
from ...core import QuatRigError, as_matrix, mirror_orientation, nearest_rotation
from ...core.kernels import align
from ...motion.aiming import angle_between
from ...scene.actions.modifiers import other_modifiers
from ...scene.blender_types import Object, Scene
from ...scene.evaluation import SceneSamples
from ...scene.objects.copies import SUFFIX, copy_of, new_object
from ...scene.objects.flipping import flip_data
from ...scene.objects.planes import Plane, PlaneChoice
from ...scene.sampling import may_move, sample_scene
from ...scene.targets import Target, TargetLike
from ..declaration import Menu, Takes, shared, tool
from ..job import Job
from ..judging.intent import Miss
from ..options import PIXELS, PLANE
from ..probes import Measured, Probe, key_whole, keyed_frames, record_probes, whole_range
from ..report import Report
from .families import Mirroring
from .mirror import DEFAULT_DISTANCE

# In radians. It keeps the picture within 1e-4 of the frame for lenses up to about 100 mm.
_TOLERANCE = 2e-5


@tool(
    label="Mirror Camera",
    summary="Add a camera that sees what the active camera sees in a mirror, flipped left to right",
    targets=Takes.CAMERA,
    menu=(Menu.OBJECTS, 2),
    options=shared("plane", PLANE) | PIXELS,
)
def mirror_camera(
    camera: TargetLike,
    *,
    plane: str = "X",
    plane_object: Object | str | None = None,
    plane_point: ArrayLike = (0.0, 0.0, 0.0),
    plane_normal: ArrayLike = (1.0, 0.0, 0.0),
    scene: Scene | None = None,
    max_pixels: float = 0.0,
) -> Report:
    """Make a camera whose picture, flipped left to right, is what `camera` sees in a mirror.

    It has the source's animation, lens, mirrored shift and focus, and a positive scale. The
    report's `created` names it first.

    Example:
        water = bpy.data.objects[quat_rig.mirror_camera(C.scene.camera, plane="Z").created[0]]
    """
    with Job(
        "mirror_camera", camera, "ALL", scene=scene, with_bones=False, max_pixels=max_pixels
    ) as job:
        chosen = PlaneChoice.of(plane, plane_object, plane_point, plane_normal, job.scene)
        source: Any = job.targets[0].owner
        if len(job.targets) > 1 or source.type != "CAMERA":
            raise QuatRigError(
                f"Mirror Camera needs one camera, and {source.name} is not: make one active"
            )
        plan = job.plan()
        data = copy_of(source.data, plan.undo, source.data.name + SUFFIX)
        followed, made = [], list[Any]()
        if _plays_its_keys_alone(job, source):
            mirroring = Mirroring(job, chosen, True, True, True, DEFAULT_DISTANCE)
            mirroring.plan([[source]])
            made += mirroring.results.values()
        else:
            followed.append((Target(source), data))
        if focus := data.dof.focus_object:
            bone = focus.pose.bones.get(data.dof.focus_subtarget) if focus.pose else None
            followed.append((Target(focus, bone), None))
        shears: list[float] = []
        made += _followers(job, chosen, followed, shears)
        job.targets = list(map(Target, made))
        if shears and max(shears) > _TOLERANCE:
            cause = "because an unevenly scaled parent or path shears it; apply that scale"
            sizes = np.array(max(shears))
            miss = Miss(job.targets[0], None, sizes, Tolerance(_TOLERANCE), cause)
            job.intent.checks.append(lambda: [miss])
        job.fit()
        if job.skipped:
            raise job.nothing_to_do()
        made[0].data, data.dof.focus_object = data, made[1] if focus else None
        if data.animation_data and data.animation_data.drivers.find("shift_x"):
            job.warn(data.name, "the driver of its Shift X is not mirrored; negate its expression")
        plan.writes.append(partial(flip_data, made[0]))
        return job.finish(posed=job.targets, created=tuple(each.name for each in made))


def _plays_its_keys_alone(job: Job, camera: Any) -> bool:
    """Whether mirroring its own keys is all that it takes."""
    data, target = camera.animation_data, Target(camera)
    with sample_scene(job.scene, [target]) as playhead:
        is_flipped = np.linalg.det(playhead.now().world_matrix(target)) < 0
    return not (
        camera.constraints
        or any(map(may_move, target.ancestors))
        or (data and (data.drivers or data.use_tweak_mode))
        or any(other_modifiers(clip.fcurves) for clip in job.animation(target).played_clips)
        or min(camera.scale) <= 0
        or is_flipped
    )


def _followers(
    job: Job, chosen: PlaneChoice, sources: list[tuple[Target, Any]], shears: list[float]
) -> list[Object]:
    """New objects without parents, keyed to be the images of targets as Blender evaluates them.

    Each target comes with the data for its follower. One without data follows the location alone.
    `shears` gets the angles by which a camera's axes are from any that keys can give.
    """
    with sample_scene(job.scene, [*(each for each, _ in sources), *chosen.targets]) as playhead:
        plane, probes, made = chosen.at(playhead.now()), [], []
        for source, data in sources:
            keyed = keyed_frames(job, [source])
            measure = partial(_image, source, plane, bool(data), shears)
            probes.append(Probe(job.plan(source.name), measure, keyed, whole_range(job, keyed)))
        record_probes(playhead, probes)
    for (source, data), probe in zip(sources, probes, strict=True):
        with probe.plan.attempt() as plan:
            made.append(
                new_object(source.holder.name + SUFFIX, data, source.owner, job.scene, plan.undo)
            )
            key_whole(job, probe, Target(made[-1]))
    return made


def _image(
    source: Target, plane: Plane, turns: bool, shears: list[float], samples: SceneSamples
) -> list[Measured]:
    across, up, back, origin = np.moveaxis(samples.world_matrix(source)[..., :3, :], -1, 0)
    distance = Tolerance(DEFAULT_DISTANCE / 2, "DISTANCE")
    found = [Measured(source, "location", transformed(plane.mirror, origin), distance)]
    if turns:
        right = np.cross(up, back)
        samples.refuse(~right.any(axis=-1), "it is scaled to zero; give it some size")
        axes = np.stack([unit(right), unit(up), unit(back)], axis=-1)
        rotation = nearest_rotation(axes)
        seen = np.stack([align(across, right), up, back], axis=-2)
        shears.append(float(angle_between(seen, as_matrix(rotation).swapaxes(-1, -2)).max()))
        pose = mirror_orientation(plane.normal, rotation)
        found.append(Measured(source, "rotation_quaternion", pose, Tolerance(_TOLERANCE)))
    return found
