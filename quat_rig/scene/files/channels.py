"""Finds the channels of a file that have to follow the scene."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...curves.channels import distinct_frames
from ...curves.keys import Interpolation
from ...formats.scenes.bvh import Bvh
from ...formats.scenes.document import TRANSFORM, Document, Node
from ...formats.scenes.gltf import Gltf
from ..actions.fcurves import read_field
from ..targets import Target, resolve_scene
from .binding import Bond, current_worlds
from .importing import Opened
from .keying import Wanted
from .state import State
from .takes import Name, Pose, Take, every_target, name_of

_SAME, _NO_OFFSET = 1e-6, 1e-4


@dataclass(frozen=True)
class InputEdit:
    """All that has changed since the input was opened."""

    keys: set[tuple[str, Name, str]]
    moved: set[tuple[Name, str]]  # the channels that have another pose where they have no keys


def edit_of_input(opened: Opened, pose: Pose) -> InputEdit | None:
    """None if more has changed than the nodes of the input can hold."""
    if opened.state is None or (state := State.of(opened.takes())).rest != opened.state.rest:
        return None
    moved = {
        each
        for each, old in opened.pose.items()
        if np.abs(pose[each] - old).max() > _SAME
        and (each[1] != "rotation" or np.abs(pose[each] + old).max() > _SAME)
    }
    edit, targets = InputEdit(state.changed_since(opened.state), moved), every_target()
    held = {name for bond in opened.bonds.values() for name in _movers(bond, targets)}
    changed = {name for _, name, _ in edit.keys} | {name for name, _ in moved}
    return edit if changed <= held else None


def _movers(bond: Bond, targets: dict[Name, Target]) -> list[Name]:
    """A node's target, and those above it that have no node of their own."""
    target = targets[bond.target]
    # A skin follows its bones, wherever an importer has put its mesh.
    if not target.bone and target.holder.find_armature():
        return [bond.target]
    names = [bond.target, *map(name_of, target.ancestors)]
    return names[: names.index(bond.anchor)] if bond.anchor in names else names


def _affected(node: Node, bond: Bond, own: set[str], is_carried: bool) -> set[str]:
    """The channels of a node that may change with these of its target, or with what carries it."""
    if is_carried:
        return set(TRANSFORM)
    # Blender's location stands for FBX's pivots too.
    offsets = np.abs([*node.pivots[:, :3, 3], bond.after[:3, 3]]).max()
    is_offset = offsets > _NO_OFFSET * (1 + np.abs(node.defaults["location"]).max())
    return own | {"location"} if own and is_offset else own


def set_defaults(document: Document, bonds: dict[int, Bond], moved: set[tuple[Name, str]]) -> None:
    """Give the nodes the pose that the scene now has, where the `moved` channels reach."""
    if not moved or isinstance(document, Bvh):
        return
    targets, worlds = every_target(), current_worlds(resolve_scene(None))
    for node, bond in bonds.items():
        own, *above = ({e for e in TRANSFORM if (n, e) in moved} for n in _movers(bond, targets))
        for name in _affected(document.nodes[node], bond, own, any(above)):
            matrices, sizes = bond.matrices(worlds)
            pose = document.nodes[node].poses(matrices)[name][0]
            if np.isfinite([*pose, *sizes]).all():
                document.set_default((node, name), pose)


def wanted_channels(
    document: Document, bonds: dict[int, Bond], take: Take, edit: InputEdit | None, opened: Opened
) -> Iterator[Wanted]:
    """The channels that `take` may play differently from the document."""
    targets = every_target()
    for node, bond in bonds.items():
        own, *above = movers = _movers(bond, targets)
        target, is_bvh = targets[own], isinstance(document, Bvh)
        if edit:
            changed = {each for each in TRANSFORM if (take.name, own, each) in edit.keys}
            changed |= {each for each in TRANSFORM if is_bvh and (own, each) in edit.moved}
            is_carried = any(
                (take.name, name, each) in edit.keys or (name, each) in edit.moved
                for name in above
                for each in TRANSFORM
            )
            names = _affected(document.nodes[node], bond, changed, is_carried)
        else:
            plays = take.is_scene or any(targets[each].owner in take.clips for each in movers)
            names = set(TRANSFORM if plays else ())
            yield from _wanted_numbers(document, node, target, take)
        is_carried = any(take.fcurves(targets[name], each) for name in above for each in TRANSFORM)
        for name in (each for each in TRANSFORM if each in names):
            fcurves = take.fcurves(target, name)
            keyed = distinct_frames([np.zeros(0), *(_frames(each) for each in fcurves)])
            # A clip of a .blend sets all bones, as those of Blender's exporters do.
            is_needed = not edit and bool(fcurves or (target.bone and not opened.is_imported))
            is_needed = not edit and name == "rotation" if is_bvh else is_needed
            is_gltf = isinstance(document, Gltf) and isinstance(opened.document, Gltf)
            is_plain = is_gltf and not is_carried and _is_plain(fcurves, name, target)
            yield Wanted((node, name), keyed, is_needed, is_plain)


def _wanted_numbers(document: Document, node: int, target: Target, take: Take) -> Iterator[Wanted]:
    channels, data = document.nodes[node].defaults, None if target.bone else target.holder.data
    shapes = getattr(data, "shape_keys", None)
    is_driven = shapes and shapes.animation_data and shapes.animation_data.drivers
    if "weights" in channels and (shapes in take.clips or is_driven):
        yield Wanted((node, "weights"), np.zeros(0), is_needed=shapes in take.clips)
    if "lens" in channels and data in take.clips:
        yield Wanted((node, "lens"), np.zeros(0), is_needed=True)


def _frames(fcurve: Any) -> Any:
    return read_field(fcurve, "co")[:, 0].astype(np.float64)


def _is_plain(fcurves: list[Any], name: str, target: Target) -> bool:
    """Whether they are all Linear or all Constant, as glTF's own keys are."""
    if name == "rotation" and target.mode.counts_turns:
        return False
    kinds = {kind for each in fcurves for kind in np.unique(read_field(each, "interpolation"))}
    is_bare = not any(each.modifiers for each in fcurves)
    return is_bare and kinds in ({Interpolation.LINEAR}, {Interpolation.CONSTANT})
