"""Draws the pictures of the manual's Travel page, from what Blender plays after each tool."""

from typing import Any

import extension
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

_BEFORE, _AFTER, _GREY = "#c8442c", "#1f6fb5", "0.7"
# A paper plane that flies along Y: its wings and its fin.
_WINGS = np.array([(0, 1, 0), (0.7, -0.6, 0), (-0.7, -0.6, 0)])
_FIN = np.array([(0, 0.3, 0), (0, -0.6, 0.7), (0, -0.6, 0)])


def _link(name: str, data: Any = None) -> Any:
    import bpy

    bpy.context.scene.collection.objects.link(made := bpy.data.objects.new(name, data))
    return made


def _key(holder: Any, name: str, frames: Any, rows: Any) -> None:
    for frame, row in zip(frames, rows, strict=True):
        setattr(holder, name, row)
        holder.keyframe_insert(name, frame=float(frame))


def _play(holder: Any, frames: Any) -> np.ndarray:
    """Its matrices in the world."""
    import bpy

    found, owner = [], holder.id_data
    for frame in frames:
        bpy.context.scene.frame_set(int(frame // 1), subframe=frame % 1)
        found.append(
            np.array(owner.matrix_world @ holder.matrix if holder != owner else owner.matrix_world)
        )
    return np.array(found)


def _curve(points: Any) -> Any:
    import bpy

    data = bpy.data.curves.new("Track", "CURVE")
    data.dimensions, spline = "3D", data.splines.new("NURBS")
    spline.points.add(len(points) - 1)
    spline.points.foreach_set("co", np.column_stack([points, np.ones(len(points))]).ravel())
    spline.order_u, spline.use_endpoint_u = 4, True
    return _link("Track", data)


def _bare(plot: Any, title: str) -> None:
    plot.set_title(title, fontsize=10)
    plot.set_aspect("equal")
    plot.autoscale_view()
    plot.axis("off")


def follow(api: Any, figure: Figure) -> None:
    """A paper plane through a loop, and through an S-bend."""
    loop = [
        (-9, 0),
        (-4, 0),
        (1, 0),
        (4.5, 3),
        (3, 7.5),
        (-3, 7.5),
        (-4.5, 3),
        (-1, 0),
        (4, 0),
        (9, 0),
    ]
    bend = [(-9, -7), (-2, -7), (4, -6), (4, -1), (-4, 1), (-4, 6), (2, 7), (9, 7)]
    scenes = (
        ("Through a loop without a twist", [(x, n / 4, z) for n, (x, z) in enumerate(loop)], 0.0),
        ("Through an S-bend, with Bank at 1", [(x, y, 0) for x, y in bend], 1.0),
    )
    for plot, (title, points, bank) in zip(figure.subplots(1, 2), scenes, strict=True):
        plane = _link("Plane")
        api.follow(plane, _curve(points), forward="Y", bank=bank, frame_start=1, frame_end=145)
        tilt = 0.65 if bank else 0.3
        view = np.array([(1, 0, 0), (0, np.sin(tilt), np.cos(tilt))]).T
        plot.plot(*(_play(plane, range(1, 146))[:, :3, 3] @ view).T, color=_GREY, zorder=0)
        for matrix in _play(plane, range(1, 146, 12)):
            for shape, colour in ((_WINGS, _AFTER), (_FIN, "orange")):
                corners = (shape @ matrix[:3, :3].T + matrix[:3, 3]) @ view
                plot.add_patch(Polygon(corners, color=colour, linewidth=1))
        _bare(plot, title)


def roll(api: Any, figure: Figure) -> None:
    """A wheel with a mark on its rim, and a ball with a stripe."""
    side, top = figure.subplots(1, 2)
    wheel, ball, around = _link("Wheel"), _link("Ball"), np.linspace(0, 2 * np.pi, 80)
    _key(wheel, "location", (1, 49), [(0, 0, 1), (4 * np.pi, 0, 1)])
    api.roll(wheel, shape="WHEEL", frame_end=49)
    side.plot(*(_play(wheel, np.linspace(1, 49, 200)) @ (0, 0, -1, 1))[:, [0, 2]].T, color="orange")
    for matrix in _play(wheel, (1, 14, 21.5, 28.5, 36, 49)):
        side.add_patch(Circle(matrix[[0, 2], 3], 1, fill=False, color=_AFTER))
        side.plot(*(matrix @ [(0, 0), (0, 0), (0, -1), (1, 1)])[[0, 2]], color=_AFTER)
    side.plot((-1.5, 14), (0, 0), color=_GREY)
    _bare(side, "A wheel: its mark stands still on the ground")
    ball.rotation_mode = "QUATERNION"
    _key(ball, "location", (1, 17, 33, 49), [(0, 0, 1), (5, 3, 1), (10, -1, 1), (15, 2, 1)])
    api.roll(ball, frame_end=49)
    top.plot(*_play(ball, range(1, 50))[:, :2, 3].T, color=_GREY, zorder=0)
    for matrix in _play(ball, (1, 10, 15.5, 22, 27.5, 34, 40, 49)):
        top.add_patch(Circle(matrix[:2, 3], 1, facecolor="white", edgecolor=_AFTER))
        for axes, colour in (((0, 1), "orange"), ((1, 2), _AFTER)):
            ring = matrix[:3, axes] @ (np.cos(around), np.sin(around))
            top.plot(*np.where(ring[2] >= 0, ring[:2] + matrix[:2, 3:], np.nan), color=colour)
    _bare(top, "A ball on a winding path, from above")


def root_motion(api: Any, figure: Figure) -> None:
    """A somersault with a steady turn."""
    import bpy
    from mathutils import Euler

    bpy.ops.object.armature_add()
    rig, frames = bpy.context.object, np.arange(1, 50)
    hips, share = rig.pose.bones[0], (frames - 1) / 48
    flips = 2 * np.pi * np.clip(2 * share - 0.51, 0, 1)
    # The bone stands upright, so its Y is the world's Z.
    angles = zip(-flips, np.radians(40) * share, strict=True)
    _key(hips, "rotation_quaternion", frames, [Euler((a, b, 0)).to_quaternion() for a, b in angles])
    _key(
        hips, "location", frames, np.column_stack([0 * share, 1.2 + np.sin(flips / 2), -6 * share])
    )
    api.fix_flips(rig)
    ahead = -_play(hips, frames)[:, :3, 2]
    api.root_motion(rig)
    side, graph = figure.subplots(1, 2, width_ratios=(1.3, 1))
    for body, root in zip(_play(hips, frames[::4]), _play(rig, frames[::4]), strict=True):
        line = (body @ [(0, 0), (-0.3, 0.4), (0, 0), (1, 1)])[1:3]
        side.plot(*line, color="0.35", marker="o", markevery=[1])
        side.plot(*root[1:3, 3], "^", color=_AFTER)
    _bare(side, "The hips flip, and the root stays upright under them")
    graph.plot(
        frames, (np.degrees(np.arctan2(-ahead[:, 0], ahead[:, 1])) + 90) % 360 - 90, color=_BEFORE
    )
    roots = _play(rig, frames)
    graph.plot(frames, np.degrees(np.arctan2(roots[:, 1, 0], roots[:, 0, 0])), color=_AFTER)
    graph.legend(["hips", "root"], frameon=False, fontsize=8, loc="upper left")
    _graph(graph, "Heading")


def make_loop(api: Any, figure: Figure) -> None:
    """A swing that does not quite come back."""
    swing, frames = _link("Swing"), np.arange(1, 42)
    angles = np.radians(30 * np.sin((frames - 1) / 5.7) + 8 * np.sin(frames / 2.9))
    _key(swing, "rotation_euler", frames, np.outer(angles, (0, 0, 1)))
    api.make_loop(swing, width=8)
    plot, times = figure.subplots(), np.arange(1, 122)
    for seam in (1, 41, 81, 121):
        plot.axvspan(max(seam - 8, 1), min(seam + 8, 121), color="0.93")
    repeats = np.concatenate([frames + 40 * each for each in range(3)])
    plot.plot(repeats, np.tile(np.degrees(angles), 3), color=_BEFORE, label="before")
    played = _play(swing, times)
    plot.plot(
        times, np.degrees(np.arctan2(played[:, 1, 0], played[:, 0, 0])), color=_AFTER, label="after"
    )
    plot.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    _graph(plot, "Three repeats. Only the grey frames change")


def _graph(plot: Any, title: str) -> None:
    plot.set_title(title, fontsize=10)
    plot.set(xlabel="frame", ylabel="degrees")
    plot.spines[["top", "right"]].set_visible(False)


def main() -> None:
    """Write all four."""
    api = extension.installed()
    import bpy

    for draw in (follow, roll, root_motion, make_loop):
        bpy.ops.wm.read_homefile(use_empty=True)
        figure = Figure(figsize=(8, 2.2), dpi=90, layout="constrained")
        draw(api, figure)
        figure.savefig(
            extension.ROOT / "docs" / "images" / f"{draw.__name__.replace('_', '-')}.png"
        )
    extension.leave()


if __name__ == "__main__":
    main()
