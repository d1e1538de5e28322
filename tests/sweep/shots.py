"""The subjects that are built here. Each starts a new file, and gives the names of other clips."""

import bpy
import numpy as np
from mathutils import Matrix

from support import rigify
from support.scenes import curves, euler, key, push_down


def _new_file(end):
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.context.scene.frame_end = end


def box(name, sides, middle=(0, 0, 0)):
    bpy.ops.mesh.primitive_cube_add(size=1)
    thing = bpy.context.object
    thing.name = name
    thing.data.transform(Matrix.LocRotScale(middle, None, sides))
    return thing


def _stash(thing, name):
    thing.animation_data.action.name = name
    push_down(thing)
    thing.animation_data.nla_tracks[-1].mute = True
    return [name]


def prop():
    """A hammer with a tag, keyed by hand: a closed loop with smooth keys and a hold."""
    _new_file(33)
    hammer, tag = box("Hammer", (0.1, 0.1, 1.2), (0, 0, 0.5)), box("Tag", (0.2, 0.02, 0.1))
    tag.parent, tag.location = hammer, (0.3, 0, 1.1)
    others = _stash(key(hammer, {1: euler(0, 0, 0), 12: euler(20, 0, 40)}), "Tilt")
    turns = {1: (0, 0, 0), 7: (25, 10, 30), 13: (45, 50, 50), 19: (95, 60, 100), 25: (95, 60, 100)}
    places = {1: (0, 0, 1), 7: (0.5, 0, 1.5), 13: (1, 1, 1.6), 19: (2, 1.2, 1), 25: (2, 1.2, 1)}
    key(hammer, {frame: euler(*each) for frame, each in (turns | {33: turns[1]}).items()})
    key(hammer, places | {33: places[1]}, "location")
    return others


def camera():
    """A long lens, with a key on every frame, that pans over a crate and shakes."""
    _new_file(33)
    box("Crate", (1, 1, 1), (0, 12, 1.5))
    bpy.ops.object.camera_add()
    bpy.context.scene.camera = eye = bpy.context.object
    eye.data.lens, frames = 135, np.arange(1, 34)
    shake = 0.1 * np.sin(np.multiply.outer(frames, (0.9, 0.5, 0.7)))
    pan = np.linspace((90, 0, -2), (90, 0, 2), len(frames))
    key(eye, dict(zip(frames.tolist(), np.radians(pan + shake), strict=True)))
    key(eye, {1: (-0.4, 0, 1.5), 33: (0.4, 0.5, 1.6)}, "location")
    return []


def shaking_camera():
    """The same, but a Noise modifier shakes it, by about 16 pixels."""
    camera()
    eye = bpy.context.scene.camera
    eye.animation_data.action = None
    key(eye, {1: euler(90, 0, -2), 33: euler(90, 0, 2)})
    for curve in curves(eye):
        noise = curve.modifiers.new("NOISE")
        noise.strength, noise.scale, noise.phase = np.radians(0.4), 3, 1 + curve.array_index
    return []


def rigify_shot():
    """The human, with a skin, a sword in its hand, and a second clip that needs its IK."""
    rig = rigify.keyed_shot()
    shot, rig.animation_data.action = rig.animation_data.action, None
    key(rig.pose.bones["torso"], {1: (0, 0, 0), 12: (0, 0, -0.3)}, "location")
    others = _stash(rig, "Crouch")
    rig.animation_data.action = shot
    _skin(rig)
    sword = box("Sword", (0.03, 0.03, 0.9), (0, 0, 0.4))
    sword.parent, sword.parent_type, sword.parent_bone = rig, "BONE", "DEF-hand.R"
    return others


def _skin(rig):
    """A ring of vertices round the middle of each deforming bone."""
    bones = [bone for bone in rig.data.bones if bone.use_deform]
    ring = np.array([(0.3, 0.5, 0), (0, 0.5, 0.3), (-0.3, 0.5, 0), (0, 0.5, -0.3)])
    points = [
        bone.matrix_local @ Matrix.Translation(each * bone.length).translation
        for bone in bones
        for each in ring
    ]
    mesh = bpy.data.meshes.new("Body")
    mesh.from_pydata(points, [], np.arange(len(points)).reshape(-1, len(ring)).tolist())
    bpy.context.scene.collection.objects.link(body := bpy.data.objects.new("Body", mesh))
    for bone, face in zip(bones, mesh.polygons, strict=True):
        body.vertex_groups.new(name=bone.name).add(face.vertices[:], 1, "REPLACE")
    body.parent = body.modifiers.new("Armature", "ARMATURE").object = rig


SHOTS = {"prop": prop, "camera": camera, "rigify": rigify_shot}
