"""Pairs the joints of a file with objects and bones, and says where the scene puts each joint."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...base.arrays import Bools, Floats
from ...formats.scenes.document import Document
from ...rig.joints import composed, is_flat, sizes, solved
from ..blender_types import Scene
from ..evaluation import SceneSamples
from ..sampling import sample_scene
from ..targets import Target
from .scene_clips import NUMBER, Name, every_target, name_of

# Blender cuts a name to about this many bytes.
_LONG_NAME = 55
_LEAST_SIZE = 1e-9

# Gives the world matrices `(frames, 4, 4)` of a target.
Worlds = Callable[[Name], Floats]


@dataclass(frozen=True)
class Bond:
    """In the scene's world, a joint is at `target · after` and its parent at `anchor · offset`."""

    target: Name
    anchor: Name | None
    offset: Floats
    after: Floats

    def parents(self, worlds: Worlds) -> Floats:
        """The world matrices of the joint's parent."""
        return composed(worlds(self.anchor), self.offset) if self.anchor else self.offset[None]

    def matrices(self, worlds: Worlds) -> Floats:
        """Those of the joint in its parent. Under a parent with a scale of 0, they are NaN."""
        parents, own = self.parents(worlds), composed(worlds(self.target), self.after)
        own[:, :3, 3] -= parents[:, :3, 3]
        own[:, :3] = solved(parents[:, :3, :3], own[:, :3])[0]
        return np.where(is_hidden(parents)[:, None, None], np.nan, own)


def is_hidden(matrices: Floats) -> Bools:
    """Whether each one is NaN, or flattens space so that no rotation shows."""
    with np.errstate(invalid="ignore"):
        return np.asarray(is_flat(matrices) | ~(sizes(matrices).max(axis=-1) > _LEAST_SIZE))


def is_called(name: str, wanted: str) -> bool:
    """Whether Blender may have made `name` of `wanted`."""
    stem = NUMBER.sub("", name)
    is_cut = len(stem.encode()) >= _LONG_NAME and wanted.startswith(stem)
    return name == wanted or is_cut or (stem != name and stem in (wanted, NUMBER.sub("", wanted)))


def match_joints(document: Document) -> dict[int, Target]:
    """The target that each joint stands for, by its name and its place in the tree."""
    by_stem = defaultdict(list)
    for target in every_target().values():
        by_stem[_stem(target.holder.name)].append(target)
    counts = Counter(name for joint in document.joints for name in set(joint.names))
    found: dict[int, Target] = {}
    taken: set[Target] = set()
    anchors: dict[int | None, Target | None] = {None: None}
    for number, joint in enumerate(document.joints):
        anchor = anchors[joint.parent]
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
            for rank, name in enumerate(joint.names)
            for target in by_stem[_stem(name)]
            if is_called(target.holder.name, name)
        ]
        if ranked:
            found[number] = min(ranked, key=lambda each: each[:-1])[-1]
            taken.add(found[number])
        anchors[number] = found.get(number, anchor)
    return found


def _stem(name: str) -> bytes:
    return NUMBER.sub("", name).encode()[:_LONG_NAME]


def _is_above_namesake(target: Target) -> bool:
    """Whether it is an armature with a bone of its own name, as that of Hips.bvh is."""
    pose: Any = target.owner.pose
    return bool(not target.bone and pose and target.owner.name in pose.bones)


def bind(
    document: Document,
    targets: dict[int, Target],
    worlds: Worlds,
    clip_of: Callable[[Target], str | None] = lambda target: None,
) -> dict[int, Bond]:
    """The bonds, given `worlds` that show each target before the first keys of its clip."""
    bonds: dict[int, Bond] = {}
    # For each joint: the nearest target at or above it, and the joint's axes in that one's.
    above: dict[int | None, tuple[Target | None, Floats]] = {
        None: (None, np.linalg.inv(document.from_blender))
    }
    for number, joint in enumerate(document.joints):
        (anchor, offset), target = above[joint.parent], targets.get(number)
        local = document.first_matrix(clip_of(target) if target else None, number)
        if target is None:
            above[number] = anchor, offset if is_hidden(local) else offset @ local
            continue
        # A joint under a foreign parent, as in an instance of a collection, has the usual axes.
        is_foreign = anchor is not None and anchor not in target.ancestors
        after = np.eye(4) if target.bone else document.object_axes
        anchor_name = name_of(anchor) if anchor and not is_foreign else None
        matrix = Bond(name_of(target), anchor_name, offset, np.eye(4)).matrices(worlds)[0]
        if not (is_hidden(matrix) or is_hidden(local)):
            if is_foreign:
                offset = worlds(name_of(target))[0] @ after @ np.linalg.inv(local)
            else:
                after = np.linalg.solve(matrix, local)
        bonds[number] = Bond(name_of(target), anchor_name, offset, after)
        above[number] = target, after
    return bonds


def world_reader(samples: SceneSamples, targets: dict[Name, Target]) -> Worlds:
    """The world matrices of each of `targets` in `samples`."""
    shape = samples.frames.size, 4, 4
    return cache(lambda name: np.broadcast_to(samples.world_matrix(targets[name]), shape))


def current_worlds(scene: Scene) -> Worlds:
    """Those of every target on the current frame."""
    targets = every_target()
    with sample_scene(scene, targets.values()) as playhead:
        snapshot = playhead.now()
        found = {name: snapshot.world_matrix(each)[None] for name, each in targets.items()}
    return found.__getitem__
