"""The pictures of a target's rotation: its axes' paths on a sphere, and its speed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...quat_rig.analysis.speed import SAMPLES_A_TICK, Sweep
from ...quat_rig.base.arrays import Floats, length, unit
from ...quat_rig.core import as_matrix, kernels
from ...quat_rig.curves.keys import KeyType
from ...quat_rig.scene.actions.clips import ClipFinder
from ...quat_rig.scene.actions.read_only_tracks import ReadOnlyTrack
from ...quat_rig.scene.poses.placement import Placement
from ...quat_rig.scene.poses.rest_poses import bone_lengths
from ...quat_rig.scene.stored.previous import previous_rotation
from ...quat_rig.scene.targets import Target
from .shapes import AXIS_COLORS, BEFORE, FAINT, GREY, KEY, TURN, WHITE, Label, Picture, arc

PLOT_SIZE = (280, 104)
_LEFT, _RIGHT, _FLOOR, _TOP = 10, 270, 22, 78
_MOST_TICKS = 5000
_TICK, _KEY_MARK = 0.022, 0.05
# More keys than this to a frame are a capture, whose marks would hide the ticks.
_DENSE = 0.5
_STILL = 1e-6


@dataclass(frozen=True)
class Trail:
    """What the active action plays within the scene's range, and the animator's keys there."""

    sweep: Sweep
    key_frames: Floats
    key_poses: Floats
    before: Sweep | None  # what its keys played before the last tool

    @classmethod
    def of(cls, target: Target, scene: Any, with_before: bool) -> "Trail | None":
        """None if its rotation has no keys."""
        clips = ClipFinder().clips(target.owner, every_action=False)[0]
        if not clips or not len((reading := ReadOnlyTrack.of(target, clips[0])).frames):
            return None
        time, prefix = clips[0].times[0], "frame_preview" if scene.use_preview_range else "frame"
        start, end = getattr(scene, f"{prefix}_start"), getattr(scene, f"{prefix}_end")
        first, last = sorted(time.in_scene(reading.frames[[0, -1]]))
        if first >= end or last <= start:
            start, end = first, last
        elif not any(
            each.modifiers or each.extrapolation == "LINEAR"
            for each in filter(None, reading.fcurves)
        ):
            start, end = max(start, first), min(end, last)
        own = [c.frames[c.keys["type"] != KeyType.GENERATED] for c in reading.curves]
        keyed = np.unique(np.concatenate(own))
        keyed = keyed[(time.in_scene(keyed) >= start) & (time.in_scene(keyed) <= end)]
        if len(keyed) > max(_DENSE * (end - start), 10):
            keyed = keyed[:0]
        sweep = reading.sweep(clips[0], start, end, _MOST_TICKS)
        old = previous_rotation(target, clips[0]) if with_before else None
        before = ReadOnlyTrack([], old).sweep(clips[0], start, end, _MOST_TICKS) if old else None
        return cls(sweep, time.in_scene(keyed), reading.mode.pose(reading.played(keyed)), before)

    def velocity(self, frame: float) -> Floats:
        """The axis that it turns about on `frame`, times its speed, in the space of its poses."""
        frames, poses = self.sweep.frames, self.sweep.poses
        if not frames[0] <= frame <= frames[-1]:
            return np.zeros(3)
        at = min(int(frames.searchsorted(frame, "right")) - 1, len(frames) - 2)
        step = kernels.product(
            kernels.align(poses[at + 1], poses[at]), kernels.conjugate(poses[at])
        )
        return np.asarray(unit(step[1:]) * self.sweep.speeds[at])


def paths(trail: Trail, axes: list[int]) -> Picture:
    """On the unit sphere, the paths of these `axes`, with their ticks and keys."""
    picture, ring = Picture(), np.pad(arc(), ((0, 0), (0, 1)))
    picture.path([np.roll(ring, shift, axis=1) for shift in range(3)], FAINT)
    turned, keyed = as_matrix(trail.sweep.poses), as_matrix(trail.key_poses)
    for axis in axes:
        if trail.before:
            picture.path(as_matrix(trail.before.poses)[..., axis], BEFORE, 1.5)
        tips, color = turned[..., axis], AXIS_COLORS[axis]
        picture.path(tips, color, 2.0)
        across = unit(np.cross(tips, np.gradient(tips, axis=0)))[::SAMPLES_A_TICK]
        ticks = tips[::SAMPLES_A_TICK]
        # One bar across the path and one out of the sphere, so that a tick shows from any side.
        bars = _TICK * np.stack([across, ticks])
        picture.lines(ticks - bars, ticks + bars, color, 1.5)
        picture.path(_diamonds(keyed[..., axis]), KEY, 2.0)
    return picture


def _diamonds(points: Floats) -> Floats:
    """The three rings of an octahedron about each point."""
    square = np.array([(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0), (1, 0, 0)])
    rings = np.array([np.roll(square, shift, axis=1) for shift in range(3)])
    return np.asarray(points[:, None, None] + _KEY_MARK * rings)


def present(trail: Trail, placement: Placement, frame: float, axes: list[int]) -> Picture:
    """On the unit sphere, where the `axes` are now, and the axis that they turn about."""
    picture, turned = Picture(), as_matrix(placement.pose)
    for axis in axes:
        picture.lines(np.zeros(3), turned[:, axis], AXIS_COLORS[axis], 2.0)
    if length(velocity := trail.velocity(frame)) > _STILL:
        axis_now = unit(velocity)
        picture.spear(-1.25 * axis_now, 1.4 * axis_now, TURN)
    return picture


def speed_plot(trail: Trail) -> Picture:
    """The speed over the frames, within `PLOT_SIZE`."""
    picture, frames = Picture(), trail.sweep.frames
    sweeps = {BEFORE: trail.before, WHITE: trail.sweep}
    graphs = {color: sweep.tick_speeds for color, sweep in sweeps.items() if sweep}
    top = max(_STILL, *(speeds.max() for _, speeds in graphs.values()))
    picture.backdrop(*PLOT_SIZE)
    picture.lines([(_LEFT, _FLOOR), (_LEFT, _TOP)], [(_RIGHT, _FLOOR), (_RIGHT, _TOP)], FAINT)
    for color, (halfway, speeds) in graphs.items():
        along = _across(trail, np.concatenate([frames[:1], halfway, frames[-1:]]))
        heights = np.interp(np.pad(speeds, 1, mode="edge"), (0, top), (_FLOOR, _TOP))
        picture.path(np.stack([along, heights], axis=1), color, 1.5)
    keys = np.stack(np.broadcast_arrays(_across(trail, trail.key_frames), _FLOOR), axis=1)
    picture.lines(keys - (0, 3), keys + np.array((0, 5)), KEY, 2.0)
    picture.labels += [
        Label(f"top {np.degrees(top):.3g}°", _RIGHT, _TOP + 9, align=1.0),
        Label(f"{frames[0]:.0f}", _LEFT, 6),
        Label(f"{frames[-1]:.0f}", _RIGHT, 6, align=1.0),
    ]
    return picture


def playhead(trail: Trail, frame: float) -> Picture:
    """What goes over the `speed_plot` for the current frame."""
    picture, x = Picture(), _across(trail, frame)
    picture.lines((x, _FLOOR), (x, _TOP), TURN, 1.5)
    speed = np.degrees(length(trail.velocity(frame)))
    picture.labels.append(Label(f"Speed {speed:.3g}° a frame", _LEFT, _TOP + 9, WHITE))
    return picture


def notice(text: str) -> Picture:
    """What stands in for the plot."""
    picture = Picture(labels=[Label(text, _LEFT, 9, GREY)])
    picture.backdrop(PLOT_SIZE[0], 26)
    return picture


def radius(target: Target) -> float:
    """A size for the sphere that suits the target, in the world."""
    owner: Any = target.owner
    scale = max(map(abs, owner.matrix_world.to_scale()))
    if target.bone:
        return float(bone_lengths(target.object)[target] * scale) or 1.0
    return float(0.6 * owner.dimensions.length or 1.2 * owner.empty_display_size * scale) or 1.0


def _across(trail: Trail, frames: Any) -> Any:
    return np.interp(frames, trail.sweep.frames[[0, -1]], (_LEFT, _RIGHT))
