"""One step about any pivot."""

from __future__ import annotations

from math import radians

from numpy.typing import ArrayLike

from ...base.tolerance import DEFAULT_TOLERANCE, checked_tolerance
from ...scene.blender_types import Scene
from ...scene.targets import Targets
from ..declaration import Menu, tool
from ..job import Job
from ..options import PIXELS
from ..pivots import Pivot, checked_step
from ..report import Report
from .options import PIVOT, POSE_OR_KEYS, TURN
from .steps import Turning

_QUARTER_TURN = radians(90.0)


@tool(
    label="Rotate Exactly",
    summary="Turn the selection's pose, or its whole animation, about any line and without drift",
    menu=(Menu.POSES, 1),
    options={**TURN, **PIVOT, **POSE_OR_KEYS, **PIXELS},
)
def rotate(
    targets: Targets,
    *,
    axis: ArrayLike = (0.0, 0.0, 1.0),
    angle: float = _QUARTER_TURN,
    space: str = "WORLD",
    pivot: str = "ORIGIN",
    pivot_point: ArrayLike = (0.0, 0.0, 0.0),
    apply_to: str = "POSE",
    tolerance: float = DEFAULT_TOLERANCE,
    actions: str = "ACTIVE",
    insert_keys: bool | None = None,
    scene: Scene | None = None,
    max_pixels: float = 0.0,
) -> Report:
    """Turn poses, or whole animations, about any line. Quaternions keep their unit length.

    A child whose parent is turned too moves only with that parent.

    "KEYS" turns every rotation and location key, about the axis and the pivot as they are on the
    current frame. Only then do `tolerance` and `actions` matter.

    Example:
        quat_rig.rotate(C.object, angle=radians(90), pivot="CURSOR", apply_to="KEYS")
    """
    steps, about = [checked_step(axis, angle, space)], Pivot.of(pivot, pivot_point)
    turning = Turning(steps, 1, about, apply_to, checked_tolerance(tolerance), insert_keys)
    return turning.run(
        Job("rotate", targets, actions, scene=scene, with_bones=False, max_pixels=max_pixels)
    )
