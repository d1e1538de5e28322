"""Builds keyed objects and rigs through Blender's ordinary API."""

import bpy
import numpy as np
import pytest

EULER_ORDERS = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")
MODES = ("QUATERNION", "AXIS_ANGLE", *EULER_ORDERS)
HAS_SLOTS = bpy.app.version >= (4, 4)
needs_slots = pytest.mark.skipif(not HAS_SLOTS, reason="slots arrived in Blender 4.4")


def q_z(degrees):
    half = np.radians(degrees) / 2
    return np.array([np.cos(half), 0, 0, np.sin(half)])


def euler(*degrees):
    return np.radians(degrees)


def property_of(mode):
    names = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}
    return names.get(mode, "rotation_euler")


def empty(name="Thing", mode="QUATERNION"):
    thing = bpy.data.objects.new(name, None)
    thing.rotation_mode = mode
    bpy.context.scene.collection.objects.link(thing)
    thing.select_set(True)
    bpy.context.view_layer.objects.active = thing
    return thing


def rig(*bone_names, name="Rig"):
    """An armature whose bones form one chain."""
    armature = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    bpy.context.scene.collection.objects.link(armature)
    select(armature)
    bpy.ops.object.mode_set(mode="EDIT")
    parent = None
    for index, bone_name in enumerate(bone_names):
        bone = armature.data.edit_bones.new(bone_name)
        bone.head, bone.tail = (0.3 * index, 0, index), (0.3 * index + 0.3, 0.2, index + 1)
        bone.roll, bone.parent, parent = 0.4 * index, parent, bone
    bpy.ops.object.mode_set(mode="OBJECT")
    return armature


def select(*objects):
    bpy.context.view_layer.update()
    for each in bpy.context.view_layer.objects:
        each.select_set(each in objects)
    bpy.context.view_layer.objects.active = objects[0] if objects else None


def select_bones(armature, *names):
    select(armature)
    bpy.ops.object.mode_set(mode="POSE")
    for bone in armature.pose.bones:
        (bone if hasattr(bone, "select") else bone.bone).select = bone.name in names


def key(holder, poses, name=None, index=-1):
    """Key `{frame: values}` on an object or a bone, in one channel or all."""
    name = name or property_of(holder.rotation_mode)
    for frame, values in poses.items():
        if index < 0:
            setattr(holder, name, values)
        else:
            getattr(holder, name)[index] = values
        holder.keyframe_insert(name, frame=frame, index=index)
    return holder


def keyed(poses, mode="QUATERNION", name="Thing", interpolation=None):
    thing = key(empty(name, mode), poses)
    if interpolation:
        set_keys(thing, interpolation=interpolation)
    return thing


def action_curves(action, slot=None):
    """Blender's collection of the curves in one slot, by default the first."""
    if not HAS_SLOTS:
        return action.fcurves
    return action.layers[0].strips[0].channelbag(slot or action.slots[0]).fcurves


def curves(holder, action=None, name=None):
    """The rotation curves of an object or a bone, in channel order."""
    data = holder.id_data.animation_data
    slot = data.action_slot if HAS_SLOTS and action is None else None
    path = holder.path_from_id(name or property_of(holder.rotation_mode))
    found = (c for c in action_curves(action or data.action, slot) if c.data_path == path)
    return sorted(found, key=lambda curve: curve.array_index)


def new_group(holder, name):
    action = holder.id_data.animation_data.action
    return (action.layers[0].strips[0].channelbags[0] if HAS_SLOTS else action).groups.new(name)


def set_keys(holder, frames=None, **settings):
    """Change the rotation keys on these frames, or all of them."""
    for curve in curves(holder):
        for point in curve.keyframe_points:
            if frames is None or point.co.x in frames:
                for name, value in settings.items():
                    setattr(point, name, value)
        curve.keyframe_points.handles_recalc()


def select_keys(holder, *frames):
    set_keys(holder, select_control_point=False)
    set_keys(holder, frames, select_control_point=True)


def add_cycles(holder, mode="REPEAT"):
    for curve in curves(holder):
        modifier = curve.modifiers.new("CYCLES")
        modifier.mode_before = modifier.mode_after = mode


def assign(thing, action):
    data = thing.animation_data_create()
    data.action = action
    if HAS_SLOTS:
        data.action_slot = action.slots[0]


def push_down(thing, start=None):
    """Move the active action to a new NLA strip."""
    data = thing.animation_data
    start = int(data.action.frame_range[0]) if start is None else start
    strip = data.nla_tracks.new().strips.new(data.action.name, start, data.action)
    data.action = None
    return strip


def in_nla_editor(operator):
    area = bpy.context.window_manager.windows[0].screen.areas[0]
    area.type = "NLA_EDITOR"
    with bpy.context.temp_override(area=area):
        operator()


def tweak(*things):
    """Enter tweak mode on the first strip of each, as the NLA editor does."""
    for thing in things:
        tracks = thing.animation_data.nla_tracks
        tracks.active, tracks[0].strips[0].select = tracks[0], True
    in_nla_editor(bpy.ops.nla.tweakmode_enter)
    assert all(thing.animation_data.use_tweak_mode for thing in things)


def random_poses(rng, mode, frames):
    """Poses far apart, with signs, lengths and whole turns as they come."""
    size = 3 if mode in EULER_ORDERS else 4
    return {frame: rng.uniform(-1.4, 1.4, size) for frame in frames}
