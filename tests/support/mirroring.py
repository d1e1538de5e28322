"""References and rigs for the mirror tools."""

import bpy
import numpy as np

from .scenes import select

FLIP_X = np.diag([-1.0, 1, 1, 1])


def householder(normal, point=(0, 0, 0)):
    normal = np.array(normal) / np.linalg.norm(normal)
    matrix = np.eye(4)
    matrix[:3, :3] -= 2 * np.outer(normal, normal)
    matrix[:3, 3] = 2 * normal * (normal @ point)
    return matrix


def go_to(frame):
    bpy.context.scene.frame_set(int(frame // 1), subframe=frame % 1)


def vertices(thing, frame=None):
    """In the world, with modifiers and shape keys."""
    if frame is not None:
        go_to(frame)
    evaluated = thing.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = np.array([(*vertex.co, 1) for vertex in evaluated.to_mesh().vertices])
    return points @ np.array(evaluated.matrix_world).T


def lopsided(name="Thing", mode="QUATERNION"):
    """A closed mesh with no symmetry."""
    bpy.ops.mesh.primitive_cube_add(size=1)
    thing = bpy.context.object
    thing.name, thing.rotation_mode = name, mode
    for vertex, shift in zip(
        thing.data.vertices, np.random.default_rng(0).uniform(0, 0.3, (8, 3)), strict=True
    ):
        vertex.co = np.array(vertex.co) + shift
    return thing


def armature(bones, name="Rig"):
    """From `{name: (parent, head, tail, roll)}`."""
    rig = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    bpy.context.scene.collection.objects.link(rig)
    select(rig)
    bpy.ops.object.mode_set(mode="EDIT")
    made = rig.data.edit_bones
    for bone_name, (parent, head, tail, roll) in bones.items():
        bone = made.new(bone_name)
        bone.head, bone.tail, bone.roll, bone.parent = head, tail, roll, made.get(parent or "")
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def biped(rolls=None, names="{part}.{side}", axis=0):
    """A spine, and two legs of two bones each. The rolls are random unless given."""
    rng = np.random.default_rng(1)
    bones = {"Hips": (None, (0, 0, 2), (0, 0.1, 3), rng.uniform(-3, 3) if rolls is None else 0)}
    for number, (side, x) in enumerate((("L", 1), ("R", -1))):
        thigh, shin = (
            names.format(part=part, side=side, n=2 * number + n)
            for n, part in enumerate(("Thigh", "Shin"))
        )
        first, second = rng.uniform(-3, 3, 2) if rolls is None else (x * rolls,) * 2
        bones[thigh] = ("Hips", (0.4 * x, 0, 2), (0.6 * x, -0.3, 1), first)
        bones[shin] = (thigh, (0.6 * x, -0.3, 1), (0.5 * x, 0, 0), second)
    return armature(
        {n: (p, np.roll(h, axis), np.roll(t, axis), r) for n, (p, h, t, r) in bones.items()}
    )


def movements(rig, frames=(None,)):
    """By bone, the matrices that take it from rest to where Blender puts it."""
    found = {bone.name: [] for bone in rig.pose.bones}
    for frame in frames:
        bpy.context.view_layer.update() if frame is None else go_to(frame)
        for bone in rig.pose.bones:
            found[bone.name].append(np.array(bone.matrix) @ np.linalg.inv(bone.bone.matrix_local))
    return {name: np.array(matrices) for name, matrices in found.items()}


def twin_names(report):
    return dict(report.pairs) | {b: a for a, b in report.pairs}
