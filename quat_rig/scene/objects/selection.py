"""Selects objects and bones."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import QuatRigError
from ..blender_types import Object
from ..targets import Target


def select_target(target: Target, frame: float) -> None:
    """Go to the nearest whole frame, and select `target` alone, in the mode that shows it."""
    import bpy

    context: Any = bpy.context
    owner: Any = target.owner
    if context.view_layer.objects.get(owner.name) != owner or not owner.visible_get():
        raise QuatRigError(f"{owner.name} is hidden, or in another scene: show it first")
    context.scene.frame_set(round(min(max(frame, -(2**20)), 2**20)))
    mode: Any = "POSE" if target.bone and not owner.library else "OBJECT"
    if context.mode != "OBJECT" and (mode == "OBJECT" or context.object != owner):
        bpy.ops.object.mode_set(mode="OBJECT")
    select_only([owner], owner)
    if mode == "POSE":
        bpy.ops.object.mode_set(mode=mode)
        for bone in owner.pose.bones:
            # Selection moved to the pose bone in Blender 5.0.
            (bone if hasattr(bone, "select") else bone.bone).select = bone == target.bone
        owner.data.bones.active = target.holder.bone


def select_only(objects: Iterable[Object], active: Object | None) -> None:
    """Make these the selection, as far as the view layer holds them."""
    import bpy

    layer: Any = bpy.context.view_layer
    layer.update()
    chosen = set(objects)
    for each in layer.objects:
        each.select_set(each in chosen)
    if active is not None and active.name in layer.objects:
        layer.objects.active = active
