"""Bake against Blender's Bake Action, and Reduce to a distance against Reduce to one angle."""

import resource
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import extension
import numpy as np

CLIPS = ("01_01.bvh", "cmu_12_01_walk.bvh")
FRAMES, ROUNDS = 72, 3
LONG, MOST_BYTES = (1000, 10_000, 60_000), 3 * 2**30
SAVED = str(Path("build/bake_benchmark.blend").absolute())


def save_shot(frames: int, inherit_scale: str) -> None:
    """A plain skeleton that copies a Rigify human, whose shot goes to and fro for `frames`."""
    import bpy

    from support import baking, rigify, scenes

    rig = rigify.keyed_shot()
    for curve in scenes.action_curves(rig.animation_data.action):
        poses = [point.co.y for point in curve.keyframe_points]
        for number, frame in enumerate(range(1, frames + 8, 8)):
            curve.keyframe_points.insert(frame, poses[3 - abs(number % 6 - 3)])
    bpy.context.scene.frame_end = frames
    baking.game_skeleton(rig, inherit_scale)
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="SELECT")
    bpy.ops.wm.save_as_mainfile(filepath=SAVED, copy=True)


def timed(work: Callable[[], object]) -> float:
    import bpy

    bpy.ops.wm.open_mainfile(filepath=SAVED)
    start = process_time()
    work()
    return process_time() - start


def seen(frames: Any) -> Any:
    import bpy

    from support import baking

    return baking.seen(bpy.context.object.pose.bones, frames)


def against_bake_action(inherit_scale: str) -> None:
    import bpy

    from support.baking import apart, key_count

    save_shot(FRAMES, inherit_scale)
    frames = np.arange(1, FRAMES + 0.1, 0.25)
    original = seen(frames)
    options = {"visual_keying": True, "clear_constraints": True, "clean_curves": True}
    rivals = {
        "Bake Action": partial(bpy.ops.nla.bake, frame_end=FRAMES, bake_types={"POSE"}, **options),
        "Bake": bpy.ops.quat_rig.bake,
    }
    seconds = [[timed(work) for work in rivals.values()] for _ in range(ROUNDS)]
    best, keys = np.min(seconds, axis=0), []
    for name, work, least in zip(rivals, rivals.values(), best, strict=True):
        timed(work)
        keys.append(key_count(bpy.context.object))
        angle, distance = apart(original, seen(frames))
        print(
            f"| {name}, Inherit Scale {inherit_scale} | {keys[-1]:,} ({keys[-1] / keys[0]:.2f}) "
            f"| {least:.2f} s ({least / best[0]:.2f}) | {angle:.3f}° | {1000 * distance:.2f} mm |"
        )


def long_take(frames: int) -> None:
    """A walk of 31 bones that goes to and fro, in a process that may map at most 3 GB."""
    import bpy

    from support.scenes import action_curves

    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    import_clip(CLIPS[1])
    for curve in action_curves(bpy.context.object.animation_data.action):
        points = curve.keyframe_points
        values = np.array([each.co.y for each in points])[1:]
        values = np.resize(np.append(values, values[::-1]), frames)
        points.clear()
        points.add(frames)
        points.foreach_set("co", np.column_stack([1 + np.arange(frames), values]).ravel())
        points.foreach_set("interpolation", np.ones(frames, np.int32))  # Linear
        curve.update()
    bpy.context.view_layer.update()
    Path("/proc/self/clear_refs").write_text("5")  # which resets the peak
    before, start = megabytes("VmRSS"), process_time()
    bpy.ops.quat_rig.bake(frame_end=frames)
    print(f"| {frames:,} | {process_time() - start:.1f} s | {megabytes('VmHWM') - before:.0f} MB |")


def megabytes(name: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(each.split()[1]) for each in lines if each.startswith(name)) * 1024 / 1e6


def import_clip(name: str) -> None:
    """In a new file, scaled to metres."""
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    path = str(extension.DATA / name)
    bpy.ops.import_anim.bvh(filepath=path, rotate_mode="QUATERNION", global_scale=0.0564)


def to_a_distance(name: str) -> None:
    """The rival is the widest angle that is as close, to 2%."""
    import bpy

    from support.baking import apart, key_count

    import_clip(name)
    bpy.ops.quat_rig.fix_flips()  # what plays between flipped keys is no motion to keep
    bpy.ops.wm.save_as_mainfile(filepath=SAVED, copy=True)
    frames = np.arange(1, bpy.context.object.animation_data.action.frame_range[1], 0.5)
    original = seen(frames)

    def reduced(**options: float) -> tuple[float, int, float]:
        seconds = timed(lambda: bpy.ops.quat_rig.reduce(**options))
        rotations = key_count(bpy.context.object) - locations
        return apart(original, seen(frames))[1], rotations, seconds

    from support.scenes import action_curves

    curves = action_curves(bpy.context.object.animation_data.action)
    locations = sum(len(e.keyframe_points) for e in curves if e.data_path.endswith("location"))
    for degrees, distance in ((0.1, 0.001), (1.0, 0.001), (1.0, 0.005)):
        ours = reduced(tolerance=np.radians(degrees), max_distance=distance)
        angle = degrees
        while (theirs := reduced(tolerance=np.radians(angle)))[0] > distance:
            angle *= min(0.98, (distance / theirs[0]) ** 0.8)
        cells = (f"{1000 * d:.2f} mm, {keys:,} keys, {s:.2f} s" for d, keys, s in (ours, theirs))
        print(
            f"| {name}, {degrees}° and {1000 * distance:g} mm | {next(cells)} "
            f"| {angle:.3f}°: {next(cells)} | {ours[1] / theirs[1]:.2f} |"
        )


def main() -> None:
    extension.installed()
    if sys.argv[1:]:
        long_take(int(sys.argv[1]))
        return
    Path(SAVED).parent.mkdir(exist_ok=True)
    print("| Tool | Keys | Processor time | Worst angle | Worst distance |")
    for inherit_scale in ("FULL", "NONE"):
        against_bake_action(inherit_scale)
    print("\n| Frames | Processor time | Memory added |", flush=True)
    for frames in LONG if (extension.DATA / CLIPS[1]).exists() else ():
        subprocess.run([sys.executable, __file__, str(frames)], check=True)
    print("\n| Clip and bounds | Max Distance | One angle | Rotation keys, ours ÷ theirs |")
    for name in CLIPS:
        if (extension.DATA / name).exists():
            to_a_distance(name)
        else:
            print(f"Skipped, because there is no {extension.DATA / name}")


if __name__ == "__main__":
    main()
    extension.leave()
