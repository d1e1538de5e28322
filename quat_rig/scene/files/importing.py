"""Opens a file at its own frame rate, and notes what is needed to write it back."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import QuatRigError
from ...formats.scenes import read_document
from ...formats.scenes.bvh import CLIP, Bvh
from ...formats.scenes.document import TRANSFORM, Document, FileJoint, at_rest
from ...formats.scenes.fbx import Fbx
from ...formats.scenes.gltf import Gltf
from ..actions.clips import ObjectClip
from ..actions.slots import has_slots
from ..targets import Target, resolve_scene
from .binding import Bond, bind, current_worlds, is_called, is_hidden, match_joints
from .mending import (
    Seat,
    disconnect_moving_bones,
    put_on_bone,
    restore_tangents,
    retime,
    slerp_linear_keys,
)
from .operators import call, operators_for
from .scene_clips import (
    Name,
    Pose,
    SceneClip,
    active_take,
    animated_blocks,
    every_target,
    find_takes,
    name_of,
    pose_of,
    property_of,
    stash,
)
from .state import State

_BEFORE_ALL_KEYS = -100_000
_SAME_POSE = 1e-5


@dataclass
class Opened:
    """Where the open file came from. The defaults are those of a .blend."""

    path: Path | None = None  # of a file that was imported
    origin: float = 0.0  # the frame at which the file's time is 0
    document: Document | None = None  # None if only Blender can read it
    names: dict[Any, str] = field(default_factory=dict)  # the clip that each action came from
    active: str = ""  # the clip that the importer left playing
    bonds: dict[int, Bond] = field(default_factory=dict)
    pose: Pose = field(default_factory=dict)  # what plays where a clip has no keys
    covered: set[tuple[Name, int]] = field(default_factory=set)  # what the active actions hid of it
    state: State | None = None

    @property
    def is_imported(self) -> bool:
        """Whether it was no .blend."""
        return self.path is not None

    @property
    def lost(self) -> list[str]:
        """What Blender's importer is known to leave out of the animation."""
        return ["whatever Blender's importer left out"] * (self.is_imported and not self.document)

    def takes(self) -> list[SceneClip]:
        """The open file's actions, as the clips that they are in the input."""
        if isinstance(self.document, Bvh):
            return [active_take(CLIP)]
        return find_takes(self.names)

    def unkeyed_pose(self) -> Pose:
        """What is now to play where a take has no keys."""
        pose = _current_pose()
        if self.is_imported:
            hidden = (self.covered | _keyed_by([active_take("")])) & self.pose.keys()
            return pose | {each: self.pose[each] for each in hidden}
        # As in Blender's glTF exporter, a bone does not keep the pose of another action.
        rest = at_rest()
        return pose | {each: rest[each[1]] for each in _keyed_by(self.takes()) if each[0][1]}

    def key_unkeyed(self) -> None:
        """Key a bone's pose in the takes that rely on it, if another take would overwrite it."""
        takes, targets, rest = self.takes(), every_target(), at_rest()
        for name, kind in sorted(_keyed_by(takes) & self.pose.keys()):
            target, pose = targets[name], self.pose[name, kind]
            own = property_of(target, kind)
            if not target.bone or target.mode_of(own).gap(pose, rest[kind]) < _SAME_POSE:
                continue
            for take in (e for e in takes if target.owner in e.clips):
                if not take.fcurves(target, kind):
                    values = target.mode_of(own).nearest(pose, target.defaults(own), 0.0)
                    for index, value in enumerate(values):
                        new = take.clips[target.owner].add_fcurve(
                            target.data_path(own), index, None
                        )
                        new.keyframe_points.insert(take.frames[0], value)


def load(path: Path, is_filmed: bool = False) -> Opened:
    """Replace the open file with the one at `path`. No script in it is run.

    If it `is_filmed` by a tool, the active clip of a glTF file gets the keys to play its slerps.
    """
    if (suffix := path.suffix.lower()) == ".blend":
        call(operators_for(path).wm.open_mainfile, path, use_scripts=False)
        return Opened()
    opened = Opened(path, origin=float(suffix in (".fbx", ".bvh")))
    with suppress(QuatRigError):
        opened.document = document if (document := read_document(path)).is_whole else None
    operators_for(path).wm.read_homefile(use_empty=True, use_factory_startup=True)
    if suffix == ".bvh":
        timing = {"update_scene_fps": True, "update_scene_duration": True}
        call(operators_for(path).import_anim.bvh, path, **timing)
    elif suffix == ".fbx":
        _import_fbx(path, opened)
    else:
        _import_gltf(path, opened)
        slerp_linear_keys(active_take(""), every_target().values() if is_filmed else ())
    opened.pose, opened.covered = _current_pose(), _keyed_by([active_take("")])
    if opened.document:
        _bind(opened, opened.document)
    return opened


