"""Reduce against Blender's Decimate, at the worst error that Decimate is measured to have."""

from time import perf_counter
from typing import Any

import extension
import numpy as np
from scipy.spatial.transform import Rotation

CLIPS = ("01_01.bvh", "cmu_12_01_walk.bvh")
MARGINS = (0.001, 0.004)
ROUNDS = 3
SAVED = "build/reduce_benchmark.blend"


def rotation_curves(quat_rig: Any) -> list[Any]:
    import bpy

    clip = quat_rig.quat_rig.scene.actions.clips.ClipFinder().clips(bpy.context.object, False)[0][0]
    return [curve for curve in clip.fcurves if curve.data_path.endswith("quaternion")]


def played(quat_rig: Any, frames: np.ndarray) -> Rotation:
    values = np.array([[c.evaluate(frame) for frame in frames] for c in rotation_curves(quat_rig)])
    return Rotation.from_quat(
        np.roll(values.reshape(-1, 4, len(frames)).swapaxes(1, 2), -1, -1).reshape(-1, 4)
    )


def decimate(quat_rig: Any, margin: float) -> None:
    import bpy

    area = bpy.context.screen.areas[0]
    area.type = "GRAPH_EDITOR"
    area.spaces[0].dopesheet.filter_text = "Quaternion"
    for curve in rotation_curves(quat_rig):
        curve.select = True
        curve.keyframe_points.foreach_set(
            "select_control_point", [True] * len(curve.keyframe_points)
        )
    with bpy.context.temp_override(area=area, region=area.regions[-1]):
        bpy.ops.graph.decimate(mode="ERROR", remove_error_margin=margin)


def compare(quat_rig: Any, name: str) -> None:
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.import_anim.bvh(filepath=str(extension.DATA / name), rotate_mode="QUATERNION")
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="SELECT")
    bpy.ops.wm.save_as_mainfile(filepath=SAVED, copy=True)
    frames = np.arange(1.0, bpy.context.object.animation_data.action.frame_range[1] + 1)
    original = played(quat_rig, frames)

    def measured(work: Any, *arguments: Any, **options: Any) -> tuple[float, int, float]:
        bpy.ops.wm.open_mainfile(filepath=SAVED)
        start = perf_counter()
        work(*arguments, **options)
        seconds = perf_counter() - start
        error = (original.inv() * played(quat_rig, frames)).magnitude().max()
        return error, sum(len(c.keyframe_points) for c in rotation_curves(quat_rig)), seconds

    for margin in MARGINS:
        rounds = []
        for _ in range(ROUNDS):
            rival = measured(decimate, quat_rig, margin)
            rounds.append((rival, measured(bpy.ops.quat_rig.reduce, tolerance=rival[0])))
        theirs, ours = (min(runs, key=lambda run: run[2]) for runs in zip(*rounds, strict=True))
        cells = " | ".join(
            f"{np.degrees(e):.3f}°, {keys:,} keys, {s:.2f} s" for e, keys, s in (theirs, ours)
        )
        print(
            f"| {name}, {margin} | {cells} | "
            f"{ours[1] / theirs[1]:.2f} | {theirs[2] / ours[2]:.0f} |"
        )


def main() -> None:
    quat_rig = extension.installed()
    print("| Clip and margin | Decimate | Reduce | Keys, ours ÷ theirs | Time, theirs ÷ ours |")
    for name in CLIPS:
        if (extension.DATA / name).exists():
            compare(quat_rig, name)
        else:
            print(f"Skipped, because there is no {extension.DATA / name}")


if __name__ == "__main__":
    main()
    extension.leave()
