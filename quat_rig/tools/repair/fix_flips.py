"""Removes the jumps between values that stand for the same rotation."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...analysis.flips import find_flips, flip_corrections
from ...base.arrays import Floats, dot
from ...base.tolerance import DEFAULT_TOLERANCE
from ...curves.easing import check_negatable
from ...curves.extrapolation import adds_offset, loop_that_agrees
from ...curves.keys import map_values
from ...curves.maps import map_key_values
from ...curves.playback import values_at
from ...fitting.modes import QUATERNION, RotationMode
from ...scene.actions.clips import ObjectClip
from ...scene.actions.crossfades import Fade, crossfades
from ...scene.actions.edits import Edit
from ...scene.actions.tracks import Track
from ...scene.blender_types import Scene
from ...scene.targets import Target, Targets
from ..declaration import Menu, tool
from ..job import Job
from ..options import BONES, KEY_OPTIONS
from ..report import Report


@tool(
    label="Fix Rotation Flips",
    summary="Make quaternion keys take the short way, and remove jumps from Euler keys",
    menu=(Menu.KEYS, 4),
    options=KEY_OPTIONS | BONES,
)
def fix_flips(
    targets: Targets,
    *,
    actions: str = "ACTIVE",
    scope: str = "ALL",
    bones: str = "ALL",
    scene: Scene | None = None,
) -> Report:
    """Make quaternion keys take the short way, and remove the jumps from Euler and axis-angle keys.

    No key's orientation changes, and turns typed into sparse Euler keys stay. With
    `actions="ALL"`, quaternion signs are also made to agree between strips that cross-fade.
    The report's `direction_changes` counts the flips.

    Example:
        print(quat_rig.fix_flips(C.object, actions="ALL"))
    """
    job = Job("fix_flips", targets, actions, scope, scene, bones=bones)
    owners = dict.fromkeys(target.object for target in job.targets if job.every_action)
    fades = {e.owner: list(crossfades(e.owner, job.animation(e).layers)) for e in owners}
    clean = []

    def may_need_it(target: Target, clip: ObjectClip) -> bool:
        """Most curves are clean, and their values alone tell so."""
        keyed = clip.peek(target, target.rotation_property)
        if keyed is None or fades.get(target.owner) or find_flips(target.mode, *keyed).any():
            return True
        clean.append(target)
        return False

    fixes = job.each_track(lambda track: without_flips(job, track), may_need_it)
    if not fixes and not clean:
        raise job.nothing_to_do()
    edits = {(edit.track.target, edit.track.clip.identity): edit for edit, _ in fixes}
    changed = {key for key, (_, flips) in zip(edits, fixes, strict=True) if flips}
    negated = 0
    for target in (each for each in job.targets if each.mode == QUATERNION):
        own = {
            clip.identity: edits[target, clip.identity]
            for clip in job.clips(target)
            if (target, clip.identity) in edits
        }
        for clip in _out_of_step(job, own, fades.get(target.owner, [])):
            with job.skipping(own[clip].track.name):
                for curve in own[clip].curves:
                    check_negatable(curve.keys, -1.0)
                for curve in own[clip].curves:
                    map_values(curve.keys, -1.0, 0.0)
                changed.add((target, clip))
                negated += 1
    if not changed and job.skipped:
        raise job.nothing_to_do()
    flips = sum(count for _, count in fixes)
    detail = (
        f"{negated} negated to suit a cross-fade" if negated else "" if flips else "no flips found"
    )
    wanted = [edit for key, edit in edits.items() if key in changed]
    return job.finish(wanted, segments=flips, direction_changes=flips, detail=detail)


def without_flips(job: Job, track: Track, also: float | None = None) -> tuple[Edit, int]:
    """The edit, and the number of flips that it removes. `also` is that of `flip_corrections`."""
    mode, times = track.target.mode, job.scope.key_times(track, generated=True)
    values = values_at(track.curves, times.frames)
    flips, sign, offset = flip_corrections(mode, times.frames, values, times.in_scope, also)
    edit = Edit(track, map_key_values(track.curves, times, sign, offset))
    if flips.any():
        edit = _looping_as_before(job, edit, mode, values, sign * values + offset)
    return edit, int(flips.sum())


def _looping_as_before(
    job: Job, edit: Edit, mode: RotationMode, before: Floats, after: Floats
) -> Edit:
    """Repeat with Offset depends on the values of the last key, not just on its rotation."""
    cycles = next(filter(adds_offset, (each.extrapolation.cycles for each in edit.curves)), None)
    if cycles is None:
        return edit

    def agree(old: Floats, new: Floats) -> bool:
        return bool(mode.gap(mode.pose(old), mode.pose(new)).max() <= DEFAULT_TOLERANCE)

    suitable = loop_that_agrees(cycles, before, after, agree)
    if suitable is None:
        job.warn(
            edit.track.name,
            "its last key has new values, so Repeat with Offset now plays differently",
        )
    if suitable in (None, cycles):
        return edit
    return replace(edit, curves=edit.curves.with_extrapolation(cycles=suitable))


def _out_of_step(job: Job, edits: dict[Any, Edit], fades: list[Fade]) -> list[Any]:
    """The clips of one target to negate, so that each cross-fade mixes like signs."""
    # Clips whose signs have been tied together share one dictionary.
    families: dict[object, dict[object, float]] = {clip: {clip: 1.0} for clip in (None, *edits)}
    for first, second in fades:
        if first.clip not in families or second.clip not in edits:
            continue
        kept, joining = families[first.clip], families[second.clip]
        below, above = edits[first.clip or second.clip], edits[second.clip]
        likeness = dot(first.values(below), second.values(above))
        opposed = kept[first.clip] * joining[second.clip] * likeness < 0
        if kept is not joining:
            kept.update({clip: -sign if opposed else sign for clip, sign in joining.items()})
            families.update(dict.fromkeys(joining, kept))
        elif opposed:
            job.warn(
                edits[second.clip].track.name,
                f"no one sign suits all its cross-fades, so that from {first.name} to "
                f"{second.name} goes the long way; give one strip a copy of the action",
            )
    # The rest pose, to which a Combine strip fades, cannot be negated.
    return [clip for clip in edits if families[clip][clip] * families[clip].get(None, 1.0) < 0]
