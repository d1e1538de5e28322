"""Draws the pictures of the manual's pages on motion data, logs and glTF."""

from contextlib import redirect_stdout
from io import StringIO
from math import radians
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from plotting import AFTER, BEFORE, GREY, as_drawing, as_graph, key, link, play, save_all
from scipy.spatial.transform import Rotation

from quat_rig import cli
from support.gltf import SPINE, File, character


def _swing(frames: np.ndarray) -> np.ndarray:
    return 20 * np.sin(frames / 11) + 6 * np.sin(frames / 4.3)


def _heading(thing: Any, frames: np.ndarray) -> np.ndarray:
    matrices = play(thing, frames)
    return np.degrees(np.arctan2(matrices[:, 1, 0], matrices[:, 0, 0]))


def reduce_and_smooth(api: Any, figure: Figure) -> None:
    """A trembling take, smoothed and then reduced."""
    from support.judge import key_frames

    thing, frames, times = link("Take"), np.arange(1.0, 81), np.linspace(1, 80, 320)
    angles = _swing(frames) + np.random.default_rng(0).normal(0, 1.2, len(frames))
    key(thing, "rotation_euler", frames, np.outer(np.radians(angles), (0, 0, 1)))
    steps = {
        "As captured": lambda: None,
        "After Smooth": lambda: api.smooth(thing),
        "After Reduce, to 0.5°": lambda: api.reduce(thing, tolerance=radians(0.5)),
    }
    for plot, (title, step) in zip(figure.subplots(1, 3, sharey=True), steps.items(), strict=True):
        colour, keyed = AFTER if step() else BEFORE, np.array(key_frames(thing))
        plot.plot(times, _heading(thing, times), color=GREY, linewidth=1)
        plot.plot(keyed, _heading(thing, keyed), ".", color=colour, markersize=4)
        as_graph(plot, f"{title}: {len(keyed)} keys")
        plot.label_outer()


def import_track(api: Any, figure: Figure) -> None:
    """A flight's log, and the keys that it becomes."""
    from support.judge import key_frames

    seconds = np.arange(0, 6, 0.01)
    places = np.column_stack([2 * seconds, 2 * np.sin(1.4 * seconds), 1 + 0 * seconds])
    headings = np.arctan2(1.4 * np.cos(1.4 * seconds), 1)
    turns = Rotation.from_rotvec(np.outer(headings, (0, 0, 1))).as_quat()
    rows = np.column_stack([seconds, places, turns])
    lines = ["time,x,y,z,qx,qy,qz,qw", *(",".join(f"{v:.4f}" for v in row) for row in rows)]
    with TemporaryDirectory() as folder:
        (log := Path(folder, "flight.csv")).write_text("\n".join(lines))
        api.import_track(drone := link("Drone"), str(log), tolerance=radians(0.5), distance=0.01)
    text, top = figure.subplots(1, 2)
    text.text(0, 0.9, "\n".join([*lines[:9], "..."]), family="monospace", fontsize=7, va="top")
    text.set_title(f"A log of {len(rows)} rows", fontsize=10)
    text.axis("off")
    top.plot(*play(drone, np.arange(1.0, 145))[:, :2, 3].T, color=GREY, zorder=0)
    keyed = play(drone, key_frames(drone))
    top.quiver(*keyed[:, :2, 3].T, *keyed[:, :2, 0].T, color=AFTER, width=0.006)
    as_drawing(top, f"Its {len(keyed)} rotation keys, from above")
    top.margins(0.08, 0.2)


def gltf(_: Any, figure: Figure) -> None:
    """One joint of a clip, as the file holds it before and after `reduce`."""
    with TemporaryDirectory() as folder, redirect_stdout(StringIO()):
        files = Path(folder, "in.glb"), Path(folder, "small.glb")
        character(count=121).save(files[0])
        cli.main(["reduce", str(files[0]), "-o", str(files[1]), "--tolerance", "0.5"])
        tracks = [File.read(each).tracks()[SPINE, "rotation"] for each in files]
    plots = figure.subplots(1, 2, sharey=True)
    for plot, file, track, colour in zip(plots, files, tracks, (BEFORE, AFTER), strict=True):
        angles = Rotation.from_quat(track[2]).as_euler("xyz", degrees=True)
        plot.plot(30 * track[1], angles, color=GREY, linewidth=1)
        plot.plot(30 * track[1], angles, ".", color=colour, markersize=3)
        as_graph(plot, f"A joint in {file.name}: {len(angles)} keys")
        plot.label_outer()


if __name__ == "__main__":
    save_all(reduce_and_smooth, import_track, gltf)
