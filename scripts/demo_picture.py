"""Draws one rotation before and after a tool: its path on a sphere, and its angular speed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation, Slerp

_BEFORE, _AFTER = "#c8442c", "#1f6fb5"
_MOST_TICKS = 120


@dataclass(frozen=True)
class Playback:
    """What Blender plays of one rotation."""

    title: str
    frames: np.ndarray
    rotations: Rotation
    keys: np.ndarray

    @classmethod
    def of(cls, title: str, frames: Any, values: Any, mode: str, keys: Any) -> "Playback":
        """From the channel values at `frames`, in one of Blender's rotation modes."""
        if mode == "QUATERNION":
            values[~values.any(axis=1), 1] = 1.0  # as Blender plays a zero quaternion
            rotations = Rotation.from_quat(np.roll(values, -1, axis=1))
        elif mode == "AXIS_ANGLE":
            length = np.maximum(np.linalg.norm(values[:, 1:], axis=1, keepdims=True), 1e-30)
            rotations = Rotation.from_rotvec(values[:, 1:] / length * values[:, :1])
        else:
            in_order = values[:, ["XYZ".index(axis) for axis in mode]]
            rotations = Rotation.from_euler(mode.lower(), in_order)
        return cls(title, frames, rotations, np.array(keys))

    def largest_angle_to(self, other: "Playback") -> float:
        """In radians."""
        return float((self.rotations.inv() * other.rotations).magnitude().max())

    def at(self, frames: np.ndarray) -> Rotation:
        """The rotations between the samples."""
        return Slerp(self.frames, self.rotations)(np.clip(frames, *self.frames[[0, -1]]))


def draw(before: Playback, after: Playback, path: Path) -> None:
    """Write the picture to `path`."""
    figure = Figure(figsize=(10, 3.3), dpi=100, layout="constrained")
    left, middle, speeds = figure.subplots(1, 3, width_ratios=(1, 1, 1.5))
    tips = np.stack([after.rotations.apply(axis) for axis in np.eye(3)])
    # The axis that travels farthest, seen from where most of its path is in front.
    axis = int(np.linalg.norm(np.diff(tips, axis=1), axis=2).sum(axis=1).argmax())
    normal = np.linalg.svd(tips[axis], full_matrices=False)[2][2]
    towards = tips[axis].mean(axis=0) + 0.9 * normal * np.copysign(1, normal[2])
    view = Rotation.align_vectors([[0, 0, 1], [0, 1, 0]], [towards, [0, 0, 1]], [np.inf, 1])[0]
    for plot, playback, name, colour in (
        (left, before, "Before", _BEFORE),
        (middle, after, "After", _AFTER),
    ):
        _draw_path(plot, playback, np.eye(3)[axis], view, colour)
        plot.set_title(f"{name}: keys on {len(playback.keys)} frames", color=colour)
        turns = (playback.rotations[:-1].inv() * playback.rotations[1:]).magnitude()
        speed = np.degrees(turns) / np.diff(playback.frames)
        speeds.plot(playback.frames[1:], speed, color=colour, label=name)
    speeds.set(xlabel="frame", ylabel="degrees a frame", title="Angular speed", ylim=(0, None))
    speeds.spines[["top", "right"]].set_visible(False)
    speeds.legend(frameon=False)
    caption = f"{after.title} as Blender plays it. Dots: its {'XYZ'[axis]} axis. Diamonds: keys."
    figure.supxlabel(caption, fontsize=9, color="0.35", parse_math=False)
    figure.savefig(path)


def _draw_path(plot: Any, playback: Playback, axis: Any, view: Rotation, colour: str) -> None:
    around = np.linspace(0, 2 * np.pi, 200)
    plot.fill(np.cos(around), np.sin(around), color="0.95", edgecolor="0.75")
    start, end = playback.frames[[0, -1]]
    ticks = np.arange(np.ceil(start), end, np.ceil((end - start) / _MOST_TICKS))
    for frames, style in (
        (playback.frames, {"linewidth": 1}),
        (ticks, {"linestyle": "", "marker": ".", "markersize": 7}),
        (playback.keys, {"linestyle": "", "marker": "D", "markerfacecolor": "gold"}),
    ):
        x, y, z = (view * playback.at(frames)).apply(axis).T
        plot.plot(x, y, color=colour, alpha=0.25, **style)
        plot.plot(np.where(z >= 0, x, np.nan), y, color=colour, **style)
    plot.set(aspect="equal", xlim=(-1.08, 1.08), ylim=(-1.08, 1.08))
    plot.axis("off")
