"""Finds objects and bones by name, for the command line."""

from ...base.errors import QuatRigError
from ...base.words import listed
from ..targets import Target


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


def open_objects() -> list[Target]:
    """Those of Blender's open file, in any of its scenes or in none."""
    import bpy

    return [Target(each) for each in bpy.data.objects]


def _check_names(kind: str, wanted: list[str], present: list[str]) -> None:
    for name in wanted:
        if name not in present:
            known = listed(present, most=8) or "none"
            raise QuatRigError(f"There is no {kind} named {name!r}; the file has {known}")
