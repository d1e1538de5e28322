"""Makes a range of a clip repeat without a hitch."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Floats, length
from ...base.errors import QuatRigError, UneditableError
from ...base.limits import SAME_FRAME
from ...base.tolerance import DEFAULT_TOLERANCE, Tolerance, amount_text, checked_tolerance
from ...base.words import listed
from ...curves.extrapolation import adds_offset, shared_cycles
from ...curves.refit import Request
from ...fitting.handles import least_reach
from ...fitting.modes import VECTOR
from ...scene.actions.edits import Edit
from ...scene.actions.tracks import Track
from ...scene.blender_types import Scene
from ...scene.objects.loops import cyclic_marks, keep_uncut, unlooped_paths
from ...scene.objects.roots import location_axes, topmost
from ...scene.targets import Targets
from ..declaration import Menu, Number, Switch, tool
from ..frames import frame_range
from ..job import Job
from ..options import ACTIONS, FRAMES, TOLERANCE
from ..plan import Plan
from ..report import Report
from .loops import Loop, close_loop, repeating, search_loop
from .options import not_negative

_SHORTEST = 0.5
_USUAL_SECONDS = 0.25
# Fading out a wider gap than this shows.
_WIDE_GAP = np.radians(30.0)
# Travel that is flatter than this slope is level, and its rise is part of the seam.
_LEAST_CLIMB = 0.1
# A control that goes the root's way, give or take this share, travels with it.
_SAME_WAY = 0.5


@tool(
    label="Make Loop",
    summary="Make a range of frames repeat without a hitch, changing only its two ends",
    menu=(Menu.ACTIONS, 3),
    options={
        **FRAMES,
        "search": Switch("Search", "Cut on the frames near these that match best"),
        "width": Number(
            "Width",
            "How many frames at each end may change. 0 is a quarter of a second",
            soft_min=0.0,
            soft_max=100.0,
            step=100,
            precision=1,
        ),
        "travel": Switch("Travel", "Let a root that ends somewhere else go on from there"),
        "trim": Switch(
            "Trim",
            "Cut the keys down to the loop so that it repeats, and keep a copy of the whole action",
            sidebar_default=True,
        ),
        "actions": ACTIONS,
        "tolerance": TOLERANCE,
    },
)
def make_loop(
    targets: Targets,
    *,
    frame_start: float | None = None,
    frame_end: float | None = None,
    width: float = 0.0,
    search: bool = False,
    travel: bool = True,
    trim: bool = False,
    actions: str = "ACTIVE",
    tolerance: float = DEFAULT_TOLERANCE,
    scene: Scene | None = None,
) -> Report:
    """Make rotation, location and scale end as they start, in pose and in velocity.

    The frames are the action's own, and are cut down to those that it has keys on. The action is
    marked as cyclic. Its curves get Cycles modifiers, unless keys remain outside the loop.

    Example:
        quat_rig.make_loop(C.object, frame_start=100, frame_end=240, search=True, trim=True)
    """
    if 0 < (width := not_negative(width, "width")) < _SHORTEST:
        raise QuatRigError(f"width must be 0 or at least {_SHORTEST} frames, but got {width:g}")
    angle = checked_tolerance(tolerance)
    with Job("make_loop", targets, actions, scene=scene) as job:
        frames, render = frame_range(job.scene, frame_start, frame_end), job.scene.render
        fps, loopers = render.fps / render.fps_base, []
        # The scene's range says nothing about the actions that it does not play.
        is_default = np.equal(frames, (job.scene.frame_start, job.scene.frame_end))
        unbounded = np.where(is_default, (-np.inf, np.inf), frames)
        for tracks in _moving_tracks(job):
            with job.plan(tracks[0].clip.action.name).attempt() as plan:
                loop = _keyed_part(tracks, *(unbounded if job.every_action else frames))
                loop = search_loop([each.curves for each in tracks], loop, fps) if search else loop
                usual = min(max(round(_USUAL_SECONDS * fps), 1), (loop.end - loop.start) / 4)
                loopers.append(_Looper(job, plan, tracks, replace(loop, width=width or usual)))
                loopers[-1].close(angle, travel, trim)
        job.fit()
        done = [each for each in loopers if not each.plan.failure]
        return job.finish_plans(
            detail=listed(dict.fromkeys(each.detail for each in done)),
            created=tuple(each.copy for each in done if each.copy),
        )


def _moving_tracks(job: Job) -> list[list[Track]]:
    """Those of each action. All its slots get one loop, as it has one frame range."""
    found = defaultdict(list)
    for name in (None, "location", "scale"):
        for track in job.each_track(lambda track: track, name=name):
            if not all(each.is_flat for each in track.curves):
                found[track.clip.action].append(track)
    return list(found.values())


def _keyed_part(tracks: list[Track], start: float, end: float) -> Loop:
    first = min(each.curves.frames[0] for each in tracks)
    last = max(each.curves.frames[-1] for each in tracks)
    if min(end, last) - max(start, first) < _SHORTEST:
        raise UneditableError(
            f"its keys are on frames {first:g} to {last:g}; give a range that holds some of them"
        )
    return Loop(float(max(start, first)), float(min(end, last)), 0.0)


@dataclass
class _Looper:
    """Plans the loop of one action."""

    job: Job
    plan: Plan
    tracks: list[Track]
    loop: Loop
    detail: str = ""
    copy: str = ""

    def close(self, angle: float, travel: bool, trim: bool) -> None:
        plan, loop, clip = self.plan, self.loop, self.tracks[0].clip
        self.detail = f"frames {loop.start:g} to {loop.end:g}"
        is_whole = all(loop.covers(each.curves) for each in self.tracks)
        travels = self._travels() if travel else {}
        for track in self.tracks:
            with self.job.skipping(track.name):
                self._close(track, angle, travels.get(id(track)), is_whole or trim)
        if not plan.edits and not plan.requests:
            plan.names = ()
            return
        turning = (each for each in self.tracks if each.curves.mode != VECTOR)
        gaps = {each.name: float(length(loop.gap(each.curves))) for each in turning}
        if gaps and gaps[widest := max(gaps, key=gaps.__getitem__)] > _WIDE_GAP:
            apart = amount_text(gaps[widest], "ANGLE")
            plan.warn(widest, f"its ends were {apart} apart; try Search, or a larger Width")
        plan.assignments += cyclic_marks(clip, loop.start, loop.end)
        if not is_whole and trim:
            self.copy = keep_uncut(clip, plan.undo)
        if not is_whole and not trim:
            plan.warn(
                clip.action.name,
                "it has keys outside the loop, so it repeats only as an NLA strip; "
                "turn Trim on to repeat it in place",
            )
        elif others := unlooped_paths(clip, {each.data_path for each in self.tracks}):
            plan.warn(clip.action.name, f"its keys on {listed(others)} do not repeat")

    def _close(self, track: Track, angle: float, travel: Floats | None, repeats: bool) -> None:
        curves, loop = track.curves, self.loop
        if cycles := shared_cycles(curves):
            has_own_range = np.abs(curves.frames[[0, -1]] - loop.ends).max() > SAME_FRAME
            is_shorter = has_own_range and loop.covers(curves)
            if is_shorter or (adds_offset(cycles) and curves.mode != VECTOR):
                raise UneditableError("it repeats in its own way; remove its Cycles modifier")
        if repeats:
            if not all(each.may_repeat for each in curves):
                raise UneditableError(
                    "its modifiers leave no place for Cycles; bake or remove them"
                )
            curves = repeating(curves, loop, travel is not None)
        tolerance = Tolerance(angle)
        if curves.mode == VECTOR:
            points = loop.poses(curves)
            size = max(float(length(np.ptp(points, axis=0))), least_reach(points, angle))
            tolerance = Tolerance(angle * size, "DISTANCE")
        closed = close_loop(curves, loop, tolerance, 0.0 if travel is None else travel)
        if isinstance(closed, Request):
            self.plan.refit(track, closed)
        else:
            self.plan.edits.append(Edit(track, closed))
        self.job.warn_of_modifiers(track)

    def _travels(self) -> dict[int, Floats]:
        """By the `id` of a location's track, how far each repeat is to take it.

        IK controls get the very travel of their hips, or they would drift off over the repeats.
        """
        moving = {each.target: each for each in self.tracks if each.property_name == "location"}
        going = [target for target, each in moving.items() if self.loop.travels(each.curves)]
        bones = topmost([each for each in moving if each.bone])
        hips = {each.owner: each for each in reversed(bones)}
        leaders = [each for each in going if each.bone is None or each == hips[each.owner]]
        found = {}
        for leader in leaders:
            way = location_axes(leader) @ self.loop.gap(moving[leader].curves)
            way[2] *= abs(way[2]) > _LEAST_CLIMB * length(way)
            self.detail += f", {leader.name} travels {length(way):.3g} in each"
            for target in (
                (e for e in bones if e.owner == leader.owner) if leader.bone else [leader]
            ):
                own = np.linalg.pinv(location_axes(target)) @ way
                if length(self.loop.gap(moving[target].curves) - own) < _SAME_WAY * length(own):
                    found[id(moving[target])] = own
        return found
