"""A made-up rig for the benchmarks."""

from typing import Any

import numpy as np

FRAMES = np.linspace(1, 2000, 200).round().astype(int).tolist()


def keyed_rig(quat_rig: Any, bones: int) -> Any:
    """In a new file, bones that turn by about 45° from key to key, with Blender's own handles."""
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.object.armature_add(enter_editmode=True)
    for _ in range(bones - 1):
        bpy.ops.armature.bone_primitive_add()
    bpy.ops.object.mode_set(mode="OBJECT")
    rng = np.random.default_rng(0)
    for bone in bpy.context.object.pose.bones:
        pose = quat_rig.Quaternion()
        for frame in FRAMES:
            pose *= quat_rig.Quaternion.from_rotation_vector(rng.normal(scale=0.5, size=3))
            bone.rotation_quaternion = pose
            bone.keyframe_insert("rotation_quaternion", frame=frame)
    return bpy.context.object
