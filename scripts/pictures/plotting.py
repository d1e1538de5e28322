"""What the manual's plots share."""

from collections.abc import Callable
from typing import Any

import extension
import numpy as np
from matplotlib.figure import Figure

BEFORE, AFTER, GREY = "#c8442c", "#1f6fb5", "0.7"


def link(name: str, data: Any = None) -> Any:
    import bpy

    bpy.context.scene.collection.objects.link(made := bpy.data.objects.new(name, data))
    return made


def key(holder: Any, name: str, frames: Any, rows: Any) -> None:
    for frame, row in zip(frames, rows, strict=True):
        setattr(holder, name, row)
        holder.keyframe_insert(name, frame=float(frame))


def play(holder: Any, frames: Any) -> np.ndarray:
    """Its matrices in the world."""
    import bpy

    found, owner = [], holder.id_data
    for frame in frames:
        bpy.context.scene.frame_set(int(frame // 1), subframe=frame % 1)
        found.append(
            np.array(owner.matrix_world @ holder.matrix if holder != owner else owner.matrix_world)
        )
    return np.array(found)


def as_drawing(plot: Any, title: str) -> None:
    plot.set_title(title, fontsize=10)
    plot.set_aspect("equal")
    plot.autoscale_view()
    plot.axis("off")


def as_graph(plot: Any, title: str) -> None:
    plot.set_title(title, fontsize=10)
    plot.set(xlabel="frame", ylabel="degrees")
    plot.spines[["top", "right"]].set_visible(False)


def save_all(*drawings: Callable[[Any, Figure], None]) -> None:
    """Run each in an empty scene, and save its figure under its name."""
    api = extension.installed()
    import bpy

    for draw in drawings:
        bpy.ops.wm.read_homefile(use_empty=True)
        figure = Figure(figsize=(8, 2.2), dpi=90, layout="constrained")
        draw(api, figure)
        name = draw.__name__.replace("_", "-")
        figure.savefig(extension.ROOT / "docs" / "images" / f"{name}.png")
    extension.leave()
