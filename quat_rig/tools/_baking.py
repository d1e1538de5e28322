"""Keys a placement that depends on the rest of the scene, and so has to be measured."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Floats, Ints, as_stored, length, lerp
from ..base.errors import UneditableError
from ..base.limits import SAME_FRAME, least_spacing
from ..core import QuatRigError
from ..curves.extrapolation import Extrapolation
from ..curves.keys import Keys, KeyType, generated_keys
from ..curves.rekeying import rekeyed
from ..fitting.branches import without_jumps
from ..fitting.modes import VECTOR, RotationMode
from ..fitting.problem import Anchors, Motion
from ..fitting.routes import unwrap
from ..fitting.shortfall import shortfall
from ..fitting.subdivision import fit
from ..motion.recording import Recording, record
from ..scene.actions.active_action import active_track
from ..scene.actions.edits import Edit
from ..scene.actions.modifiers import other_modifiers
from ..scene.actions.tracks import Track
from ..scene.sampling import scrubbing
from ..scene.targets import Target
from .plans import Plan

if TYPE_CHECKING:
    from bpy.types import Scene

MOST_FRAMES = 100_000
# The share of the tolerance that measuring may use up.
FOR_MEASURING = 0.2
_SAMPLES_A_PART = 3
MOST_DETAIL = 4096


def measured(
    scene: Scene, measure: Callable[[], Floats], keyed: Floats, tolerance: float, distance: float
) -> Recording:
    """Record `measure`, a quaternion and a location, over the scene's and the `keyed` frames."""
    start, end = (
        min(scene.frame_start, *keyed[:1], np.inf),
        max(scene.frame_end, *keyed[-1:], -np.inf),
    )
    frames = float(np.floor(start)), float(max(np.ceil(end), start + 1))
    return recorded(scene, measure, keyed, frames, np.repeat([tolerance / 2, distance], [4, 3]))


def recorded(
    scene: Scene,
    measure: Callable[[], Floats],
    keyed: Floats,
    frames: tuple[float, float],
    allowed: Floats,
) -> Recording:
    """Record `measure` between two frames, well enough to fit each column within `allowed`."""
    start, end = frames
    if end - start > MOST_FRAMES:
        raise QuatRigError(
            f"This must follow {end - start:,.0f} frames, and the limit is {MOST_FRAMES:,}: "
            "shorten the frame range"
        )
    corners = _spaced(np.array(frames), _spaced(keyed[(keyed > start) & (keyed < end)], keyed[:0]))
    with scrubbing(scene) as go_to:

        def at(frame: float) -> Floats:
            go_to(frame)
            return measure()

        return record(at, _spaced(corners, np.arange(np.ceil(start), end)), FOR_MEASURING * allowed)


def bake(
    plan: Plan,
    target: Target,
    recording: Recording,
    keyed: Floats,
    tolerance: float,
    distance: float,
    undo: ExitStack,
) -> None:
    """Plan to give `target` the recorded rotation and location, with keys on the `keyed` frames."""
    for name, mode, columns, reach in (
        (target.rotation_property, target.mode, slice(0, 4), 1.0),
        ("location", VECTOR, slice(4, 7), distance / tolerance),
    ):
        poses = recording.samples[..., columns]
        if (
            not plan.job.is_keyed(target, name)
            and mode.gap(poses, poses[0, 0]).max() <= FOR_MEASURING * tolerance * reach
        ):
            plan.set_value(target, name, mode.nearest(poses[0, 0], target.values(name), 0.0))
            continue
        track = unmodified_track(target, name, undo)
        anchors = _anchors(recording, columns, mode, keyed, target.values(name))
        motion = _motion(recording, columns, mode, anchors, reach)
        route = unwrap(motion, anchors, mode, (1 - FOR_MEASURING) * tolerance)
        pieces = fit(route, keep_turns=True)
        keys = rekeyed(
            _pose_keys(track, anchors.frames), route.anchors.values, anchors.held, pieces, mode
        )
        plan.edits.append(Edit(track, keys, [Extrapolation(None, False)] * len(keys)))
        plan.errors.append(float(pieces.error.max(initial=0.0)))
        if missed := shortfall(route, pieces):
            plan.job.warn(track.name, missed)


def unmodified_track(
    target: Target, name: str, undo: ExitStack, frames: tuple[float, float] | None = None
) -> Track:
    """As `active_track`, for keys of what was measured with any modifiers playing."""
    track = active_track(target, name, undo, frames)
    if other_modifiers(track):
        raise UneditableError("its curves' modifiers would play twice; bake or remove them")
    return track


def _spaced(first: Floats, second: Floats) -> Floats:
    """All of `first`, and those of `second` that are not too near to one of those for a key."""
    first = first[np.diff(first, prepend=-np.inf) >= least_spacing(first, first)]
    bounded = np.concatenate([[-np.inf], first, [np.inf]])
    after = bounded.searchsorted(second)
    room = np.minimum(bounded[after] - second, second - bounded[after - 1])
    return np.union1d(first, second[room >= least_spacing(second, second)])


def _anchors(
    recording: Recording, columns: slice, mode: RotationMode, keyed: Floats, near: Floats
) -> Anchors:
    jumps = recording.jumps
    needed = np.unique(
        [recording.starts[0], recording.ends[-1], *recording.starts[jumps], *recording.ends[jumps]]
    )
    frames = _spaced(needed, _spaced(keyed, keyed[:0]))
    poses, first = recording.at(frames)[:, columns], np.arange(len(frames)) == 0
    values = mode.principal(poses, near, 0.0).copy()
    values[0] = mode.nearest(poses[0], np.zeros(len(near)), 0.0)
    held = np.isin(frames, recording.starts[jumps])
    values = as_stored(without_jumps(mode, values, first))
    return Anchors(frames, values, first, ~held & ~np.roll(first, -1), held, np.zeros_like(first))


def _motion(
    recording: Recording, columns: slice, mode: RotationMode, anchors: Anchors, reach: float
) -> Motion:
    frames = anchors.frames

    def sample(segment: Ints, fraction: Floats) -> Floats:
        return recording.at(lerp(frames[segment, None], frames[segment + 1, None], fraction))[
            ..., columns
        ]

    segment = frames.searchsorted(recording.starts, "right") - 1
    steps = (
        2 * length(np.diff(recording.samples[..., :4], axis=1)).max(axis=1) * (columns.start == 0)
    )
    top_speed = np.zeros(len(frames))
    np.maximum.at(
        top_speed, segment, 4 * steps / (recording.ends - recording.starts) * ~recording.jumps
    )
    detail = np.minimum(_SAMPLES_A_PART * np.bincount(segment, minlength=len(frames)), MOST_DETAIL)
    return Motion(
        sample,
        top_speed * anchors.spans,
        reach=np.full(len(frames), reach),
        detail=detail.astype(np.float64),
    )


def _pose_keys(track: Track, frames: Floats) -> Keys:
    """Keys of the types that `track` has on these frames. The path depends on the others."""
    keys = generated_keys(frames, np.zeros(len(frames)))
    for curve in track.curves:
        place = np.minimum(frames.searchsorted(curve.frames - SAME_FRAME), len(frames) - 1)
        own = np.abs(frames[place] - curve.frames) <= SAME_FRAME
        keys["type"][place[own]] = np.minimum(keys["type"][place[own]], curve.keys["type"][own])
    keys["type"][keys["type"] == KeyType.GENERATED] = KeyType.BREAKDOWN
    return keys
