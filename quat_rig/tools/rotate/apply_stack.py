"""Composes a list of steps in float64, and writes the result once."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ...base import checks
from ...base.checks import single
from ...base.errors import UneditableError
from ...base.tolerance import DEFAULT_TOLERANCE, checked_tolerance
from ...core import Quaternion, QuatRigError, as_rotation_vector
from ...core.kernels import IDENTITY
from ...motion.turns import SPACES, Step, Turn
from ...scene.blender_types import Scene
from ...scene.evaluation import Snapshot
from ...scene.poses.placement import place
from ...scene.sampling import sample_scene
from ...scene.stored.steps import read_stack, stack_objects
from ...scene.targets import TargetLike, Targets, resolve_targets
from ..declaration import Integer, Menu, Option, tool
from ..job import Job
from ..options import PIXELS
from ..pivots import Pivot
from ..report import Report
from .options import PIVOT, POSE_OR_KEYS
from .steps import Turning

# Beyond this, the float64 rounding of one step adds up to more than float32 hides.
MOST_REPEATS = 100_000_000


@tool(
    label="Apply Rotation Stack",
    summary="Compose the steps of the rotation stack, and turn the selection by the result",
    menu=(Menu.POSES, 4),
    options={
        "steps": Option(
            "Steps",
            "Pairs of a quaternion and a space, in order. By default, the scene's rotation stack",
            in_operator=False,
        ),
        "repeat": Integer(
            "Repeat", "How many times to apply the whole stack. A negative count takes it back"
        ),
        **PIVOT,
        **POSE_OR_KEYS,
        **PIXELS,
    },
)
def apply_stack(
    targets: Targets,
    *,
    steps: Iterable[tuple[ArrayLike, str]] | None = None,
    repeat: int = 1,
    pivot: str = "ORIGIN",
    pivot_point: ArrayLike = (0.0, 0.0, 0.0),
    apply_to: str = "POSE",
    tolerance: float = DEFAULT_TOLERANCE,
    actions: str = "ACTIVE",
    insert_keys: bool | None = None,
    scene: Scene | None = None,
    max_pixels: float = 0.0,
) -> Report:
    """Apply a sequence of rotations, composed in float64 and renormalised, in one write.

    Example:
        tilt = quat_rig.Quaternion.from_axis_angle((1, 0, 0), radians(5))
        quat_rig.apply_stack(C.object, steps=[(tilt, "LOCAL"), (tilt, "WORLD")], repeat=9)
    """
    if not isinstance(repeat, Integral) or abs(repeat) > MOST_REPEATS:
        raise QuatRigError(
            f"repeat must be a whole number of at most {MOST_REPEATS:,}, but got {repeat!r}"
        )
    about = Pivot.of(pivot, pivot_point)
    job = Job("apply_stack", targets, actions, scene=scene, with_bones=False, max_pixels=max_pixels)
    if steps is None:
        with sample_scene(job.scene, stack_objects(job.scene)) as playhead:
            chosen = read_stack(job.scene, playhead.now())
    else:
        chosen = _checked_steps(steps)
    if not chosen:
        raise QuatRigError("The rotation stack has no step that is not muted: add one")
    return Turning(
        chosen, int(repeat), about, apply_to, checked_tolerance(tolerance), insert_keys
    ).run(job)


def stack_composite(scene: Scene, target: TargetLike | None) -> tuple[Quaternion, str]:
    """The one rotation that the stack amounts to, and its space. Mixed spaces need a `target`."""
    steps = read_stack(scene, Snapshot())
    spaces = {step.space for step in steps} or {"WORLD"}
    if len(spaces) == 1:
        identity = np.array(IDENTITY)
        turn = Turn.of(steps, 1, dict.fromkeys(SPACES, identity))
        return Quaternion.from_array(turn.applied(identity)), spaces.pop()
    if target is None:
        raise QuatRigError("Mixed spaces need an active target")
    try:
        placement = place(resolve_targets(target, with_bones=False)[0], Snapshot())
    except UneditableError as reason:
        raise QuatRigError(str(reason).capitalize()) from None
    pose = Turn.of(steps, 1, placement.into_pose).applied(placement.pose)
    return Quaternion.from_array(placement.world_turn(pose)), "WORLD"


def _checked_steps(steps: Iterable[tuple[ArrayLike, str]]) -> list[Step]:
    try:
        pairs = [(rotation, space) for rotation, space in steps]
    except (TypeError, ValueError):
        raise QuatRigError('steps must be pairs such as (quaternion, "WORLD")') from None
    checked = []
    for number, (rotation, space) in enumerate(pairs, 1):
        name = f"the quaternion of step {number}"
        checks.one_of(space, f"the space of step {number}", SPACES)
        checked.append(
            Step(as_rotation_vector(checks.rotation(single(rotation, name, 4), name)), space)
        )
    return checked
