"""Makes Interpolate follow the animator's edits, like an interpolation mode."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import asdict, replace

from ...base.tolerance import DEFAULT_TOLERANCE
from ...base.words import counted
from ...core import QuatRigError
from ...curves.ranges import Anchored, anchor
from ...scene.stored import settings as stored_settings
from ...scene.stored.watch import WATCH, name_of
from ...scene.targets import Target, Targets
from ..declaration import Switch, tool
from ..job import Job
from ..options import TOLERANCE
from ..report import Report
from .keying import fit_tracks
from .options import INTERPOLATION, Options


@tool(
    label="Auto Update",
    summary="Interpolate the selection again, as last time, whenever you edit its rotation keys",
    has_settings=False,
    has_command=False,
    options={
        "enable": Switch("Enable", "Turn it on, or turn it off and leave the keys", skip_save=True),
        **INTERPOLATION,
        "tolerance": replace(TOLERANCE, operator_default=DEFAULT_TOLERANCE),
    },
)
def auto_update(
    targets: Targets,
    *,
    enable: bool = True,
    method: str | None = None,
    timing: str | None = None,
    path: str | None = None,
    keys: str | None = None,
    cyclic: bool | None = None,
    tolerance: float | None = None,
) -> Report:
    """Interpolate now, and again wherever a rotation key is inserted, moved or deleted.

    It stays on in the saved file, and needs the extension to be enabled. The curves play without.

    An option that is not given is that of the target's last Interpolate.

    Example:
        print(quat_rig.auto_update(C.selected_objects, method="SMOOTH"))
    """
    given = {"method": method, "timing": timing, "path": path, "keys": keys}
    chosen = {
        name: value
        for name, value in (given | {"cyclic": cyclic, "tolerance": tolerance}).items()
        if value is not None
    }
    Options.checked(**chosen)
    job = Job("auto_update", targets)
    options = {
        target: Options.checked(**asdict(Options.last_of(target)) | chosen)
        for target in _switchable(job)
    }
    assignments = [stored_settings.switching(target, bool(enable)) for target in options]
    tracks: dict[Options, list[Anchored]] = defaultdict(list)
    if enable:
        for each in job.each_track(
            lambda track: anchor(track, job.scope, track.target.mode),
            lambda target, clip: target in options,
        ):
            if each.poses.in_scope.any():
                tracks[options[each.track.target]].append(each)
        for target, own in options.items():
            assignments += stored_settings.remembering(target, asdict(own))
    with WATCH.paused():
        report = fit_tracks(job, tracks, assignments)
        WATCH.edits(actions=())
    for target in options:
        WATCH.notes.pop(name_of(target), None)
    return replace(
        report, detail=f"{'on' if enable else 'off'} for {counted(len(options), 'target')}"
    )


def _switchable(job: Job) -> list[Target]:
    for target in job.targets:
        if target.owner.library:
            job.skip(target.name, "it is linked from another file; make it local, or an override")
    if usable := [target for target in job.targets if stored_settings.can_store(target)]:
        return usable
    if job.has_skipped:
        raise job.nothing_to_do()
    raise QuatRigError("Auto Update needs the extension: enable Quat Rig in the Preferences")
