"""Finds the objects and bones of the open file by name, for the command line."""

from typing import Any

from ...base.errors import QuatRigError
from ...base.words import listed
from ..targets import resolve_scene, resolve_targets


def named_targets(object_names: list[str], bone_names: list[str], among: Any = None) -> list[Any]:
    """These objects, or else all of them. With `bone_names`, those bones of them."""
    if among is None:
        import bpy

        among = bpy.data.objects
    # Of a local and a linked object with one name, the first is meant.
    everything = {each.name: each for each in reversed(among)}
    _check_names("object", object_names, [each.name for each in among])
    objects = [everything[name] for name in object_names] or list(among)
    if not objects:
        raise QuatRigError("The file holds no objects")
    if not bone_names:
        return objects
    bones = [bone for each in objects if each.pose for bone in each.pose.bones]
    _check_names("bone", bone_names, [bone.name for bone in bones])
    return [bone for bone in bones if bone.name in bone_names]


def named_target(name: str) -> Any:
    """The object or the bone that reports call `name`."""
    targets = {target.name: target.holder for target in resolve_targets(named_targets([], []))}
    _check_names("object or bone", [name], list(targets))
    return targets[name]


def scene_camera() -> Any:
    """The camera of the current scene."""
    if (camera := resolve_scene(None).camera) is None:
        raise QuatRigError("The scene has no camera: name one with --object")
    return camera


def _check_names(kind: str, wanted: list[str], present: list[str]) -> None:
    for name in wanted:
        if name not in present:
            known = listed(present, most=8) or "none"
            raise QuatRigError(f"There is no {kind} named {name!r}; the file has {known}")
