"""Tells what kind of pop a finding is, and mends the plain ones."""

import numpy as np

from ...analysis.faults import ABOUT_A_HALF_TURN, pops
from ...base.arrays import Floats, Ints
from ...base.limits import SAME_FRAME
from ...core import QuatRigError, slerp
from ...curves.maps import map_key_values
from ...curves.playback import check_nonzero, values_at
from ...scene.actions.edits import Edit
from ...scene.actions.read_only_tracks import ReadOnlyTrack
from ...scene.actions.tracks import Track
from .cuts import held_cut
from .flipped_limbs import flipped_bones, turn_back
from .place import ALREADY_MENDED, DENSE, Fix, Place, all_of

# A jump is spread over this many more keys on each side.
_SPREAD = 3
# A jump that is taken back within this many frames is a glitch. Any other lasts.
_LONGEST_GLITCH = 6.0


def mend_pop(place: Place) -> Fix:
    """A cut becomes a hold, a flipped limb is turned back, and any other pop gets a slerp."""
    track, mode, finding = place.track(), place.target.mode, place.finding
    frames = track.curves.frames
    values = values_at(track.curves, frames)
    check_nonzero(mode, frames, values)
    q, final = mode.pose(values), len(frames) - 1
    ends = frames.searchsorted(np.array([finding.start, finding.end]) - SAME_FRAME)
    first, last = np.minimum(ends, final).tolist()
    moving = ReadOnlyTrack.of(place.target, place.clip).moving
    if (mode.gap(q[:-1], q[1:]) * moving)[first:last].max(initial=0.0) < finding.size / 2:
        return ALREADY_MENDED

    step = float(mode.gap(q[first], q[last]))
    lasts, outer = step > finding.size / 2, (first, last)
    for other in pops(mode, frames, values, moving, finding.size / 2) if lasts else ():
        a, b = frames.searchsorted([min(other.start, frames[first]), max(other.end, frames[last])])
        if frames[b] - frames[a] <= _LONGEST_GLITCH + 1 and mode.gap(q[a], q[b]) < step / 2:
            lasts, outer = False, (a, b)
    flipped = flipped_bones(place)
    if lasts and 0 < first == last - 1 < final - 1 and (cut := held_cut(place, bool(flipped))):
        return cut
    if flipped and (fix := turn_back(place, flipped[0])):
        return fix
    if first == 0 < last == 1 < final:  # such as a rest pose in front of a capture
        return _smoothed(track, values, np.array([0]), q[1:2])
    if 0 < first == final - 1:
        return _smoothed(track, values, np.array([final]), q[-2:-1])
    if lasts:
        outer = max(first - _SPREAD, 0), min(last + _SPREAD, final)
    first, last = outer
    rows = np.arange(first + 1, last)
    share = (frames[rows] - frames[first]) / (frames[last] - frames[first])
    fix = _smoothed(track, values, rows, slerp(q[first], q[last], share))
    # Where two bones flip against each other, smoothing would also pull the limb's end away.
    if lasts and (len(flipped) > 1 or max(step, mode.gap(q[first], q[last])) > ABOUT_A_HALF_TURN):
        raise QuatRigError(
            "This is a flip that lasts, and smoothing would only hide it: correct the IK pole or "
            "the constraint that it was baked from, and bake again. If it is meant, make the key "
            f"on frame {finding.start:g} Constant"
        )
    return fix


def _smoothed(track: Track, values: Floats, rows: Ints, wanted: Floats) -> Fix:
    """Give the keys of these `rows` the `wanted` poses."""
    frames = track.curves.frames
    if not len(rows) or (np.diff(frames[max(rows[0] - 1, 0) : rows[-1] + 2]) > DENSE).any():
        raise QuatRigError("This pop is between your own poses: move those keys apart to soften it")
    offset = np.zeros(values.shape)
    near = values[1:2] if rows[0] == 0 else values[rows[0] - 1 : rows[0]]
    offset[rows] = track.curves.mode.nearest(wanted, near, 0.0) - values[rows]
    curves = map_key_values(track.curves, all_of(frames), np.ones(values.shape), offset)
    return Fix("Smooth Over It", [Edit(track, curves)], segments=len(rows) + 1)
