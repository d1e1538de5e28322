"""Draws the pictures of the manual's Travel page, from what Blender plays after each tool."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from plotting import AFTER, BEFORE, GREY, as_drawing, as_graph, key, link, play, save_all

# A paper plane that flies along Y: its wings and its fin.
_WINGS = np.array([(0, 1, 0), (0.7, -0.6, 0), (-0.7, -0.6, 0)])
_FIN = np.array([(0, 0.3, 0), (0, -0.6, 0.7), (0, -0.6, 0)])


def _curve(points: Any) -> Any:
    import bpy

    data = bpy.data.curves.new("Track", "CURVE")
    data.dimensions, spline = "3D", data.splines.new("NURBS")
    spline.points.add(len(points) - 1)
    spline.points.foreach_set("co", np.column_stack([points, np.ones(len(points))]).ravel())
    spline.order_u, spline.use_endpoint_u = 4, True
    return link("Track", data)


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
        plane = link("Plane")
        api.follow(plane, _curve(points), forward="Y", bank=bank, frame_start=1, frame_end=145)
        tilt = 0.65 if bank else 0.3
        view = np.array([(1, 0, 0), (0, np.sin(tilt), np.cos(tilt))]).T
        plot.plot(*(play(plane, range(1, 146))[:, :3, 3] @ view).T, color=GREY, zorder=0)
        for matrix in play(plane, range(1, 146, 12)):
            for shape, colour in ((_WINGS, AFTER), (_FIN, "orange")):
                corners = (shape @ matrix[:3, :3].T + matrix[:3, 3]) @ view
                plot.add_patch(Polygon(corners, color=colour, linewidth=1))
        as_drawing(plot, title)


def roll(api: Any, figure: Figure) -> None:
    """A wheel with a mark on its rim, and a ball with a stripe."""
    side, top = figure.subplots(1, 2)
    wheel, ball, around = link("Wheel"), link("Ball"), np.linspace(0, 2 * np.pi, 80)
    key(wheel, "location", (1, 49), [(0, 0, 1), (4 * np.pi, 0, 1)])
    api.roll(wheel, shape="WHEEL", frame_end=49)
    side.plot(*(play(wheel, np.linspace(1, 49, 200)) @ (0, 0, -1, 1))[:, [0, 2]].T, color="orange")
    for matrix in play(wheel, (1, 14, 21.5, 28.5, 36, 49)):
        side.add_patch(Circle(matrix[[0, 2], 3], 1, fill=False, color=AFTER))
        side.plot(*(matrix @ [(0, 0), (0, 0), (0, -1), (1, 1)])[[0, 2]], color=AFTER)
    side.plot((-1.5, 14), (0, 0), color=GREY)
    as_drawing(side, "A wheel: its mark stands still on the ground")
    ball.rotation_mode = "QUATERNION"
    key(ball, "location", (1, 17, 33, 49), [(0, 0, 1), (5, 3, 1), (10, -1, 1), (15, 2, 1)])
    api.roll(ball, frame_end=49)
    top.plot(*play(ball, range(1, 50))[:, :2, 3].T, color=GREY, zorder=0)
    for matrix in play(ball, (1, 10, 15.5, 22, 27.5, 34, 40, 49)):
        top.add_patch(Circle(matrix[:2, 3], 1, facecolor="white", edgecolor=AFTER))
        for axes, colour in (((0, 1), "orange"), ((1, 2), AFTER)):
            ring = matrix[:3, axes] @ (np.cos(around), np.sin(around))
            top.plot(*np.where(ring[2] >= 0, ring[:2] + matrix[:2, 3:], np.nan), color=colour)
    as_drawing(top, "A ball on a winding path, from above")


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
    key(hips, "rotation_quaternion", frames, [Euler((a, b, 0)).to_quaternion() for a, b in angles])
    key(hips, "location", frames, np.column_stack([0 * share, 1.2 + np.sin(flips / 2), -6 * share]))
    api.fix_flips(rig)
    ahead = -play(hips, frames)[:, :3, 2]
    api.root_motion(rig)
    side, graph = figure.subplots(1, 2, width_ratios=(1.3, 1))
    for body, root in zip(play(hips, frames[::4]), play(rig, frames[::4]), strict=True):
        line = (body @ [(0, 0), (-0.3, 0.4), (0, 0), (1, 1)])[1:3]
        side.plot(*line, color="0.35", marker="o", markevery=[1])
        side.plot(*root[1:3, 3], "^", color=AFTER)
    as_drawing(side, "The hips flip, and the root stays upright under them")
    graph.plot(
        frames, (np.degrees(np.arctan2(-ahead[:, 0], ahead[:, 1])) + 90) % 360 - 90, color=BEFORE
    )
    roots = play(rig, frames)
    graph.plot(frames, np.degrees(np.arctan2(roots[:, 1, 0], roots[:, 0, 0])), color=AFTER)
    graph.legend(["hips", "root"], frameon=False, fontsize=8, loc="upper left")
    as_graph(graph, "Heading")


def make_loop(api: Any, figure: Figure) -> None:
    """A swing that does not quite come back."""
    swing, frames = link("Swing"), np.arange(1, 42)
    angles = np.radians(30 * np.sin((frames - 1) / 5.7) + 8 * np.sin(frames / 2.9))
    key(swing, "rotation_euler", frames, np.outer(angles, (0, 0, 1)))
    api.make_loop(swing, width=8)
    plot, times = figure.subplots(), np.arange(1, 122)
    for seam in (1, 41, 81, 121):
        plot.axvspan(max(seam - 8, 1), min(seam + 8, 121), color="0.93")
    repeats = np.concatenate([frames + 40 * each for each in range(3)])
    plot.plot(repeats, np.tile(np.degrees(angles), 3), color=BEFORE, label="before")
    played = play(swing, times)
    plot.plot(
        times, np.degrees(np.arctan2(played[:, 1, 0], played[:, 0, 0])), color=AFTER, label="after"
    )
    plot.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    as_graph(plot, "Three repeats. Only the grey frames change")


if __name__ == "__main__":
    save_all(follow, roll, root_motion, make_loop)
