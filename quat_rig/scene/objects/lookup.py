"""Finds the objects and bones of the open file by name, for the command line."""

from typing import Any

from ...base.errors import QuatRigError
from ...base.words import listed
from ..targets import Target, resolve_scene


def among(objects: list[Target], object_names: list[str], bone_names: list[str]) -> list[Target]:
    """The `objects` with these names, or else all. With `bone_names`, those bones of them."""
    # Of a local and a linked object with one name, the first is meant.
    everything = {each.name: each for each in reversed(objects)}
    _check_names("object", object_names, [each.name for each in objects])
    if not (objects := [everything[name] for name in object_names] or objects):
        raise QuatRigError("The file holds no objects")
    if not bone_names:
        return objects
    bones = [bone for each in objects for bone in each.bones]
    _check_names("bone", bone_names, [bone.holder.name for bone in bones])
    return [bone for bone in bones if bone.holder.name in bone_names]


def one_among(objects: list[Target], name: str) -> Target:
    """That of the `objects`, or of their bones, which reports call `name`."""
    targets = {each.name: each for one in objects for each in (one, *one.bones)}
    _check_names("object or bone", [name], list(targets))
    return targets[name]


def named_targets(object_names: list[str], bone_names: list[str]) -> list[Any]:
    """As `among`, for Blender's open file."""
    return [each.holder for each in among(_every_object(), object_names, bone_names)]


def named_target(name: str) -> Any:
    """As `one_among`, for Blender's open file."""
    return one_among(_every_object(), name).holder


def scene_camera() -> Any:
    """The camera of the current scene."""
    if (camera := resolve_scene(None).camera) is None:
        raise QuatRigError("The scene has no camera: name one with --object")
    return camera


def _every_object() -> list[Target]:
    import bpy

    return [Target(each) for each in bpy.data.objects]


def _check_names(kind: str, wanted: list[str], present: list[str]) -> None:
    for name in wanted:
        if name not in present:
            known = listed(present, most=8) or "none"
            raise QuatRigError(f"There is no {kind} named {name!r}; the file has {known}")
