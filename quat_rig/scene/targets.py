"""The objects and bones that a tool works on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from ..core import QuatRigError

if TYPE_CHECKING:
    from bpy.types import Object, PoseBone

TargetLike: TypeAlias = "Object | PoseBone | str"
Targets: TypeAlias = "TargetLike | Iterable[TargetLike]"

ROTATION_PROPERTIES = ("rotation_quaternion", "rotation_euler", "rotation_axis_angle")


def rotation_property(mode: str) -> str:
    """The property that holds the rotation in this `rotation_mode`."""
    special = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}
    return special.get(mode, "rotation_euler")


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
    def mode(self) -> str:
        """The rotation mode."""
        return str(self.holder.rotation_mode)

    def data_path(self, name: str) -> str:
        """The F-curve path of one of the holder's properties."""
        return str(self.holder.path_from_id(name))


def resolve_targets(targets: Targets) -> list[Target]:
    """Each target once, in order. An armature stands for itself and all its bones."""
    require_blender()
    many = isinstance(targets, Iterable) and not isinstance(targets, str)
    items: Any = targets if many else [targets]
    try:
        resolved = list(dict.fromkeys(target for item in items for target in _expand(item)))
    except ReferenceError:
        raise QuatRigError("targets holds an object that has been deleted") from None
    if not resolved:
        raise QuatRigError("targets is empty: give an object, a pose bone or a list of them")
    return resolved


def require_blender() -> None:
    """Refuse to go on where `bpy` cannot be imported."""
    try:
        import bpy  # noqa: F401
    except ImportError as error:
        raise QuatRigError(
            f"This needs Blender's Python module ({error}): run it inside Blender, or install "
            'Quat Rig with pip install ".[blender]" on Python 3.11 or 3.13'
        ) from None


def _expand(item: object) -> Iterator[Target]:
    import bpy

    if isinstance(item, str):
        if item not in bpy.data.objects:
            raise QuatRigError(f"There is no object named {item!r}: check its name and case")
        item = bpy.data.objects[item]
    if isinstance(item, bpy.types.PoseBone):
        owner: Any = item.id_data
        if owner.is_evaluated:
            owner = owner.original
        yield Target(owner, owner.pose.bones[item.name])
    elif isinstance(item, bpy.types.Object):
        owner = item.original
        yield Target(owner)
        yield from (Target(owner, bone) for bone in (owner.pose.bones if owner.pose else ()))
    else:
        raise QuatRigError(
            "targets must be objects, object names or pose bones (from armature.pose.bones), "
            f"but got {type(item).__name__}"
        )
