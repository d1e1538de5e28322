"""Finds loops that do not end where they start, and closes them."""

from collections.abc import Iterator

import numpy as np

from ...analysis.faults import Fault
from ...base.arrays import Floats
from ...base.limits import SAME_FRAME
from ...base.tolerance import DEFAULT_TOLERANCE, Tolerance
from ...core import QuatRigError
from ...curves.extrapolation import shared_cycles
from ...curves.playback import values_at
from ...scene.actions.clips import ObjectClip
from ...scene.actions.edits import Edit
from ...scene.actions.read_only_tracks import ReadOnlyTrack
from ...scene.stored.marks import marked_loops
from ...scene.targets import Target
from ..travel.loops import Loop, closed_curves
from .place import ALREADY_MENDED, Fix, Place

_LEAST_SEAM = np.radians(2.0)
# Each end takes half of the gap, which fades over this share of the loop.
_FADE = 0.25
# A motion whose gap is more than this share of its whole way does not come back at all.
_ONE_WAY = 0.9
# A wheel with this many spokes or fewer looks the same after turning by one.
_MOST_SPOKES = 12
_SAMPLES = 64


def seams(target: Target, clip: ObjectClip, reading: ReadOnlyTrack) -> Iterator[Fault]:
    """The jump of each loop that `clip` is set to play. The size is the gap between its ends."""
    frames, mode = reading.frames, reading.mode
    for (start, end), values in _loops(target, clip, reading).items():
        gap = float(mode.gap(*mode.pose(values)))
        # A stepped loop jumps to its first pose as it does to any other.
        if gap < _LEAST_SEAM or not reading.moving[frames.searchsorted(end - SAME_FRAME) - 1]:
            continue
        spokes = 2 * np.pi / gap
        is_wheel = round(spokes) <= _MOST_SPOKES and abs(spokes - round(spokes)) < 1e-3
        if not (is_wheel and _is_one_way(reading, start, end, gap)):
            yield Fault("SEAM", end, gap, start, end)


def close_seam(place: Place) -> Fix:
    """As Make Loop does: both ends meet halfway, at one speed. The middle of the loop stays."""
    track, start, end = place.track(), place.finding.start, place.finding.end
    reading, mode = ReadOnlyTrack.of(place.target, place.clip), place.target.mode
    if (start, end) not in [(f.start, f.end) for f in seams(place.target, place.clip, reading)]:
        return ALREADY_MENDED
    shared_cycles(track.curves)
    first, last = mode.pose(values_at(track.curves, np.array([start, end])))
    if _is_one_way(reading, start, end, float(mode.gap(first, last))):
        raise QuatRigError(
            "This loop turns one way and never comes back: key its first pose at its end, "
            "or make the turn go on with Spin"
        )
    loop = Loop(start, end, _FADE * (end - start))
    curves = closed_curves(track.curves, loop, Tolerance(DEFAULT_TOLERANCE))
    return Fix("Close the Loop", [Edit(track, curves)], detail="closed the loop")


def _loops(
    target: Target, clip: ObjectClip, reading: ReadOnlyTrack
) -> dict[tuple[float, float], Floats]:
    """By the keyed frames of each loop, the values at its start and its end."""
    first, last = reading.frames[[0, -1]].tolist()
    cycles = [curve.extrapolation.cycles for curve in reading.curves]
    loops = {}
    for start, end in marked_loops(target.owner, clip, any(cycles)):
        # Where a modifier repeats the keys, a strip that is longer shows the seam of those.
        if not any(cycles) or first <= start < end <= last:
            ends = max(start, first), min(end, last)
            loops[ends] = reading.keyed(np.array(ends))
    # The other kinds of repeat join up by themselves.
    repeats = [bool(c and "REPEAT" in (c["mode_before"], c["mode_after"])) for c in cycles]
    if any(repeats):
        at_first, at_last = reading.keyed(np.array([first, last]))
        loops.setdefault((first, last), np.array([np.where(repeats, at_first, at_last), at_last]))
    return {
        (start, end): values for (start, end), values in loops.items() if end > start + SAME_FRAME
    }


def _is_one_way(reading: ReadOnlyTrack, start: float, end: float, gap: float) -> bool:
    poses = reading.mode.pose(reading.keyed(np.linspace(start, end, _SAMPLES)))
    return bool(gap > _ONE_WAY * reading.mode.gap(poses[:-1], poses[1:]).sum())
