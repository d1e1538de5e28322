"""Makes a range of a clip repeat without a hitch."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Floats, as_stored, length
from ...base.checks import not_negative, single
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
from ...scene.poses.hierarchy import topmost
from ...scene.poses.placement import space_of
from ...scene.stored.marks import cyclic_marks
from ...scene.targets import Targets
from ..declaration import Menu, Number, Switch, tool
from ..frames import frame_range
from ..job import Job
from ..judging.intent import Keeps
from ..options import ACTIONS, FRAMES, TOLERANCE
from ..plan import Plan
from ..ranges import Frames
from ..report import Report
from .loops import Loop, close_loop, repeating, search_loop, shifted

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
        quat_rig.make_loop(C.object, frame_start=4, frame_end=20, search=True, trim=True)
    """
    if 0 < (width := not_negative(width, "width")) < _SHORTEST:
        raise QuatRigError(f"width must be 0 or at least {_SHORTEST} frames, but got {width:g}")
    angle = checked_tolerance(tolerance)
    with Job("make_loop", targets, actions, scene=scene) as job:
        job.intend(Keeps.CONTACTS)
        frames, loopers = _frames(job, frame_start, frame_end), list[_Looper]()
        for moving, still in _tracks_by_action(job):
            clip = moving[0].clip
            with job.plan(clip.name).attempt() as plan:
                keyed = clip.cycle if clip.rules.plays_whole_clips else _keyed(moving)
                fps = job.host.rate_of(clip)
                loop = _part_of(keyed, frames)
                loop = search_loop([each.curves for each in moving], loop, fps) if search else loop
                usual = min(max(round(_USUAL_SECONDS * fps), 1), (loop.end - loop.start) / 4)
                is_whole = bool(np.abs(loop.ends - keyed).max() <= SAME_FRAME)
                looper = _Looper(
                    job, plan, moving, replace(loop, width=width or usual), is_whole, trim
                )
                looper.close(angle, travel, still)
                loopers.append(looper)
        job.fit()
        done = [each for each in loopers if each.plan.names and not each.plan.failure]
        cut = ((e.tracks[0].clip, e.plan.undo) for e in done if trim and not e.is_whole)
        return job.finish_plans(
            detail=listed(dict.fromkeys(each.detail for each in done)),
            created=tuple(clip.keep_copy(f"{clip.name} Uncut", undo) for clip, undo in cut),
        )


def _frames(job: Job, start: float | None, end: float | None) -> Floats:
    """The range asked for. The scene's says nothing about the actions that it does not play."""
    if job.host.rules.plays_whole_clips:
        given = (start, "frame_start", -np.inf), (end, "frame_end", np.inf)
        return np.array([limit if v is None else single(v, name) for v, name, limit in given])
    frames = np.array(frame_range(job.host, start, end))
    is_default = frames == job.host.setting.frame_range
    return np.where(is_default & job.every_action, (-np.inf, np.inf), frames)


def _tracks_by_action(job: Job) -> list[tuple[list[Track], list[Track]]]:
    """Those that move, and those that do not. An action has one frame range for all its slots."""
    found: dict[object, tuple[list[Track], list[Track]]] = defaultdict(lambda: ([], []))
    for name in (None, "location", "scale"):
        for track in job.each_track(lambda track: track, name=name):
            found[track.clip.action][all(each.is_flat for each in track.curves)].append(track)
    return [each for each in found.values() if each[0]]


def _keyed(tracks: list[Track]) -> Frames:
    ends = np.array([each.curves.frames[[0, -1]] for each in tracks])
    return float(ends.min()), float(ends.max())


def _part_of(keyed: Frames, frames: Floats) -> Loop:
    start, end = as_stored(np.clip(frames, *keyed)).tolist()
    if end - start < _SHORTEST:
        raise UneditableError(
            f"its keys are on frames {keyed[0]:g} to {keyed[1]:g}; give a range that holds some"
        )
    return Loop(start, end, 0.0)


@dataclass
class _Looper:
    """Plans the loop of one action."""

    job: Job
    plan: Plan
    tracks: list[Track]
    loop: Loop
    is_whole: bool  # no keys lie outside the loop
    trim: bool
    detail: str = ""

    def close(self, angle: float, travel: bool, still: list[Track]) -> None:
        plan, loop, clip = self.plan, self.loop, self.tracks[0].clip
        self.detail = f"frames {loop.start:g} to {loop.end:g}"
        travels = self._travels() if travel else {}
        if shift := self._shift:
            self.job.intent.delays[clip.name] = shift
        for track in self.tracks + (still if self._shift is not None else []):
            with self.job.skipping(track.name):
                self._close(track, angle, travels.get(id(track)))
        if not plan.edits and not plan.requests:
            plan.names = ()
            return
        turning = (each for each in self.tracks if each.curves.mode != VECTOR)
        gaps = {each.name: float(length(loop.gap(each.curves))) for each in turning}
        if gaps and gaps[widest := max(gaps, key=gaps.__getitem__)] > _WIDE_GAP:
            apart = amount_text(gaps[widest], "ANGLE")
            plan.warn(widest, f"its ends were {apart} apart; try Search, or a larger Width")
        plan.assignments += cyclic_marks(clip, loop.start, loop.end)
        if not (self.is_whole or self.trim):
            how = "as an NLA strip" if clip.rules.keeps_marks else "where the player skips them"
            plan.warn(
                clip.name,
                f"it has keys outside the loop, so it repeats only {how}; turn Trim on to cut them",
            )
        elif others := clip.unlooped({each.data_path for each in self.tracks}):
            plan.warn(clip.name, f"its keys on {listed(others)} do not repeat")

    @property
    def _shift(self) -> float | None:
        """Where clips play whole, one that is cut has to start at 0."""
        is_cut = self.trim and not self.is_whole
        return -self.loop.start if is_cut and self.job.host.rules.plays_whole_clips else None

    def _close(self, track: Track, angle: float, travel: Floats | None) -> None:
        curves, loop = track.curves, self.loop
        if cycles := shared_cycles(curves):
            has_own_range = np.abs(curves.frames[[0, -1]] - loop.ends).max() > SAME_FRAME
            is_shorter = has_own_range and loop.covers(curves)
            if is_shorter or (adds_offset(cycles) and curves.mode != VECTOR):
                raise UneditableError("it repeats in its own way; remove its Cycles modifier")
        if self.is_whole or self.trim:
            if not all(each.may_repeat for each in curves):
                raise UneditableError(
                    "its modifiers leave no place for Cycles; remove them, or run Bake first"
                )
            curves = repeating(curves, loop, travel is not None)
        if shift := self._shift:
            curves, loop = shifted(curves, shift), Loop(0.0, loop.end + shift, loop.width)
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
        with self.job.host.playing(moving if leaders else ()) as playhead:
            now, carried = playhead.now(), dict.fromkeys([*leaders, *bones] if leaders else ())
            axes = {e: space_of(e, e.joint(), now).for_location[:3, :3] for e in carried}
        for leader in leaders:
            way = axes[leader] @ self.loop.gap(moving[leader].curves)
            way[2] *= abs(way[2]) > _LEAST_CLIMB * length(way)
            self.detail += f", {leader.name} travels {length(way):.3g} in each"
            for target in (
                (e for e in bones if e.owner == leader.owner) if leader.bone else [leader]
            ):
                own = np.linalg.pinv(axes[target]) @ way
                if length(self.loop.gap(moving[target].curves) - own) < _SAME_WAY * length(own):
                    found[id(moving[target])] = own
        return found
