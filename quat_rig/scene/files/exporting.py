"""Writes the open file as glTF, FBX or BVH, reads that back, and compares it with the scene."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...base.errors import QuatRigError
from ...base.tolerance import DEFAULT_TOLERANCE
from ...base.words import listed
from ...formats.scenes import read_document
from ...formats.scenes.bvh import Bvh
from ...formats.scenes.document import Document
from ...formats.scenes.fbx import Fbx
from ...formats.scenes.gltf import Gltf
from ..sampling import sample_scene
from ..targets import frame_rate, resolve_scene
from .binding import Bond
from .channels import edit_of_input, set_defaults, wanted_channels
from .exporters import still_bvh, still_fbx, still_gltf
from .importing import Opened
from .keying import Expected, Keying, Wanted
from .mending import slerp_linear_keys
from .recorder import Recorder
from .state import scene_contents
from .takes import Player, Take, active_take, every_target, find_takes

_KINDS = {".glb": Gltf, ".gltf": Gltf, ".fbx": Fbx, ".bvh": Bvh}
# Formats count other things in ways of their own, so those are lost only if none is left.
_COUNTED = ("clips", "meshes", "cameras", "lights")


@dataclass
class Written:
    """How a written file compares with the scene."""

    channels: int = 0  # those that got new keys
    angle: float = 0.0  # the worst error of their rotations, each in its parent
    distance: float = 0.0  # and of their locations
    lost: list[str] = field(default_factory=list)


def export(
    path: Path,
    targets: list[Any],
    opened: Opened | None = None,
    home: Path | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    fit_error: float = 0.0,
) -> Written:
    """Write the open file to `path`, for the folder `home`. That spoils the scene for other work.

    BVH holds one armature: that of `targets`. Keys are as close as `tolerance` asks, less the
    `fit_error` that the tool has used up of it.
    """
    opened, scene, kind = opened or Opened(), resolve_scene(None), _KINDS[path.suffix.lower()]
    scene.render.frame_map_new = scene.render.frame_map_old
    pose, source = opened.unkeyed_pose(), opened.document
    edit = edit_of_input(opened, pose) if isinstance(source, kind) else None
    takes = opened.takes() if edit else find_takes(opened.names, joins_active=kind is Fbx)
    before = source.contents() if source else scene_contents(takes)
    armature = _only_armature(targets) if kind is Bvh and not edit else None
    if isinstance(source, Gltf) and kind is not Gltf:
        slerp_linear_keys(takes)
    active, player = active_take(""), Player(pose)
    rate = frame_rate(scene)
    player.play(None)
    if source and edit:
        document, bonds, rate = source, opened.bonds, source.rate
        set_defaults(document, bonds, edit.moved)
    elif armature:
        document, bonds = still_bvh(armature, rate)
        takes = [Take(next(iter(document.clips)), active.clips, is_scene=True)]
        takes[0].frames = active.clips[armature].cycle
    else:
        document, bonds = (still_gltf if kind is Gltf else still_fbx)(path, opened)
        if kind is Gltf and opened.is_imported:
            # The nodes of an imported file have a pose of their own, besides the bind pose.
            set_defaults(document, bonds, {each for each in pose if each[0][1]})
    writer = _ClipWriter(
        document, bonds, rate, max(tolerance - fit_error, tolerance / 4), fit_error
    )
    for take in takes:
        if wanted := list(wanted_channels(document, bonds, take, edit, opened)):
            # A take of a .blend starts at 0, but in glTF only if it would start before.
            origin = opened.origin if opened.is_imported or kind is Gltf else take.frames[0]
            origin = min(origin, take.frames[0]) if kind is Gltf and not edit else origin
            player.play(take)
            writer.add(take, wanted, origin)
    document.write(path, home or path.parent)
    written = _read_back(read_document(path), document, writer.expected, before)
    written.lost += ([] if edit else opened.lost) + writer.lost
    return written


@dataclass
class _ClipWriter:
    """Keys the takes in a document, and notes what that should play and what it cannot."""

    document: Document
    bonds: dict[int, Bond]
    rate: float
    tolerance: float
    fit_error: float
    expected: list[Expected] = field(default_factory=list)
    _lost: dict[str, list[str]] = field(default_factory=dict)

    def add(self, take: Take, wanted: list[Wanted], origin: float) -> None:
        """Key `take`, which the scene is playing, with its time 0 on the frame `origin`."""
        document, (start, end), targets = self.document, take.frames, every_target()
        if isinstance(document, Gltf) and start < origin:
            start = origin
            self._note("the keys before frame 0 in", take.name)
        channels, old = [each.channel for each in wanted], dict(document.clips.get(take.name, {}))
        watched = [targets[self.bonds[node].target] for node, _ in channels]
        with sample_scene(resolve_scene(None), watched) as playhead:
            recorder = Recorder(playhead, document, self.bonds, channels)
            limits = self.tolerance, self.fit_error
            keying = Keying(document, take.name, recorder, origin, self.rate, *limits)
            self.expected += keying.run(wanted, start, max(start, end))
        for node in sorted(recorder.sheared):
            self._note("the shear of", document.nodes[node].names[0])
        if any(e in old and old[e].lacks_tangents for e in document.new_keys.get(take.name, ())):
            self._note("the tangents of edited cubic keys in", take.name)

    def _note(self, what: str, name: str) -> None:
        self._lost.setdefault(what, []).append(name)

    @property
    def lost(self) -> list[str]:
        """One line for each kind of thing."""
        return [f"{what} {listed(dict.fromkeys(names))}" for what, names in self._lost.items()]


def _only_armature(targets: list[Any]) -> Any:
    armatures = {target.id_data for target in targets if target.id_data.type == "ARMATURE"}
    if len(armatures) != 1:
        raise QuatRigError(f"BVH holds one armature, not {len(armatures)}; name one with --object")
    armature = armatures.pop()
    if armature not in active_take("").clips:
        raise QuatRigError(f"BVH holds the active action, and {armature.name} has none")
    return armature


def _read_back(
    found: Document, document: Document, expected: list[Expected], before: Counter[str]
) -> Written:
    written, after = Written(len(expected)), found.contents()
    # A BVH file's rows start at 0, and its joints are numbered as they come.
    start = document.span[0] if isinstance(document, Bvh) else 0.0
    numbers = dict(zip(document.order, found.order, strict=True))
    for each in expected:
        node, name = numbers[each.channel[0]], each.channel[1]
        played = found.play(each.clip, (node, name), each.times - start)
        error = float(found.nodes[node].mode_of(name).gap(played, each.poses).max(initial=0.0))
        if name == "rotation":
            written.angle = max(written.angle, error)
        elif name == "location":
            written.distance = max(written.distance, error * each.unit)
        elif found.sampler(each.clip, (node, name)) is None:
            before[f"the animation of {name}"] = 1
    for kind, count in before.items():
        if count and not after[kind]:
            written.lost.append(kind)
        elif kind in _COUNTED and after[kind] < count:
            written.lost.append(f"{count - after[kind]} of {count} {kind}")
    return written
