"""Reads a scene's rotation stack as steps."""

from __future__ import annotations

from math import degrees, isfinite, radians
from typing import Any

import numpy as np

from ...base import checks
from ...base.arrays import Floats
from ...core import QuatRigError, as_rotation_vector, from_mirrors
from ...motion.turns import Step
from ..blender_types import Scene
from ..evaluation import SceneSamples
from ..poses.placement import orientation_of
from ..targets import Target

_MOST_TYPED_DECIMALS = 4


def stack_objects(scene: Scene) -> list[Target]:
    """The objects whose orientations the steps use."""
    from .stack import stored_steps

    with stored_steps(scene) as stored:
        return [Target(step.object) for step in stored if step.kind == "OBJECT" and step.object]


def read_stack(scene: Scene, samples: SceneSamples) -> list[Step]:
    """The steps that are not muted."""
    from .stack import stored_steps

    steps = []
    with stored_steps(scene) as stored:
        for number, step in enumerate(stored, 1):
            try:
                if not step.mute:
                    steps.append(
                        Step(_vector(step, samples) * (-1 if step.invert else 1), step.space)
                    )
            except QuatRigError as error:
                raise QuatRigError(f"Step {number}: {error}") from None
    return steps


def as_typed(angle: float) -> float:
    """The round number of degrees that Blender rounded to this float32 `angle`, in radians.

    The rounding of 1° is tiny, but 360,000 of them miss the start by 0.003°.
    """
    if not isfinite(angle):
        return angle
    guesses = (radians(round(degrees(angle), n)) for n in range(_MOST_TYPED_DECIMALS + 1))
    return next((guess for guess in guesses if float(np.float32(guess)) == angle), angle)


def _vector(step: Any, samples: SceneSamples) -> Floats:
    if step.kind == "AXIS_ANGLE":
        return checks.direction(step.axis[:], "axis") * checks.finite(as_typed(step.angle), "angle")
    if step.kind == "QUATERNION":
        return as_rotation_vector(checks.rotation(step.quaternion[:], "quaternion"))
    if step.kind == "MIRRORS":
        normals = (
            checks.direction(n[:], "a normal") for n in (step.first_normal, step.second_normal)
        )
        return as_rotation_vector(from_mirrors(*normals))
    if step.object is None:
        raise QuatRigError("pick an object, or mute the step")
    try:
        return as_rotation_vector(orientation_of(samples.world_matrix(Target(step.object))))
    except QuatRigError:
        raise QuatRigError(f"{step.object.name} is scaled to zero; give it some size") from None
