"""Fix Flips, Convert Mode and Mirror Action on a long motion capture, against Blender."""

from typing import Any

import extension
import numpy as np
from _timing import best_times, show

SOURCE = extension.DATA / "01_01.bvh"
SAVED = "build/mocap_benchmark.blend"


def save_imported(rotate_mode: str) -> None:
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.import_anim.bvh(filepath=str(SOURCE), rotate_mode=rotate_mode)
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="SELECT")
    bpy.ops.wm.save_as_mainfile(filepath=SAVED, copy=True)


def read_and_rewrite(quat_rig: Any) -> None:
    """Positions and handles of the rotation curves, with no work in between."""
    import bpy

    clip = quat_rig.quat_rig.scene.actions.clips.ClipFinder().clips(bpy.context.object, False)[0][0]
    for curve in (each for each in clip.fcurves if "rotation" in each.data_path):
        buffer = np.empty(2 * len(curve.keyframe_points), np.float32)
        for field in ("co", "handle_left", "handle_right"):
            curve.keyframe_points.foreach_get(field, buffer)
            curve.keyframe_points.foreach_set(field, buffer)


def bake() -> None:
    """Bake Action keys the mode that is set, so this is the bake without the conversion."""
    import bpy

    start, end = map(round, bpy.context.object.animation_data.action.frame_range)
    bpy.ops.nla.bake(
        frame_start=start, frame_end=end, bake_types={"POSE"}, channel_types={"ROTATION"}
    )


def flip_with_pose() -> None:
    import bpy

    bpy.context.object.animation_data.action.flip_with_pose(bpy.context.object)


def convert_each_bone() -> None:
    import bpy

    for bone in bpy.context.object.pose.bones:
        bone.convert_rotation_mode("QUATERNION")


def main() -> None:
    quat_rig = extension.installed()
    import bpy

    def reopen() -> None:
        bpy.ops.wm.open_mainfile(filepath=SAVED)

    version = f"(Blender {bpy.app.version_string})"
    save_imported("QUATERNION")
    rivals = {
        "Quat Rig": bpy.ops.quat_rig.fix_flips,
        "foreach_get and foreach_set alone": lambda: read_and_rewrite(quat_rig),
    }
    show(f"Fix Flips on {SOURCE.name} {version}", best_times(rivals, prepare=reopen))

    mirroring = {
        "Quat Rig": bpy.ops.quat_rig.mirror_action,
        "Action.flip_with_pose": flip_with_pose,
    }
    show(f"Mirror Action on quaternions {version}", best_times(mirroring, 5, reopen))

    save_imported("NATIVE")
    show(f"Mirror Action on Euler angles {version}", best_times(mirroring, 5, reopen))
    rivals = {"Quat Rig": bpy.ops.quat_rig.convert_mode, "Bake Action": bake}
    if "convert_rotation_mode" in bpy.types.PoseBone.bl_rna.functions:
        rivals["convert_rotation_mode on every bone"] = convert_each_bone
    show(f"Euler to quaternion on {SOURCE.name} {version}", best_times(rivals, 5, reopen))
    reopen()
    print(quat_rig.convert_mode(bpy.context.selected_pose_bones).summary)


if __name__ == "__main__":
    if SOURCE.exists():
        main()
    else:
        print(f"Skipped, because there is no {SOURCE}")
    extension.leave()
