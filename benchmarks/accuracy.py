"""How far Blender plays from true slerp, with its own linear keys and after Interpolate."""

from typing import Any

import extension
import numpy as np
from scipy.spatial.transform import Rotation

T = np.linspace(0, 1, 641)


def worst_degrees(quat_rig: Any, turn: float, tolerance: float | None) -> tuple[float, int]:
    """The worst error of a turn about a tilted axis, and the number of keyed frames."""
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.object.empty_add()
    thing, scene = bpy.context.object, bpy.context.scene
    thing.rotation_mode = "QUATERNION"
    true = Rotation.from_rotvec(np.outer(np.radians(turn) * T, [2 / 3, -1 / 3, 2 / 3]))
    for frame, pose in ((0, true[0]), (40, true[-1])):
        thing.rotation_quaternion = np.roll(pose.as_quat(), 1)
        thing.keyframe_insert("rotation_quaternion", frame=frame)
    curves = quat_rig.quat_rig.scene.actions.clips.ClipFinder().clips(thing, False)[0][0].fcurves
    for curve in curves:
        curve.keyframe_points[0].interpolation = "LINEAR"
    if tolerance:
        quat_rig.interpolate(thing, path="AS_KEYED", tolerance=np.radians(tolerance))
    played = []
    for frame in 40 * T:
        scene.frame_set(int(frame), subframe=frame % 1)
        played.append(np.array(thing.matrix_world.to_3x3()))
    error = (true.inv() * Rotation.from_matrix(played)).magnitude().max()
    return np.degrees(error), len(curves[0].keyframe_points)


def main() -> None:
    quat_rig = extension.installed()
    print("\n| Turn | Linear keys | Tolerance 0.1° | Tolerance 0.07° | Tolerance 0.01° |")
    for turn in (45, 90, 120, 170, 180, 270):
        cells = [worst_degrees(quat_rig, turn, each) for each in (None, 0.1, 0.07, 0.01)]
        print(f"| {turn}° | " + " | ".join(f"{e:.2g}° ({n})" for e, n in cells) + " |")


if __name__ == "__main__":
    main()
    extension.leave()
