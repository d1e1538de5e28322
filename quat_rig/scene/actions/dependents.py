"""What else in the file relies on a target's rotation mode."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any

from ...base.errors import UneditableError
from ...fitting.modes import RotationMode
from ..poses.placement import delta_property
from ..targets import Assignment, Target, resolve_targets, rotation_property
from .clips import Clip
from .slots import action_and_slot
from .tracks import has_keys


class Drivers:
    """The file's drivers, by the object that they read. Make a new one for each run of a tool."""

    def check_mode_may_change(self, target: Target, mode: RotationMode) -> None:
        """Refuse a change to `mode` after which a driver would do something else."""
        names = {"rotation_mode"}
        for each in (target.mode, mode):
            names |= {rotation_property(each), delta_property(target, each) or "rotation_mode"}
        paths = {target.data_path(name): name for name in names}
        data: Any = target.owner.animation_data
        for fcurve in data.drivers if data else ():
            if fcurve.data_path in paths:
                raise UneditableError(f"a driver controls its {paths[fcurve.data_path]}; remove it")
            driver, prefix = fcurve.driver, target.data_path("location").removesuffix("location")
            is_own = fcurve.data_path.rpartition(".")[0] == prefix.removesuffix(".")
            if is_own and driver.use_self and any(name in driver.expression for name in names):
                raise UneditableError(
                    f"the driver of {fcurve.data_path} reads its rotation; remove it"
                )

        bone = "" if target.bone is None else target.bone.name
        for reader, kind, read in self._reads.get(target.owner, ()):
            if kind == "SINGLE_PROP" and read.data_path.replace("'", '"').startswith(tuple(paths)):
                raise UneditableError(
                    f"a driver on {reader} reads its rotation channels; "
                    "make that variable a Transform Channel with a fixed rotation mode"
                )
            if (
                kind == "TRANSFORMS"
                and read.bone_target == bone
                and read.transform_type.startswith("ROT")
                and read.rotation_mode == "AUTO"
                and (target.mode.is_euler or mode.is_euler)
            ):
                raise UneditableError(
                    f"a driver on {reader} reads its rotation as Auto Euler; "
                    f"set that variable's mode to {euler_order(target.mode)} Euler"
                )

    @cached_property
    def _reads(self) -> dict[Any, list[tuple[str, str, Any]]]:
        reads = defaultdict(list)
        for block in _animatable():
            for fcurve in block.animation_data.drivers if block.animation_data else ():
                for variable in fcurve.driver.variables:
                    for read in variable.targets:
                        reads[read.id].append((block.name, variable.type, read))
        return reads


class ActionConstraints:
    """The file's Action constraints, which play curves in the mode of whatever holds them."""

    def check_follow(self, targets: list[Target], converted: Collection[tuple[Any, str]]) -> None:
        """Refuse to convert `targets`, with these clips' data paths, if only one side changes."""
        for holder, name, clip in self._every:
            path = holder.data_path(holder.rotation_property)
            if (holder in targets) != ((clip.identity, path) in converted) and has_keys(clip, path):
                raise UneditableError(
                    f"the constraint {name} of {holder.name} would stop playing "
                    f"{clip.action.name}; bake or remove that constraint"
                )

    @cached_property
    def _every(self) -> list[tuple[Target, str, Clip]]:
        import bpy

        constraints: Any = (
            (target, each)
            for target in resolve_targets(bpy.data.objects)
            for each in target.holder.constraints
            if each.type == "ACTION" and each.action
        )
        return [(t, c.name, Clip(*action_and_slot(c))) for t, c in constraints]


def euler_order(mode: RotationMode) -> str:
    """The order that Blender uses when it needs Euler angles of a target in `mode`."""
    return mode.name if mode.is_euler else "XYZ"


def pinned_constraints(target: Target, mode: RotationMode) -> list[Assignment]:
    """Keeps the old order in the constraints that would take on that of the new `mode`."""
    order = euler_order(target.mode)
    if order == euler_order(mode):
        return []
    settings = (
        (each, name)
        for each in target.holder.constraints
        for name in ("euler_order", "to_euler_order")
    )
    return [
        Assignment(each, name, order)
        for each, name in settings
        if getattr(each, name, "") == "AUTO"
    ]


def _animatable() -> Iterator[Any]:
    import bpy

    data: Any = bpy.data
    for collection in (each for each in data.bl_rna.properties if each.type == "COLLECTION"):
        for block in getattr(data, collection.identifier):
            parts = (block, getattr(block, "node_tree", None))
            yield from (part for part in parts if hasattr(part, "animation_data"))
