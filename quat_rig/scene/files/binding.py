"""Pairs the nodes of a file with objects and bones, and says where the scene puts each node."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Bools, Floats, length
from ...formats.scenes.document import Document
from ..evaluation import SceneSamples
from ..sampling import sample_scene
from ..targets import Target
from .takes import Name, every_target, name_of

# Blender cuts a name to about this many bytes, and numbers one that is taken.
_LONG_NAME, _NUMBER = 55, re.compile(r"\.\d{3,}$")
_SINGULAR = 1e-9


@dataclass(frozen=True)
class Bond:
    """A node's matrix in its parent is `before · anchor⁻¹ · target · after`, of world matrices."""

    target: Name
    anchor: Name | None
    before: Floats
    after: Floats

    def matrices(self, worlds: Callable[[Name], Floats]) -> tuple[Floats, Floats]:
        """Those of the node, and the size of its parent's unit in the scene.

        Under a parent with a scale of 0, that size is NaN.
        """
        own = worlds(self.target)
        anchor = worlds(self.anchor) if self.anchor else np.tile(np.eye(4), (len(own), 1, 1))
        parents = anchor @ inverse(self.before)
        parents[hidden := is_singular(parents)] = np.eye(4)
        sizes = np.where(hidden, np.nan, length(parents[:, :3, :3].swapaxes(1, 2)).max(axis=1))
        return inverse(parents) @ own @ self.after, sizes


def inverse(matrices: Floats) -> Floats:
    """That of affine matrices. NumPy's own wakes its threads for each call, which is far slower."""
    linear, result = matrices[..., :3, :3], np.zeros(matrices.shape)
    cofactors = np.cross(linear[..., [1, 2, 0], :], linear[..., [2, 0, 1], :])
    volume = (cofactors[..., 0, :] * linear[..., 0, :]).sum(axis=-1)
    result[..., :3, :3], result[..., 3, 3] = cofactors.swapaxes(-1, -2) / volume[..., None, None], 1
    result[..., :3, 3:] = -result[..., :3, :3] @ matrices[..., :3, 3:]
    return result


def is_singular(matrices: Floats) -> Bools:
    """Whether each one flattens space."""
    linear = matrices[..., :3, :3]
    size = np.abs(linear).max(axis=(-1, -2))
    return np.asarray((np.abs(np.linalg.det(linear)) <= _SINGULAR * size**3) | (size < _SINGULAR))


def is_called(name: str, wanted: str) -> bool:
    """Whether Blender may have made `name` of `wanted`."""
    stem = _NUMBER.sub("", name)
    is_cut = len(stem.encode()) >= _LONG_NAME and wanted.startswith(stem)
    return name == wanted or is_cut or (stem != name and stem in (wanted, _NUMBER.sub("", wanted)))


def match_nodes(document: Document) -> dict[int, Target]:
    """The target that each node stands for, by its name and its place in the tree."""
    by_stem = defaultdict(list)
    for target in every_target().values():
        by_stem[_stem(target.holder.name)].append(target)
    counts = Counter(name for node in document.nodes for name in set(node.names))
    found: dict[int, Target] = {}
    taken: set[Target] = set()
    anchors: dict[int | None, Target | None] = {None: None}
    for number in document.order:
        node = document.nodes[number]
        anchor = anchors[node.parent]
        ranked = [
            (
                target in taken,
                next((each for each in target.ancestors if each in taken), None) != anchor,
                rank,
                target.holder.name != name,
                _is_above_namesake(target) and counts[name] == 1,
                target.depth,
                target.holder.name,
                target,
            )
            for rank, name in enumerate(node.names)
            for target in by_stem[_stem(name)]
            if is_called(target.holder.name, name)
        ]
        if ranked:
            found[number] = min(ranked, key=lambda each: each[:-1])[-1]
            taken.add(found[number])
        anchors[number] = found.get(number, anchor)
    return found


def _stem(name: str) -> bytes:
    return _NUMBER.sub("", name).encode()[:_LONG_NAME]


def _is_above_namesake(target: Target) -> bool:
    """Whether it is an armature with a bone of its own name, as that of Hips.bvh is."""
    pose: Any = target.owner.pose
    return bool(not target.bone and pose and target.owner.name in pose.bones)


def bind(
    document: Document,
    targets: dict[int, Target],
    worlds: Callable[[Name], Floats],
    clip_of: Callable[[Target], str | None] = lambda target: None,
) -> dict[int, Bond]:
    """The bonds, given `worlds` that show each target before the first keys of its clip."""
    bonds: dict[int, Bond] = {}
    # For each node: the nearest target at or above it, and that one's axes in the node's.
    above: dict[int | None, tuple[Target | None, Floats]] = {None: (None, document.from_blender)}
    for number in document.order:
        (anchor, before), target = above[document.nodes[number].parent], targets.get(number)
        local = document.first_matrix(clip_of(target) if target else None, number)
        if target is None:
            above[number] = anchor, before if is_singular(local) else inverse(local) @ before
            continue
        # A node under a foreign parent, as in an instance of a collection, has the usual axes.
        is_foreign = anchor is not None and anchor not in target.ancestors
        after = np.eye(4) if target.bone else document.object_axes
        anchor_name = name_of(anchor) if anchor and not is_foreign else None
        matrices, sizes = Bond(name_of(target), anchor_name, before, np.eye(4)).matrices(worlds)
        if not (np.isnan(sizes[0]) or is_singular(matrices[0]) or is_singular(local)):
            if is_foreign:
                before = local @ inverse(worlds(name_of(target))[0] @ after)
            else:
                after = inverse(matrices[0]) @ local
        bonds[number] = Bond(name_of(target), anchor_name, before, after)
        above[number] = target, inverse(after)
    return bonds


def world_reader(samples: SceneSamples, targets: dict[Name, Target]) -> Callable[[Name], Floats]:
    """Gives the world matrices `(frames, 4, 4)` of a target."""
    shape = samples.frames.size, 4, 4
    return lambda name: np.broadcast_to(samples.world_matrix(targets[name]), shape)


def current_worlds(scene: Any) -> Callable[[Name], Floats]:
    """The same for every target on the current frame."""
    targets = every_target()
    with sample_scene(scene, targets.values()) as playhead:
        snapshot = playhead.now()
        found = {name: snapshot.world_matrix(each)[None] for name, each in targets.items()}
    return found.__getitem__
