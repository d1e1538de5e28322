"""The objects and bones that a tool works on."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot, isfinite
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from ..base.arrays import Floats
from ..base.errors import UneditableError
from ..base.limits import ZERO_LENGTH
from ..core import QuatRigError
from ..fitting.modes import AXIS_ANGLE, QUATERNION, VECTOR, RotationMode, mode_named
from ..rig.joints import Joint, Local, turn_of
from .blender_types import Object, PoseBone, Scene

TargetLike: TypeAlias = "Object | PoseBone | str | Target"
Targets: TypeAlias = "TargetLike | Iterable[TargetLike]"
# Gives a property of a target: on one frame, or on many.
Read: TypeAlias = "Callable[[Target, str], Floats]"

_PROPERTIES = {
    "QUATERNION": "rotation_quaternion",
    "XYZ": "rotation_euler",
    "AXIS_ANGLE": "rotation_axis_angle",
}
ROTATION_PROPERTIES = tuple(_PROPERTIES.values())
TRANSFORM_PROPERTIES = ("location", "scale", *ROTATION_PROPERTIES)
CLEARED = {
    "location": (0, 0, 0),
    "scale": (1, 1, 1),
    "rotation_quaternion": (1, 0, 0, 0),
    "rotation_euler": (0, 0, 0),
    "rotation_axis_angle": (0, 0, 1, 0),
}


def rotation_property(mode: RotationMode) -> str:
    """The property that holds the rotation in this `rotation_mode`."""
    return _PROPERTIES.get(mode.name, "rotation_euler")


def usual_mode(name: str) -> RotationMode:
    """The usual `rotation_mode` in which the property `name` plays."""
    return next(mode_named(mode) for mode, each in _PROPERTIES.items() if each == name)


class Assignment(NamedTuple):
    """A new value for a property. A custom one has a name such as `["IK_FK"]`.

    A matrix is given as a NumPy array.
    """

    holder: Any
    name: str
    value: Any


@dataclass(frozen=True)
class Target:
    """An object, or one of its pose bones.

    A tool that asks a target only what is defined here, and its `holder` only for its name, works
    on every host. These answers are Blender's, and a glTF file's `NodeTarget` has its own.
    """

    owner: Object
    bone: PoseBone | None = None
    has_deltas: ClassVar[bool] = True  # whether an object has a delta transform

    @property
    def holder(self) -> Any:
        """Whichever of the two has the transform."""
        return self.owner if self.bone is None else self.bone

    @property
    def name(self) -> str:
        """The name for reports."""
        return self.owner.name if self.bone is None else f"{self.owner.name}/{self.bone.name}"

    @property
    def mode(self) -> RotationMode:
        """The rotation mode."""
        return mode_named(self.holder.rotation_mode)

    @property
    def rotation_property(self) -> str:
        """The name of the property that holds its rotation."""
        return rotation_property(self.mode)

    def mode_of(self, name: str) -> RotationMode:
        """How the channels of the property `name` stand for a pose."""
        name = name.removeprefix("delta_")
        if name not in ROTATION_PROPERTIES:
            return VECTOR
        return self.mode if name == self.rotation_property else usual_mode(name)

    @property
    def group_name(self) -> str:
        """The channel group in which Blender puts its new curves."""
        return "Object Transforms" if self.bone is None else self.bone.name

    @property
    def object(self) -> Target:
        """Itself, or the armature of a bone."""
        return self if self.bone is None else replace(self, bone=None)

    @property
    def bones(self) -> list[Target]:
        """All those of its `object`."""
        pose = self.owner.pose
        return [Target(self.owner, each) for each in pose.bones] if pose else []

    def bone_named(self, name: str) -> Target | None:
        """One of its `bones`."""
        pose = self.owner.pose
        bone = pose.bones.get(name) if pose and isinstance(name, str) else None
        return Target(self.owner, bone) if bone else None

    @property
    def parent(self) -> Target | None:
        """What it hangs from. A root bone hangs from its armature."""
        parent = self.holder.parent
        if self.bone is not None:
            return Target(self.owner, parent)
        if parent is None:
            return None
        is_on_bone = self.owner.parent_type == "BONE"
        return (is_on_bone and Target(parent).bone_named(self.owner.parent_bone)) or Target(parent)

    @property
    def ancestors(self) -> Iterator[Target]:
        """Its parent, that one's parent, and so on."""
        each = self.parent
        while each is not None:
            yield each
            each = each.parent

    def joint(self, read: Read | None = None) -> Joint:
        """How it hangs from its parent, without the numbers that a skeleton gives the two.

        An object's deltas come from `read`, and by default are the present ones.
        """
        if self.bone is not None:
            bone = self.holder.bone
            above = np.array(bone.parent.matrix_local, float) if bone.parent else np.eye(4)
            return Joint(
                None,
                np.linalg.solve(above, self.rest),
                is_connected=bone.use_connect,
                inherit_scale=bone.inherit_scale if bone.parent else "FULL",
                inherits_rotation=bone.use_inherit_rotation or not bone.parent,
                has_local_location=bone.use_local_location,
                parent_rest=above[:3, :3],
            )
        read, parent, name = read or Target.values, self.parent, delta_property(self, self.mode)
        offset = np.array(self.owner.matrix_parent_inverse, float) if parent else np.eye(4)
        offset[1, 3] += parent.holder.bone.length if parent and parent.bone else 0.0
        turn = turn_of(self.mode.pose(read(self, name))) if name else np.eye(3)
        deltas = Local(read(self, "delta_location"), turn, read(self, "delta_scale"))
        return Joint(None, offset, deltas=deltas)

    @property
    def has_plain_parent(self) -> bool:
        """False for an object on a vertex, a path or a relative bone: no `joint` describes that."""
        if self.bone or not (parent := self.parent):
            return True
        if self.owner.parent_type == "BONE":
            return parent.bone is not None and not parent.holder.bone.use_relative_parent
        return not self.owner.parent_type.startswith("VERTEX") and parent.owner.type != "CURVE"

    @property
    def inherits_rotation(self) -> bool:
        """Whether it turns when its parent does."""
        if self.bone is None:
            return self.owner.parent_type != "VERTEX"
        return bool(self.bone.parent is None or self.holder.bone.use_inherit_rotation)

    @property
    def rest(self) -> Floats:
        """A bone's matrix `(4, 4)` in its armature, at rest."""
        return np.array(self.holder.bone.matrix_local, np.float64)

    @property
    def ends(self) -> tuple[Sequence[float], Sequence[float]]:
        """A bone's head and tail in its armature, at rest. Importers make tails up."""
        bone = self.holder.bone
        return bone.head_local[:], bone.tail_local[:]

    @property
    def deforms(self) -> bool:
        """Whether a bone moves the skin."""
        return bool(self.holder.bone.use_deform)

    @property
    def collections(self) -> frozenset[str]:
        """The names of those that a bone is in."""
        return frozenset(self.holder.bone.collections.keys())

    @property
    def is_hidden(self) -> bool:
        """Whether a bone cannot be seen in Pose Mode, and so cannot be selected."""
        pose_bone, bone = self.holder, self.holder.bone
        # From Blender 5.0, the pose bone has this switch.
        if (pose_bone if hasattr(pose_bone, "hide") else bone).hide:
            return True
        return bool(bone.collections) and not any(
            c.is_visible_effectively for c in bone.collections
        )

    @property
    def is_at_rest(self) -> bool:
        """Whether its channels have the very values that clearing them gives."""
        holder, names = self.holder, ("location", "scale", self.rotation_property)
        return all(getattr(holder, name)[:] == CLEARED[name] for name in names)

    @property
    def ignores_pose(self) -> bool:
        """Whether the armature of a bone is in Rest Position."""
        return bool(self.holder.bone.id_data.pose_position == "REST")

    @property
    def is_camera(self) -> bool:
        """Whether it is a camera object."""
        return self.bone is None and self.owner.type == "CAMERA"

    @property
    def is_linked(self) -> bool:
        """Whether it belongs to another file, so that changes to it would not be saved."""
        return bool(self.owner.library)

    @property
    def extent(self) -> float:
        """The largest dimension of its object, or 0 if that shows nothing."""
        return float(max(self.owner.dimensions[:]))

    @property
    def mass(self) -> float:
        """That of its rigid body, or 1."""
        body = self.owner.rigid_body if self.bone is None else None
        return body.mass if body else 1.0

    @property
    def locks(self) -> tuple[list[bool], list[bool]]:
        """Of its location, and of its rotation: for its four channels, or else for three angles."""
        holder = self.holder
        by_component = not self.mode.is_euler and holder.lock_rotations_4d
        return [*holder.lock_location], [holder.lock_rotation_w] * by_component + [
            *holder.lock_rotation
        ]

    @property
    def constraints(self) -> list[Any]:
        """All of its own, in order."""
        return list(self.holder.constraints)

    @property
    def active_constraints(self) -> list[Any]:
        """Those of its constraints that are switched on, and have some influence."""
        return [each for each in self.constraints if each.enabled and each.influence]

    @property
    def depth(self) -> int:
        """The number of its ancestors."""
        return sum(1 for _ in self.ancestors)

    def twin_in(self, owner: Object) -> Target | None:
        """What its curves would animate on another object."""
        return Target(owner).bone_named(self.bone.name) if self.bone else Target(owner)

    def values(self, name: str) -> Floats:
        """The present value of one of the holder's array properties."""
        return np.array(getattr(self.holder, name)[:], dtype=np.float64)

    def defaults(self, name: str) -> Floats:
        """What the NLA starts from, for one of the holder's array properties."""
        return np.array(self.holder.bl_rna.properties[name].default_array, dtype=np.float64)

    def assignment(self, name: str, values: Floats) -> Assignment:
        """What gives that property these `values`."""
        return Assignment(self.holder, name, (values + 0.0).tolist())

    def data_path(self, name: str) -> str:
        """The F-curve path of one of the holder's properties."""
        return self._path + name if name.isidentifier() else str(self.holder.path_from_id(name))

    @cached_property
    def _path(self) -> str:
        return "" if self.bone is None else f"{self.bone.path_from_id()}."


