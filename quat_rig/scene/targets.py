"""The objects and bones that a tool works on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import hypot, isfinite
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..base.arrays import Floats
from ..base.errors import UneditableError
from ..base.limits import ZERO_LENGTH
from ..core import QuatRigError
from ..fitting.modes import QUATERNION, VECTOR, RotationMode, mode_named
from .blender_types import Object, PoseBone, Scene

TargetLike: TypeAlias = "Object | PoseBone | str | Target"
Targets: TypeAlias = "TargetLike | Iterable[TargetLike]"

_PROPERTIES = {
    "QUATERNION": "rotation_quaternion",
    "XYZ": "rotation_euler",
    "AXIS_ANGLE": "rotation_axis_angle",
}
ROTATION_PROPERTIES = tuple(_PROPERTIES.values())
TRANSFORM_PROPERTIES = ("location", "scale", *ROTATION_PROPERTIES)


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
    """An object, or one of its pose bones."""

    owner: Object
    bone: PoseBone | None = None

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
    def ancestors(self) -> Iterator[Target]:
        """Its parent, that one's parent, and so on. A root bone's parent is its armature."""
        parent = self.holder.parent
        if self.bone is not None:
            nearest = Target(self.owner, parent)
        elif parent is None:
            return
        else:
            on_bone = self.owner.parent_type == "BONE" and parent.pose
            nearest = Target(
                parent, parent.pose.bones.get(self.owner.parent_bone) if on_bone else None
            )
        yield nearest
        yield from nearest.ancestors

    @property
    def active_constraints(self) -> list[Any]:
        """Those of its constraints that are switched on, and have some influence."""
        return [each for each in self.holder.constraints if each.enabled and each.influence]

    @property
    def depth(self) -> int:
        """The number of its ancestors."""
        return sum(1 for _ in self.ancestors)

    def twin_in(self, owner: Object) -> Target | None:
        """What its curves would animate on another object."""
        if self.bone is None:
            return Target(owner)
        bone = owner.pose.bones.get(self.bone.name) if owner.pose else None
        return Target(owner, bone) if bone else None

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


def resolve_object(value: Object | str | None, name: str) -> Object:
    """The object that the argument `name` gives."""
    if not value:
        raise QuatRigError(f"{name} is empty: pick an object")
    first, *others = resolve_targets(value, with_bones=False)
    if others:
        raise QuatRigError(f"{name} must be one object, but got {len(others) + 1}")
    return first.owner


def frame_rate(scene: Any) -> float:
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
        yield from (
            Target(owner, bone) for bone in (owner.pose.bones if owner.pose and with_bones else ())
        )
    else:
        raise QuatRigError(
            "targets must be objects, object names or pose bones (from armature.pose.bones), "
            f"but got {type(item).__name__}"
        )


def check_pose(target: Target) -> None:
    """Refuse a present pose that stands for no rotation."""
    mode = target.mode
    size = hypot(*getattr(target.holder, rotation_property(mode))[:])
    if not isfinite(size) or (mode == QUATERNION and size < ZERO_LENGTH):
        raise UneditableError("its rotation is a zero quaternion or not a number; clear it first")


def check_local(target: Target) -> None:
    """Refuse a target whose own properties Blender would not save."""
    if target.owner.library:
        raise UneditableError("it is linked from another file; make it local, or an override")
