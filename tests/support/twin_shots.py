"""Lopsided shots on Rigify's rigs, and how far a result is from their mirror image."""

import re

import bpy
import numpy as np
from mathutils import Matrix

from . import rigify
from .mirroring import FLIP_X
from .scenes import select
from .turning import edit_bone

TIMES = (1, 4.5, 9, 13.25, 20, 25)
_FLIP = Matrix(FLIP_X.tolist())
# What is keyed beside the turns of `rigify.keyed_shot`, or on the wolf.
_TURNED = {
    "human": ("thigh_fk.R", "shin_fk.R", "thumb.01_master.R", "palm.L", "jaw_master", "root"),
    "wolf": (
        *("root", "torso", "hips", "chest", "neck", "head", "spine.001", "ear.L", "shoulder.R"),
        *("front_thigh_fk.L", "front_shin_fk.L", "front_foot_fk.L", "front_foot_ik.R"),
        *("thigh_fk.R", "shin_fk.R", "foot_ik.L", "foot_heel_ik.L", "front_toe.L"),
    ),
}
_MOVED = {
    "human": ("upper_arm_ik_target.R", "foot_ik.R", "eyes", "forearm_tweak.L", "lip.T.L.001"),
    "wolf": ("front_thigh_ik_target.R", "front_foot_ik.R", "foot_ik.L", "foot_ik.R", "torso"),
}


def key_switch(holder, name, values):
    for frame, value in values.items():
        holder[name] = value
        holder.keyframe_insert(f'["{name}"]', frame=frame)


def shot(kind):
    """One arm is FK, the other follows a pole and changes its parent, and a leg blends to FK."""
    rig = rigify.keyed_shot() if kind == "human" else rigify.open_rig(kind)
    if kind == "wolf":
        # Rigify gives both hind knees one roll, which tilts a hinge and moves the hock by 2 mm.
        left = rig.data.bones["MCH-shin_ik2.L"]
        edit_bone(rig, "MCH-shin_ik2.R", matrix=_FLIP @ left.matrix_local @ _FLIP)
    bones, rng = rig.pose.bones, np.random.default_rng(0)
    for frame in rigify.SHOT_FRAMES:
        for name in _TURNED[kind]:
            rigify.key_turn(bones[name], frame, rng.uniform(-20, 20, 3))
        for name in _MOVED[kind]:
            bones[name].location = rng.uniform(-1, 1, 3) * (0.005 if "lip" in name else 0.08)
            bones[name].keyframe_insert("location", frame=frame)
    arm = "upper_arm_parent" if kind == "human" else "front_thigh_parent"
    bones[f"{arm}.L"]["IK_FK"], bones[f"{arm}.R"]["pole_vector"] = 1.0, True
    bones["thigh_parent.L"]["IK_Stretch"] = 0.0
    key_switch(bones[f"{arm}.R"], "IK_parent", {1: 1, 12: 2, 25: 1})
    key_switch(bones["thigh_parent.R"], "IK_FK", {1: 0.0, 17: 1.0, 25: 0.0})
    key_switch(bones["torso"], "head_follow", {1: 0.0, 9: 1.0, 25: 0.0})
    bones["shin_tweak.L"].location = (0.02, 0.01, 0)  # posed, but never keyed
    rig.update_tag()
    bpy.context.scene.frame_set(13)
    return rig


def as_override(rig, folder):
    """In a new file, an override of `rig`, with a local copy of its action."""
    path, name = str(folder / "library.blend"), rig.name
    bpy.ops.wm.save_as_mainfile(filepath=path, copy=True)
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.objects = [name]
    context = bpy.context
    context.scene.collection.objects.link(wanted.objects[0])
    rig = wanted.objects[0].override_hierarchy_create(
        context.scene, context.view_layer, do_fully_editable=True
    )
    if rig.animation_data and rig.animation_data.action:
        rig.animation_data.action = rig.animation_data.action.copy()
    select(rig)
    context.scene.frame_set(13)
    return rig


def other_side(name):
    return re.sub(r"\.([LR])\b", lambda side: ".R" if side[1] == "L" else ".L", name)


def skin(rig, frames=(None,)):
    """By DEF- bone, where in the world it takes its ends and three points of the skin beside it."""
    names = [name for name in rig.pose.bones.keys() if name.startswith("DEF-")]  # noqa: SIM118
    if frames == (None,):
        bpy.context.view_layer.update()
        posed = {n: np.array([rig.matrix_world @ rig.pose.bones[n].matrix]) for n in names}
    else:
        posed = rigify.deform_matrices(rig, frames)
    found = {}
    for name in names:
        bone = rig.data.bones[name]
        beside = np.diag([-1 if ".R" in name else 1, 1, 1]) * min(bone.length / 2, 0.05)
        beside[0] *= name != other_side(name)
        points = np.vstack([bone.head_local, bone.tail_local, bone.head_local[:] + beside])
        moves = posed[name] @ np.linalg.inv(bone.matrix_local)
        found[name] = np.c_[points, np.ones(5)] @ moves.swapaxes(1, 2)
    return found


def stray(after, before, part=""):
    """The largest distance from the image of a twin, among the bones with `part` in their name."""
    return max(
        np.linalg.norm(points - before[other_side(name)] @ FLIP_X, axis=-1).max()
        for name, points in after.items()
        if part in name
    )
