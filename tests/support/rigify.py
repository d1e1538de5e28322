"""Production rigs, from the Rigify that comes with Blender."""

import os
from functools import cache
from pathlib import Path

import addon_utils
import bpy
import numpy as np
import pytest
from mathutils import Euler

from .commands import in_another_blender

SHOT_FRAMES = (1, 9, 17, 25)
# For each control, a pose on each of those frames: X, Y and Z in degrees, or in metres.
_TURNS = {
    "torso": ((0, 0, 0), (8, 2, -15), (14, -3, 20), (2, 0, 35)),
    "hips": ((0, 0, 0), (0, 5, 8), (3, -6, -10), (0, 2, 0)),
    "chest": ((0, 0, 0), (6, 0, -12), (-8, 4, 18), (0, 0, 5)),
    "neck": ((0, 0, 0), (5, -8, 0), (-4, 12, 3), (0, 5, 0)),
    "head": ((0, 0, 0), (10, -35, 5), (-15, 40, -8), (0, 15, 0)),
    "shoulder.L": ((0, 0, 0), (8, 0, 4), (15, 0, -5), (2, 0, 0)),
    "upper_arm_fk.L": ((0, 0, -35), (45, 20, 10), (70, -30, 55), (10, 0, -25)),
    "forearm_fk.L": ((10, 0, 0), (70, 0, 0), (100, 0, 0), (25, 0, 0)),
    "hand_fk.L": ((0, 0, 0), (15, 40, -20), (-25, -50, 25), (0, 10, 5)),
    "hand_ik.R": ((0, 0, 0), (30, 20, 10), (60, -35, 30), (15, 0, 5)),
    "foot_ik.L": ((0, 0, 0), (25, 0, 5), (-15, 0, 15), (0, 0, 20)),
    "foot_heel_ik.R": ((0, 0, 0), (0, 0, 0), (25, 0, 0), (10, 0, 0)),
    **{
        f"{finger}.0{joint}.{side}": ((5, 0, 0), (30, 0, 3), (65, 0, 0), (15, 0, -3))
        for finger in ("f_index", "f_middle", "f_ring", "f_pinky")
        for joint in (1, 2, 3)
        for side in "LR"
    },
}
_MOVES = {
    "torso": ((0, 0, -0.03), (-0.04, -0.05, -0.08), (0.02, -0.15, -0.1), (0.03, -0.17, -0.07)),
    "hand_ik.R": ((0.15, 0, -0.2), (0.25, -0.25, -0.1), (0.4, -0.4, 0.1), (0.3, -0.3, -0.15)),
    "foot_ik.L": ((0, 0, 0), (0, -0.12, 0.12), (0.03, -0.33, 0.03), (0.03, -0.35, 0)),
}
_GENERATE = """
import bpy, addon_utils
bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
addon_utils.enable("rigify", default_set=True)
getattr(bpy.ops.object, f"armature_{arguments[0]}_metarig_add")()
metarig = bpy.context.object
bpy.ops.pose.rigify_generate()
# The script only draws the rig's panel, and Blender would ask whether to run it.
bpy.data.batch_remove([metarig.data, metarig, *bpy.data.texts])
bpy.ops.wm.save_as_mainfile(filepath=arguments[1], copy=True)
os._exit(0)
"""


def has_rigify():
    return any(module.__name__ == "rigify" for module in addon_utils.modules())


@cache
def generated_file(kind):
    """A .blend with the "human" or the "wolf", as the object "rig".

    Generating takes seconds, so it is done once. Blender's temporary folder changes with the
    file, so this one is kept in the scratch profile.
    """
    if not has_rigify():
        pytest.skip("this Blender has no Rigify")
    path = Path(os.environ["BLENDER_USER_RESOURCES"], f"rigify-{kind}.blend")
    # Rigify reads `context.layer_collection`. In 4.2 the context then points at that scene for
    # good, and Blender crashes at random once another file is open.
    done = in_another_blender(_GENERATE, kind, path)
    assert done.returncode == 0, done.stderr
    return path


def open_rig(kind):
    """In a new file, the "human" or the "wolf": selected, active and at rest."""
    path = generated_file(kind)
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    return append_rig(path)


def append_rig(path):
    """Add the rig of a `generated_file` to the scene, selected and active."""
    with bpy.data.libraries.load(str(path)) as (_, wanted):
        wanted.objects = ["rig"]
    bpy.context.scene.collection.objects.link(rig := wanted.objects[0])
    rig.select_set(True)
    bpy.context.view_layer.objects.active = rig
    return rig


def key_turn(bone, frame, degrees):
    """Key XYZ Euler angles on a bone, in its own rotation mode."""
    turn = Euler(np.radians(degrees)).to_quaternion()
    if bone.rotation_mode == "QUATERNION":
        bone.rotation_quaternion = turn
        bone.keyframe_insert("rotation_quaternion", frame=frame)
    else:
        bone.rotation_euler = turn.to_euler(bone.rotation_mode)
        bone.keyframe_insert("rotation_euler", frame=frame)


def keyed_shot():
    """In a new file, the human steps, turns, reaches and waves, with Blender's default keys.

    The left arm is FK. The right arm and the legs are IK.
    """
    rig, scene = open_rig("human"), bpy.context.scene
    bones = rig.pose.bones
    bones["upper_arm_parent.L"]["IK_FK"] = 1.0
    for name, poses in _TURNS.items():
        for frame, degrees in zip(SHOT_FRAMES, poses, strict=True):
            key_turn(bones[name], frame, degrees)
    for name, places in _MOVES.items():
        for frame, place in zip(SHOT_FRAMES, places, strict=True):
            bones[name].location = place
            bones[name].keyframe_insert("location", frame=frame)
    scene.frame_start, scene.frame_end = SHOT_FRAMES[0], SHOT_FRAMES[-1]
    scene.frame_set(scene.frame_start)
    return rig


def deform_matrices(rig, frames):
    """By the name of each DEF- bone, its world matrices on these frames, as (frames, 4, 4)."""
    scene = bpy.context.scene
    found = {bone.name: [] for bone in rig.pose.bones if bone.name.startswith("DEF-")}
    before = scene.frame_current, scene.frame_subframe
    for frame in frames:
        scene.frame_set(int(frame // 1), subframe=frame % 1)
        for name, matrices in found.items():
            matrices.append(rig.matrix_world @ rig.pose.bones[name].matrix)
    scene.frame_set(before[0], subframe=before[1])
    return {name: np.array(matrices) for name, matrices in found.items()}