@dataclass(frozen=True)
class DataTarget(Target):
    """A data-block that is no object, such as a camera's. Its properties are single numbers."""

    @property
    def group_name(self) -> str:
        return self.owner.name

    def values(self, name: str) -> Floats:
        return np.array([self.owner.path_resolve(name)], dtype=np.float64)

    def assignment(self, name: str, values: Floats) -> Assignment:
        path, _, last = name.rpartition(".")
        return Assignment(
            self.owner.path_resolve(path) if path else self.owner, last, float(values[0])
        )

    def data_path(self, name: str) -> str:
        return name


def channel_names(target: Target) -> tuple[str, str, str]:
    """The properties that place it, in the order of `Local`."""
    return "location", target.rotation_property, "scale"


def own_local(target: Target, read: Read) -> Local:
    """What its channels stand for."""
    location, rotation, scale = (read(target, name) for name in channel_names(target))
    return Local(location, turn_of(target.mode.pose(rotation)), scale)


def delta_property(target: Target, mode: RotationMode) -> str | None:
    """The property with the delta rotation that plays in `mode`, if Blender offers one."""
    has_delta = target.has_deltas and target.bone is None and mode != AXIS_ANGLE
    return f"delta_{rotation_property(mode)}" if has_delta else None


def resolve_targets(targets: Targets, with_bones: bool = True) -> list[Target]:
    """Each target once, in order. `with_bones`, an armature also stands for all its bones."""
    require_blender()
    many = isinstance(targets, Iterable) and not isinstance(targets, str)
    items: Any = targets if many else [targets]
    try:
        resolved = list(
            dict.fromkeys(target for item in items for target in _expand(item, with_bones))
        )
    except ReferenceError:
        raise QuatRigError("targets holds an object that has been deleted") from None
    if not resolved:
        raise QuatRigError("targets is empty: give an object, a pose bone or a list of them")
    return resolved


