"""Mirror Pose and Convert Mode on one Rigify wolf and on two, in evaluations of the scene."""

import re
from contextlib import redirect_stdout
from functools import partial
from io import StringIO
from itertools import cycle
from typing import Any

import extension
import numpy as np
from _timing import best_times

SAVED = str(extension.ROOT / "build" / "large_rig_benchmark.blend")
FRAMES = (1, 9, 17, 25)
LIMBS = ("foot_ik", "front_foot_ik", "toe", "front_toe", "thigh_fk", "shin_fk", "shoulder")
CONTROLS = (
    *("torso", "hips", "chest", "neck", "head", "spine", "spine.001", "spine.002", "spine.003"),
    *(f"{name}.{side}" for name in LIMBS for side in "LR"),
)
SECOND = "second_"


def save_wolves(count: int) -> Any:
    """One armature of one or two wolves, with some controls keyed."""
    import bpy

    from support import rigify

    rig, rng = rigify.open_rig("wolf"), np.random.default_rng(0)
    if count == 2:
        second = rigify.append_rig(rigify.generated_file("wolf"))
        # Joining would number the names, and so pair some bones with the other wolf's.
        for bone in second.data.bones[:]:
            bone.name = re.sub("^(DEF-|ORG-|MCH-)?", rf"\g<0>{SECOND}", bone.name)
        # Renaming a bone can miss the armature's own drivers.
        for curve in second.data.animation_data.drivers:
            if SECOND not in curve.data_path:
                curve.data_path = curve.data_path.replace('"DEF-', f'"DEF-{SECOND}')
        second.location.y = 3
        bpy.context.view_layer.objects.active = rig
        bpy.ops.object.join()
    for prefix in ("", SECOND)[:count]:
        for name in CONTROLS:
            for frame in FRAMES:
                rigify.key_turn(rig.pose.bones[prefix + name], frame, rng.uniform(-25, 25, 3))
    bpy.context.scene.frame_set(FRAMES[1])
    bpy.ops.wm.save_as_mainfile(filepath=SAVED, copy=True, compress=False)
    return rig


def reopen() -> None:
    """The saved file, with its dependency graph built."""
    import bpy

    bpy.ops.wm.open_mainfile(filepath=SAVED)
    bpy.context.scene.frame_set(FRAMES[1])


def measure(count: int) -> tuple[int, dict[str, float]]:
    """Print the times on this many wolves. Gives the number of bones, and the times."""
    import bpy

    rig = save_wolves(count)
    bones = len(rig.pose.bones)
    drivers = sum(len(each.animation_data.drivers) for each in (rig, rig.data))
    reopen()
    frames = cycle(range(FRAMES[0], FRAMES[-1]))
    times = best_times({"One evaluation": lambda: bpy.context.scene.frame_set(next(frames))}, 48)
    tools = {
        "Mirror Pose": bpy.ops.quat_rig.mirror_pose,
        "Convert Mode": partial(bpy.ops.quat_rig.convert_mode, mode="XYZ"),
    }
    with redirect_stdout(StringIO()):  # the reports
        times |= best_times(tools, 2, reopen)
    print(f"\n{bones:,} bones and {drivers} drivers (Blender {bpy.app.version_string})")
    for name, seconds in times.items():
        print(f"  {name:<20}{1000 * seconds:>10.1f} ms{seconds / times['One evaluation']:>9.1f} x")
    return bones, times


def main() -> None:
    extension.installed()
    from support.rigify import has_rigify

    if not has_rigify():
        print("Skipped, because this Blender has no Rigify")
        return
    (few, short), (many, long) = measure(1), measure(2)
    print(f"\nGrowth with {many / few:.1f} times the bones")
    for name in short:
        print(f"  {name:<20}{long[name] / short[name]:>10.1f} x")


if __name__ == "__main__":
    main()
    extension.leave()
