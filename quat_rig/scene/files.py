"""Blender's own importers and exporters, set to change as little as they can."""

from pathlib import Path
from typing import Any

from ..core import QuatRigError
from .actions.clips import ClipFinder

_ADD_ONS = {
    ".glb": "io_scene_gltf2",
    ".gltf": "io_scene_gltf2",
    ".fbx": "io_scene_fbx",
    ".bvh": "io_anim_bvh",
}
SUFFIXES = (".blend", *_ADD_ONS)
# A whole .blend ends in a block of at most this size, or if compressed, in its table of frames.
_TAIL, _ZSTANDARD_END = 32, b"\xb1\xea\x92\x8f"
_NO_ROOM = "see that the disk has room"


def load(path: Path, bound_for: str = ".blend") -> None:
    """Replace the open file with the one at `path`. No script in it is run."""
    suffix, operators = path.suffix.lower(), _operators(path)
    if suffix == ".blend":
        _call(operators.wm.open_mainfile, path, use_scripts=False)
        return
    operators.wm.read_homefile(use_empty=True, use_factory_startup=True)
    if suffix == ".fbx":
        _call(operators.import_scene.fbx, path)
    elif suffix == ".bvh":
        # The exporter turns no axes, so a file that is to stay BVH must not be turned either.
        axes = {"axis_forward": "Y", "axis_up": "Z"} if bound_for == ".bvh" else {}
        timing = {"update_scene_fps": True, "update_scene_duration": True}
        _call(operators.import_anim.bvh, path, **timing, **axes)
    else:
        _call(operators.import_scene.gltf, path)


def save_blend(path: Path, like: Path) -> None:
    """Save a copy of the open file, compressed if `like` is a compressed .blend."""
    with like.open("rb") as stream:
        compress = like.suffix.lower() == ".blend" and stream.read(7) != b"BLENDER"
    try:
        _call(_operators(path).wm.save_as_mainfile, path, copy=True, compress=compress)
    except RuntimeError as error:
        # Blender's reason is often that of a later, unrelated call.
        raise QuatRigError(f"{str(error).strip()}; {_NO_ROOM}") from None
    # Blender 5.0 reports success for a compressed file that a full disk has cut short.
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - _TAIL, 0))
        tail = stream.read()
    if not (tail.endswith(_ZSTANDARD_END) if compress else b"ENDB" in tail):
        raise QuatRigError(f"Blender wrote only a part of it; {_NO_ROOM}")


def export(path: Path, targets: list[Any]) -> None:
    """Export the open file. BVH holds one armature: that of `targets`."""
    suffix, operators = path.suffix.lower(), _operators(path)
    if suffix == ".fbx":
        # Simplifying would add an error of its own, and strips would repeat their actions.
        exact = {"bake_anim_simplify_factor": 0.0, "bake_anim_use_nla_strips": False}
        _call(operators.export_scene.fbx, path, add_leaf_bones=False, **exact)
    elif suffix == ".bvh":
        _export_bvh(path, targets)
    elif suffix == ".glb":
        _call(operators.export_scene.gltf, path, export_format="GLB")
    else:
        files = {"export_format": "GLTF_SEPARATE", "export_texture_dir": f"{path.stem}_textures"}
        _call(operators.export_scene.gltf, path, **files)


def _export_bvh(path: Path, targets: list[Any]) -> None:
    import bpy

    armatures = {target.id_data for target in targets if target.id_data.type == "ARMATURE"}
    if len(armatures) != 1:
        raise QuatRigError(f"BVH holds one armature, not {len(armatures)}; name one with --object")
    armature = armatures.pop()
    clips = ClipFinder().clips(armature, every_action=False)[0]
    if not clips:
        raise QuatRigError(f"BVH holds the active action, and {armature.name} has none")
    start, end = clips[0].action.frame_range[:]
    children = (bone for bone in armature.pose.bones if bone.parent)
    children_move = any(bone.path_from_id("location") in clips[0].by_path for bone in children)
    context: Any = bpy.context
    with context.temp_override(object=armature, active_object=armature):
        frames = {"frame_start": round(start), "frame_end": round(end)}
        _call(
            _operators(path).export_anim.bvh, path, root_transform_only=not children_move, **frames
        )


def _operators(path: Path) -> Any:
    """`bpy.ops`, with the add-on for this kind of file enabled."""
    import addon_utils
    import bpy

    add_on = _ADD_ONS.get(path.suffix.lower())
    if add_on and not addon_utils.check(add_on)[1]:
        addon_utils.enable(add_on)
        if not addon_utils.check(add_on)[1]:
            raise QuatRigError(f"this Blender has no add-on {add_on}; install it")
    return bpy.ops


def _call(operator: Any, path: Path, **settings: Any) -> None:
    if "FINISHED" not in operator(filepath=str(path), **settings):
        raise RuntimeError("Blender gave up; run again with --verbose to see why")
