"""Aim and Spin on many objects, against the same on one."""

from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from io import StringIO
from typing import Any

import extension
import numpy as np
from _timing import best_times

FRAMES = 100


def scatter(count: int, mode: str = "XYZ") -> None:
    """In a new file, selected objects at scattered places and orientations, and a moving goal."""
    import bpy
    from mathutils import Quaternion

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    scene, rng = bpy.context.scene, np.random.default_rng(0)
    scene.frame_end = FRAMES
    scene.collection.objects.link(goal := bpy.data.objects.new("Goal", None))
    for frame, place in ((1, (-6, 0, 0)), (35, (0, 5, 2)), (70, (6, 0, -1)), (FRAMES, (0, -5, 1))):
        goal.location = place
        goal.keyframe_insert("location", frame=frame)
    for _ in range(count):
        scene.collection.objects.link(thing := bpy.data.objects.new("Thing", None))
        thing.location = rng.uniform((-15, -15, 4), (15, 15, 12))
        thing.rotation_euler = Quaternion(rng.normal(size=4)).normalized().to_euler()
        thing.rotation_mode = mode
        thing.select_set(True)
    bpy.context.view_layer.objects.active = thing
    scene.frame_set(1)


def frame_changes(work: Callable[[], object]) -> int:
    """How often `work` sets the frame."""
    from bpy.app.handlers import frame_change_post

    changes = []

    def count(*_: Any) -> None:
        changes.append(None)

    frame_change_post.append(count)
    try:
        work()
    finally:
        frame_change_post.remove(count)
    return len(changes)


def compare(title: str, work: Callable[[], object], many: int, mode: str = "XYZ") -> None:
    """Print the time and the frame changes on one object and on `many`."""
    seconds, changes = dict.fromkeys((1, many), float("inf")), {}
    with redirect_stdout(StringIO()):  # the reports
        for count in seconds:
            scatter(count, mode)
            changes[count] = frame_changes(work)
        # The two sizes take turns, so that a busy spell hits both.
        for count in (1, many) * 2:
            times = best_times({title: work}, 5 if count == 1 else 1, partial(scatter, count, mode))
            seconds[count] = min(seconds[count], times[title])
    print(f"\n{title}")
    for count, time in seconds.items():
        ratio = f"{changes[count] / changes[1]:>7.1f} x" if changes[1] else ""
        print(
            f"  On {count:<6}{1000 * time:>10.1f} ms{time / seconds[1]:>9.1f} x"
            f"{changes[count]:>9} frame changes{ratio}"
        )


def main() -> None:
    extension.installed()
    import bpy

    ops = bpy.ops.quat_rig
    print(f"\n{FRAMES} frames (Blender {bpy.app.version_string})")
    compare("Aim at a moving object", partial(ops.aim, target_object="Goal"), 40)
    compare("Spin, in Euler mode", ops.spin, 200)
    compare("Spin, in quaternion mode", ops.spin, 200, "QUATERNION")


if __name__ == "__main__":
    main()
    extension.leave()
