"""Makes a location swing with the rotation that has just been fitted."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats, Ints, dot, length, unit
from ...base.tolerance import Tolerance
from ...base.words import listed
from ...core.kernels import conjugate, product
from ...curves.channels import Curves
from ...curves.key_times import KeyTimes
from ...curves.keys import KeyType
from ...curves.measures.timing import KeyedTiming
from ...curves.ranges import range_in_scope
from ...curves.refit import Request
from ...fitting.handles import least_reach
from ...motion.paces import TIMINGS, Eases
from ...motion.screws import Screw
from ...motion.turns import turned
from ...scene.actions.tracks import Track
from ...scene.poses.placement import delta_pose
from ...scene.poses.rest_poses import rest_axes
from ...scene.targets import Target
from ..plan import Plan
from .as_keyed import without_outdated_keys
from .options import Options

# A turn of fewer tolerances than this bends the path by less than half of one.
_LEAST_TURN = 4.0
# Poses this near to whole turns apart do not tell where the line is.
_NEARLY_WHOLE = np.radians(2.0)
# A rotation that swings farther than this beyond its two poses gives the location no pace.
_WIDEST_SWING = 2.0


def plan_screw(
    plan: Plan, track: Track, curves: Curves, times: KeyTimes, rotation: Curves, options: Options
) -> None:
    """Plan the location `track`, now with these `curves`, along the turns of `rotation`."""
    curves = without_outdated_keys(curves, times)
    cleared, tolerance = range_in_scope(curves, times), options.rotation_tolerance
    frames, fitted = times.frames, cleared.anchors.fitted
    if not fitted.any():
        return
    turn, own = KeyedTiming(rotation, frames, fitted), KeyedTiming(curves, frames, fitted)
    axis = turned(
        product(_location_from_rotation(track.target), rotation.mode.pose(turn.values)), turn.axis
    )
    across = length(own.change - dot(own.change, axis)[:, None] * axis)
    angle, sine = turn.angle, np.abs(np.sin(turn.angle / 2))
    swing = turn.worst(np.abs(turn.angle_at(turn.segment, turn.times) - angle[turn.segment] / 2))
    paced = (np.abs(angle) > _LEAST_TURN * options.tolerance) & (
        swing <= _WIDEST_SWING * np.abs(angle)
    )
    is_whole = (np.abs(angle) > np.pi) & (sine < _NEARLY_WHOLE / 2)
    bends = paced & ~is_whole
    least = least_reach(own.values, tolerance)
    if (lost := is_whole & (across > least * tolerance)).any():
        plan.warn(
            track.name,
            f"its location goes straight after frame {listed(frames[lost])}, as whole turns do "
            "not show a hinge; add a key for each half turn",
        )
    # The radius, unless the line is so far off that the way itself is shorter.
    reach = np.hypot(
        across / np.where(bends, np.maximum(2 * sine, 1.0), 1.0), np.abs(dot(own.change, axis))
    )
    reach = np.maximum(
        np.where(bends & (np.abs(angle) > np.pi), across / 2 / np.maximum(sine, 1e-9), reach), least
    )
    keeps_ease = options.timing == "AS_KEYED" or options.is_spline

    def progress(segment: Ints, at: Floats) -> Floats:
        if keeps_ease:
            share = own.progress(segment, at)
        else:
            share = TIMINGS[options.timing].progress(own.fraction(segment, at))
        rows = paced[segment]
        share[rows] = turn.angle_at(segment[rows], at[rows]) / angle[segment[rows]]
        return share

    still = length(own.change) == 0
    is_right = fitted & (~paced | still) & (own.shares_ease | still & ~own.holds_generated_keys)
    is_right &= (keeps_ease and options.keys == "BEZIER") | (own.off_line == 0) & still
    if is_right.any():
        cleared = range_in_scope(curves, replace(times, in_scope=times.in_scope & ~is_right))
    size = cleared.anchors.fitted * np.maximum(np.abs(angle), 2.0) / tolerance
    grid, keyed = np.union1d(turn.grid, own.grid), np.union1d(turn.key_frames, own.key_frames)
    if paced[cleared.anchors.fitted].all():
        grid, keyed = turn.grid, turn.key_frames
    eases = Eases.recorded(progress, frames, grid, keyed, size)
    motion = Screw(unit(axis) * (angle * bends)[:, None], reach, eases)
    request = Request(
        cleared, motion, Tolerance(tolerance, "DISTANCE"), KeyType.GENERATED, options.keys
    )
    plan.refit(track, request)


def _location_from_rotation(target: Target) -> Floats:
    """The turn from the axes in which a target's rotation acts to those of its location."""
    if target.bone is None:
        return delta_pose(target)
    for_rotation, for_location = rest_axes([target])[0]
    return product(conjugate(for_location), for_rotation)
