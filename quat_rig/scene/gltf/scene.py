"""What a job asks of Blender, answered from a glTF file: targets, clips and the commit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import QuatRigError
from ...core.kernels import align
from ...formats.gltf.animations import Address, add_copy, read_animations, write_samplers
from ...formats.gltf.fields import field
from ...formats.gltf.file import GltfFile
from ...formats.gltf.nodes import bind_poses, read_nodes, skin_joints
from ...formats.gltf.samplers import LINEAR, Sampler, as_sampler
from ..actions.clips import ClipFinder, ObjectClip, Use
from ..actions.edits import Edit
from ..actions.strips import TimeMap
from ..changes import Changes
from ..targets import Target
from .armatures import Names, bare_skeletons, objects_of
from .clips import Action, Channels, GltfClip
from .objects import PATHS, Holder
from .rest_pose import count_from_rest

# A value that differs from the node's own by less than this share needs no channel.
_SAME = 1e-5
_LARGEST = float(np.finfo(np.float32).max)


class GltfScene(ClipFinder):
    """Give it to a tool as its `scene`, with some of its `objects` or their bones as targets.

    The tools see the file's own values, so that what they leave alone keeps every bit. With
    `from_rest`, they see Blender's: Z is up, and a bone's channels count from its rest pose.
    The first animation is the active one. A scene serves one run of one tool.
    """

    use_preview_range = False

    def __init__(self, file: GltfFile, from_rest: bool = False) -> None:
        self.file, self._nodes = file, read_nodes(file)
        animations, skins = read_animations(file), skin_joints(file)
        moved = {node for each in animations for node, _ in each.samplers if from_rest}
        bare = {n for n in moved if self._nodes[n].json.keys().isdisjoint({"mesh", "camera"})}
        skins = skins or (bare_skeletons(self._nodes) if from_rest else [])
        self.objects: list[Any] = objects_of(self._nodes, skins, bare)
        if from_rest:
            binds = bind_poses(file) if file.all("skins") else []
            for each in self.objects:
                count_from_rest(each, self._nodes, binds)
        self._names, self.actions = Names(), list[Action]()
        for number, animation in enumerate(animations):
            name = field(animation.json, "name", str, f"animation {number}") or f"Anim_{number}"
            self.actions.append(Action(self._names.add(name), animation))
        self._targets = {each.holder.node: each for each in self.targets(self.objects)}
        self._clips: dict[Any, list[ObjectClip]] = defaultdict(list)
        for action in self.actions:
            self._add_clips(action, action is self.actions[0])
        ranges = [each.frame_range for each in self.actions]
        self.frame_start, self.frame_end = np.min(ranges or 0.0), np.max(ranges or 0.0)

    def targets(self, items: Any, with_bones: bool = True) -> list[Target]:
        """As `resolve_targets`, for a list of its objects, their bones, or targets."""

        def expanded(item: Any) -> Iterator[Target]:
            if isinstance(item, Target):
                yield item
            elif hasattr(item, "pose"):
                yield Target(item)
                bones = item.pose.bones if item.pose and with_bones else ()
                yield from (Target(item, bone) for bone in bones)
            else:
                yield self._targets[item.node]

        return list(dict.fromkeys(target for item in items for target in expanded(item)))

    def clips(self, owner: Any, every_action: bool) -> tuple[list[ObjectClip], list[Use]]:
        return [each for each in self._clips[owner] if every_action or each.active], []

    def users(self, clip: ObjectClip) -> list[Any]:
        return [clip.slot]

    def copy_active(self, suffix: str) -> str:
        """Add a copy of the active animation, which becomes the active one. Gives its name."""
        name = self._names.add(self.actions[0].name + suffix)
        self.actions.append(Action(name, add_copy(self.file, self.actions[0].animation, name)))
        for clip in (each for clips in self._clips.values() for each in clips):
            clip.active = False
        self._add_clips(self.actions[-1], True)
        return name

    def commit(self, changes: Changes, planned: list[Edit]) -> list[Any]:
        """As `Changes.commit`. The nodes stay, so a new pose is keyed in the `planned` clips."""
        if changes.writes or changes.pose_keys or changes.removals:
            raise QuatRigError("This changes more than keys, which needs Blender: write a .blend")
        new: dict[Action, dict[Address, Sampler | None]] = defaultdict(dict)
        for edit in changes.edits:
            action: Any = edit.track.clip.action
            holder, name = edit.track.target.holder, edit.track.property_name
            sampler = (
                as_sampler(edit.curves, action.animation.timing) if edit.curves.key_count else None
            )
            new[action][holder.node, PATHS[name]] = sampler and _for_file(holder, name, sampler)
        clips: Any = dict.fromkeys(edit.track.clip.identity for edit in planned)
        for holder, name, values in changes.assignments:
            if holder.node is None or _is_own(holder, name, np.array(values)):
                continue
            address, owner = (holder.node, PATHS[name]), self._targets[holder.node].owner
            for action in (action for action, slot in clips if slot is owner):
                if new[action].get(address, action.animation.samplers.get(address)) is None:
                    new[action][address] = _for_file(holder, name, _still(action, values))
        for action, changed in new.items():
            self._keep_length(action, changed)
        write_samplers(self.file, {action.animation: each for action, each in new.items()})
        for node in {node for each in new.values() for node, _ in each}:
            self._nodes[node].make_movable()
        return []

    def _keep_length(self, action: Action, changed: dict[Address, Sampler | None]) -> None:
        """A clip is as long as its keys, so a channel that is to go may have to stand still."""
        left = [each for each in (action.animation.samplers | changed).values() if each]
        gone = next((address for address, each in changed.items() if each is None), None)
        ends = {time for each in left for time in each.times[[0, -1]]}
        if gone and not ends.issuperset(action.animation.timing.times[[0, -1]]):
            changed[gone] = _still(action, getattr(self._nodes[gone[0]].transform, gone[1]))

    def _add_clips(self, action: Action, is_active: bool) -> None:
        clips: dict[Any, Any] = {}
        names = {path: name for name, path in PATHS.items()}
        for (node, path), sampler in action.animation.samplers.items():
            target, name = self._targets[node], names[path]
            if target.owner not in clips:
                clips[target.owner] = GltfClip(action, target.owner, is_active, [TimeMap()])  # type: ignore[arg-type]
                self._clips[target.owner].append(clips[target.owner])
            channels = Channels(sampler, action, target.holder, name)
            clips[target.owner].by_path[target.data_path(name)] = channels


def _still(action: Action, values: Floats) -> Sampler:
    times = np.unique(action.animation.timing.times[[0, -1]])
    return Sampler(LINEAR, times, np.tile(values, (len(times), 1, 1)))


def _is_own(holder: Holder, name: str, values: Floats) -> bool:
    """Whether the node has these values where nothing moves it."""
    own = np.array(getattr(holder, name))
    size = np.abs(holder.spaces[name].offset).max() if name in holder.spaces else 0.0
    values = align(values, own) if len(own) == 4 else values
    return bool(np.abs(values - own).max() <= _SAME * max(size, np.abs(own).max(), 0.01))


def _for_file(holder: Holder, name: str, sampler: Sampler) -> Sampler:
    if space := holder.spaces.get(name):
        sampler = sampler.mapped(*space.inverse)
    sampler = sampler.with_split_half_turns()
    if not (np.abs(sampler.values) <= _LARGEST).all() or (np.diff(sampler.times) <= 0).any():
        raise QuatRigError(f"The new keys of {holder.name} are too large or too close for glTF")
    return sampler
