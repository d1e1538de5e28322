"""Makes the rotation between the animator's keys a slerp or a spline."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...base.tolerance import DEFAULT_TOLERANCE
from ...curves.ranges import anchor
from ...scene.targets import Targets
from ..job import Job
from ..report import Report
from .keying import fit_tracks
from .options import Options

if TYPE_CHECKING:
    from bpy.types import Scene


def interpolate(
    targets: Targets,
    *,
    method: str = "SLERP",
    timing: str = "LINEAR",
    path: str = "AUTO",
    keys: str = "BEZIER",
    cyclic: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    actions: str = "ACTIVE",
    scope: str = "ALL",
    scene: Scene | None = None,
) -> Report:
    """Make the rotation between keys a true slerp, or a smooth spline, in any rotation mode.

    Your keys keep their frames and poses. Their handles are tuned, and `GENERATED` keys are
    added only where handles are not enough. A second run replaces those.

    Args:
        targets: an object, an object's name, a pose bone, or a list of them. An armature
            stands for itself and all its bones.
        method: "SLERP" turns at constant speed about one axis from key to key. "SMOOTH" is a
            spline with no jump in angular velocity. "SQUAD" is the classic spline, for evenly
            spaced keys. "NLERP" is the normalised straight line, for comparison.
        timing: "LINEAR", "EASE", "EASE_IN" (starts slowly) or "EASE_OUT", for each segment of
            "SLERP" and "NLERP". The splines set their own pace.
        path: "AUTO" goes the short way between quaternion keys, and keeps the turns typed into
            Euler and axis-angle keys. "AS_KEYED" also trusts the signs of quaternions.
            "SHORTEST" and "LONGEST" go by the two poses alone.
        keys: "BEZIER" for the fewest keys; "LINEAR" or "EVERY_FRAME" for game engines.
        cyclic: the splines treat the last key as the first, so that a loop has no kink.
        tolerance: how far Blender's playback may stray, in radians. The default is 0.1°.
        actions: "ACTIVE", or "ALL" that animate the targets, NLA strips included.
        scope: "ALL", between "SELECTED" keys, or inside the "PREVIEW" range.
        scene: whose preview range to use. The default is the current scene.

    Returns:
        A `Report` with the key counts, the worst error and whatever was skipped.

    Raises:
        QuatRigError: for a bad argument, or if nothing can be edited. Nothing has changed.

    Example:
        print(quat_rig.interpolate(C.selected_objects, method="SMOOTH"))
    """
    options = Options.checked(method, timing, path, keys, cyclic, tolerance)
    job = Job("interpolate", targets, actions, scope, scene)
    found = job.each_track(lambda t: anchor(t, job.scope, t.target.mode))
    if not (tracks := [each for each in found if each.poses.in_scope.any()]):
        raise job.nothing_to_do()
    if not any(each.anchors.fitted.any() for each in tracks):
        job.warn("Nothing was interpolated", "Constant keys stay holds; make them Bézier or Linear")
    return fit_tracks(job, {options: tracks})