def one_object(
    value: Object | str | None, name: str, find: Callable[[Targets], list[Target]]
) -> Target:
    """The object that the argument `name` gives. `find` is the `targets` of a host."""
    if not value:
        raise QuatRigError(f"{name} is empty: pick an object")
    first, *others = find(value)
    if others:
        raise QuatRigError(f"{name} must be one object, but got {len(others) + 1}")
    return first.object


def resolve_object(value: Object | str | None, name: str) -> Object:
    """The object of Blender's that the argument `name` gives."""
    return one_object(value, name, lambda items: resolve_targets(items, with_bones=False)).owner


def frame_rate(scene: Scene) -> float:
    """Frames a second."""
    return float(scene.render.fps / scene.render.fps_base)


def resolve_scene(scene: Scene | None) -> Scene:
    """`scene`, which defaults to the current one."""
    require_blender()
    import bpy

    scene = bpy.context.scene if scene is None else scene
    if not isinstance(scene, bpy.types.Scene):
        raise QuatRigError(f"scene must be a Scene, but got {type(scene).__name__}")
    return scene


def require_blender() -> None:
    """Refuse to go on where `bpy` cannot be imported."""
    try:
        import bpy  # noqa: F401
    except ImportError as error:
        raise QuatRigError(
            f"This needs Blender's Python module ({error}): run it inside Blender, or install "
            'Quat Rig with pip install ".[blender]" on Python 3.11 or 3.13'
        ) from None


def _expand(item: object, with_bones: bool) -> Iterator[Target]:
    import bpy

    if isinstance(item, str):
        if item not in bpy.data.objects:
            raise QuatRigError(f"There is no object named {item!r}: check its name and case")
        item = bpy.data.objects[item]
    if isinstance(item, Target):
        yield item
    elif isinstance(item, bpy.types.PoseBone):
        owner: Any = item.id_data
        if owner.is_evaluated:
            owner = owner.original
        yield Target(owner, owner.pose.bones[item.name])
    elif isinstance(item, bpy.types.Object):
        owner = item.original
        yield Target(owner)
        yield from Target(owner).bones if with_bones else ()
    else:
        raise QuatRigError(
            "targets must be objects, object names or pose bones (from armature.pose.bones), "
            f"but got {type(item).__name__}"
        )


def check_pose(target: Target) -> None:
    """Refuse a present pose that stands for no rotation."""
    mode = target.mode
    size = hypot(*target.values(rotation_property(mode)))
    if not isfinite(size) or (mode == QUATERNION and size < ZERO_LENGTH):
        raise UneditableError("its rotation is a zero quaternion or not a number; clear it first")


def check_local(target: Target) -> None:
    """Refuse a target whose own properties Blender would not save."""
    if target.is_linked:
        raise UneditableError("it is linked from another file; make it local, or an override")