def _import_gltf(path: Path, opened: Opened) -> None:
    render, document = resolve_scene(None).render, opened.document
    rate = document.rate if document else render.fps
    # Some versions multiply by the base where they should divide, so it is set afterwards.
    render.fps = round(rate)
    # The shape that it would make for bones is an object, which other formats would get.
    call(operators_for(path).import_scene.gltf, path, disable_bone_shape=True)
    render.fps_base = render.fps / rate
    retime(0.0, rate / render.fps)
    tracks = [track for block in animated_blocks() for track in block.animation_data.nla_tracks]
    by_name = sorted({each.name for each in tracks}, key=lambda name: (len(name), name))
    for clip in (clips := document.clips if document else {}):
        if names := [e for e in by_name if e == clip] or [
            e for e in by_name if is_called(e, clip) and e not in clips
        ]:
            by_name.remove(names[0])
            opened.names |= {e.strips[0].action: clip for e in tracks if e.name == names[0]}


def _import_fbx(path: Path, opened: Opened) -> None:
    import bpy

    operators, data = operators_for(path), bpy.data
    try:
        call(operators.import_scene.fbx, path)
        # It counts frames at the nearest whole rate.
        retime(opened.origin, 1 / resolve_scene(None).render.fps_base)
    except RuntimeError:
        if "fbx_import" not in dir(operators.wm):
            raise
        operators.wm.read_homefile(use_empty=True, use_factory_startup=True)
        call(operators.wm.fbx_import, path)
        retime(opened.origin, 1.0)
    if not isinstance(document := opened.document, Fbx):
        return
    blocks: list[Any] = [*data.objects, *data.shape_keys, *data.cameras]
    spare: list[Any] = sorted(data.actions, key=lambda each: (len(each.name), each.name))
    found = []
    for clip, (take, *layers) in zip(document.clips, document.layers, strict=True):
        for block, own in _clips_of_take(blocks, spare, take, layers[0] if layers else take):
            opened.names[own.action] = clip
            found.append((block, own, clip))
        spare = [each for each in spare if each not in opened.names]
    for each in reversed(found):
        stash(*each)
    takes = opened.takes()
    for armature in (each for each in list[Any](data.objects) if each.pose):
        disconnect_moving_bones(armature, takes)


def _clips_of_take(
    blocks: list[Any], actions: list[Any], take: str, layer: str
) -> Iterator[tuple[Any, ObjectClip]]:
    """One importer makes an action for each block, and the other a slot."""
    shared = [each for each in actions if is_called(each.name, take) and has_slots()][:1]
    for block in (each for each in blocks if each.animation_data):
        wanted = "|".join([block.name, take] + [layer] * (layer != take))
        own = [each for each in actions if each.name == wanted] or [
            each for each in actions if is_called(each.name, wanted)
        ]
        for action in own[:1] or shared:
            for slot in list[Any](action.slots if has_slots() else [None]):
                fits = slot is None or slot.target_id_type == block.id_type
                if fits and (own or slot.name_display == block.name):
                    yield block, ObjectClip(action, slot)


def _bind(opened: Opened, document: Document) -> None:
    """Pair the joints with the scene, and recover the pose that the active actions overwrote."""
    takes, active, targets = opened.takes(), active_take("").clips, match_joints(document)
    playing = {
        block: take.name
        for take in takes
        for block, clip in take.clips.items()
        if block in active and active[block].action == clip.action
    }
    if not set(playing.values()) <= document.clips.keys():
        return
    opened.active = next(iter(playing.values()), "")

    def clip_of(target: Target) -> str | None:
        return playing.get(target.owner)

    scene = resolve_scene(None)
    frame = scene.frame_current
    scene.frame_set(_BEFORE_ALL_KEYS)
    opened.bonds = bind(document, targets, current_worlds(scene), clip_of)
    on_bones = {n: e.owner for n, e in targets.items() if not e.bone and e.holder.parent_bone}
    if on_bones and isinstance(document, Gltf):
        for number, child in on_bones.items():
            put_on_bone(child, opened.bonds[number])
        opened.bonds = bind(document, targets, current_worlds(scene), clip_of)
    for number, target in targets.items():
        now, after = document.first_matrix(clip_of(target), number), opened.bonds[number].after
        if is_hidden(now):
            continue
        left = np.array(target.holder.matrix_basis) @ after @ np.linalg.inv(now)
        right = np.linalg.inv(after)
        own = FileJoint([], None, {each: pose_of(target, each) for each in TRANSFORM})
        if covered := [each for each in TRANSFORM if (name_of(target), each) in opened.covered]:
            poses = own.poses(left @ document.first_matrix(None, number) @ right)
            opened.pose |= {(name_of(target), each): poses[each] for each in covered}
        for take in takes:
            restore_tangents(document, take, number, target, Seat(own, left, right), opened.origin)
    scene.frame_set(frame)
    if all(each.name in document.clips for each in takes):
        opened.state = State.of(takes)


def _current_pose() -> Pose:
    targets = every_target().items()
    return {(name, each): pose_of(target, each) for name, target in targets for each in TRANSFORM}


def _keyed_by(takes: list[SceneClip]) -> set[tuple[Name, int]]:
    return {
        (name, kind)
        for name, target in every_target().items()
        for kind in TRANSFORM
        if any(take.fcurves(target, kind) for take in takes)
    }
