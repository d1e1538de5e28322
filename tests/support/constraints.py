"""Constraints that move their owner as a parent would, on the frames 0 to 12."""

import bpy

from .scenes import empty, euler, key, rig


def carrier(name="Carrier"):
    thing = key(empty(name, "XYZ"), {0: euler(10, 0, 20), 12: euler(-15, 10, 50)})
    return key(thing, {0: (0, 0, 0), 12: (1, -1, 0.5)}, "location")


def constrain(holder, kind, **settings):
    constraint = holder.constraints.new(kind)
    for name, value in settings.items():
        setattr(constraint, name, value)
    return constraint


def child_of(holder, target=None, **settings):
    settings |= {"target": target or carrier(), "set_inverse_pending": False}
    return constrain(holder, "CHILD_OF", **settings)


def switched_child_of(holder):
    """It is off on the first frame, and on from the sixth."""
    constraint = child_of(holder)
    for frame in (0, 6):
        constraint.enabled = bool(frame)
        constraint.keyframe_insert("enabled", frame=frame)


def follow_path(holder, scale=(1, 1, 1), follows=True):
    bpy.ops.curve.primitive_bezier_circle_add(radius=1, rotation=(0.1, 0, 0.3))
    bpy.context.object.scale, bpy.context.object.data.resolution_u = scale, 3
    path = constrain(holder, "FOLLOW_PATH", target=bpy.context.object, use_curve_follow=follows)
    path.use_fixed_location = True
    for frame in (0, 12):
        path.offset_factor = 0.2 + frame / 150
        path.keyframe_insert("offset_factor", frame=frame)


def armature(holder):
    bone = rig("Hand", name="Holder").pose.bones[0]
    key(bone, {0: (1, 0.1, 0, 0), 12: (1, -0.1, 0.2, 0.1)})
    entry = constrain(holder, "ARMATURE").targets.new()
    entry.target, entry.subtarget = bone.id_data, bone.name


PARENT_LIKE = {
    "child of": child_of,
    "switched child of": switched_child_of,
    "path": follow_path,
    "scaled path": lambda holder: follow_path(holder, (1.5, 1.5, 1.5)),
    "unturned path": lambda holder: follow_path(holder, (1.5, 1.5, 1.5), follows=False),
    "armature": armature,
    "copy before": lambda holder: constrain(
        holder, "COPY_TRANSFORMS", target=carrier(), mix_mode="BEFORE_FULL"
    ),
    "offset": lambda holder: constrain(holder, "COPY_LOCATION", target=carrier(), use_offset=True),
}
