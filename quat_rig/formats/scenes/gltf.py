"""glTF's nodes and animations."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import QuatRigError
from ..gltf.accessors import read_accessor
from ..gltf.animations import fill_samplers
from ..gltf.file import GltfFile
from .document import TRANSFORM, Y_UP, Channel, Document, Node, Sampler, at_rest

_PATHS = {"location": "translation", "rotation": "rotation", "scale": "scale", "weights": "weights"}
_POINTER = re.compile(r"/nodes/(\d+)/(\w+)")
_LIGHTS = "KHR_lights_punctual"
# glTF has no frame rate. These are tried in order, for one on which this share of the keys lie.
_RATES = (24, 30, 25, 30 / 1.001, 24 / 1.001, 48, 50, 60, 60 / 1.001, 90, 100, 120, 240)
_MOST_KEYS, _ON_FRAME = 0.9, 1e-3


class Gltf(Document):
    """A .glb or a .gltf."""

    object_axes = Y_UP.T
    has_steps = True

    def __init__(self, file: GltfFile) -> None:
        self._file, self.tree = file, file.json
        parts = self.tree.get("nodes", [])
        parents = {child: n for n, part in enumerate(parts) for child in part.get("children", ())}
        super().__init__([self._node(number, parents.get(number)) for number in range(len(parts))])
        for number, animation in enumerate(self.tree.get("animations", ())):
            clip = self.add_clip(animation.get("name") or f"Anim_{number}")
            for each in animation["channels"]:
                if (channel := _channel(each)) and channel[1] in self.nodes[channel[0]].defaults:
                    clip[channel] = self._sampler(animation["samplers"][each["sampler"]], channel)
        every = [each.times for clip in self.clips.values() for each in clip.values()]
        self.rate = _rate(np.unique(np.concatenate([[0.0], *every])))

    @classmethod
    def read(cls, path: Path) -> "Gltf":
        """The file at `path`."""
        return cls(GltfFile.read(path))

    def _node(self, number: int, parent: int | None) -> Node:
        part = self.tree["nodes"][number]
        mesh = self.tree["meshes"][part["mesh"]] if "mesh" in part else {}
        names = [part.get("name")]
        if not part.get("name"):
            names = [f"Node_{number}", mesh.get("name"), f"Mesh_{part.get('mesh')}"]
            if "camera" in part:
                names.append(self.tree["cameras"][part["camera"]].get("name") or "Camera")
        node = Node(list(filter(None, names)), parent, at_rest())
        if "matrix" in part:
            poses = node.poses(
                np.array(part["matrix"], dtype=float).reshape(1, 4, 4).swapaxes(1, 2)
            )
            node.defaults |= {name: e[0] for name, e in poses.items() if np.isfinite(e).all()}
        for name in (each for each in TRANSFORM if _PATHS[each] in part):
            values = np.array(part[_PATHS[name]], dtype=float).reshape(node.defaults[name].shape)
            node.defaults[name] = np.roll(values, name == "rotation")
        if count := len(mesh.get("primitives", [{}])[0].get("targets", ())):
            weights = part.get("weights") or mesh.get("weights") or [0.0] * count
            node.defaults["weights"] = np.array(weights, dtype=float)
            extras = mesh.get("extras")
            node.shapes = extras.get("targetNames", []) if isinstance(extras, dict) else []
        return node

    def _sampler(self, part: dict[str, Any], channel: Channel) -> Sampler:
        times, kind = self._array(part["input"])[:, 0], part.get("interpolation", "LINEAR")
        if not len(times) or (np.diff(times) < 0).any():
            raise QuatRigError("the times of its keys are out of order")
        shape = len(times), -1, len(self.nodes[channel[0]].defaults[channel[1]])
        rows = self._array(part["output"]).reshape(shape)
        rows = np.roll(rows, channel[1] == "rotation", axis=-1)
        if kind == "CUBICSPLINE":
            return Sampler(times, rows[:, 1], kind, rows[:, ::2])
        return Sampler(times, rows[:, 0], kind)

    def _array(self, number: int) -> Floats:
        rows = read_accessor(self._file, number, self.tree["accessors"][number]["type"], "keys")
        if not np.isfinite(rows).all():
            raise QuatRigError("one of its keys is not a number")
        return rows

    def contents(self) -> Counter[str]:
        tree, nodes = self.tree, self.tree.get("nodes", ())
        primitives = [each for mesh in tree.get("meshes", ()) for each in mesh["primitives"]]
        attributes = {name for each in primitives for name in each["attributes"]}
        return Counter(
            {
                "clips": len(self.clips),
                "meshes": sum("mesh" in each for each in nodes),
                "cameras": sum("camera" in each for each in nodes),
                "lights": sum(_LIGHTS in each.get("extensions", ()) for each in nodes),
                "materials": len(tree.get("materials", ())),
                "textures": len(tree.get("images", ())),
                "shape keys": sum("targets" in each for each in primitives),
                "custom properties": sum(bool(each.get("extras")) for each in nodes),
                "tangents": "TANGENT" in attributes,
                "the copyright": "copyright" in tree.get("asset", ()),
            }
            | {f"the attribute {name}": 1 for name in sorted(attributes) if name.startswith("_")}
            | {name: 1 for name in tree.get("extensionsUsed", ()) if name != _LIGHTS}
        )

    def write(self, path: Path, home: Path) -> None:
        changed = [node for node, _ in self.new_defaults]
        changed += [node for channels in self.new_keys.values() for node, _ in channels]
        for number in set(changed):
            part, defaults = self.tree["nodes"][number], self.nodes[number].defaults
            # A node that has keys must not have a matrix.
            had_matrix = part.pop("matrix", None)
            for name in (e for e in TRANSFORM if had_matrix or (number, e) in self.new_defaults):
                part[_PATHS[name]] = np.roll(defaults[name], -(name == "rotation")).tolist()
        if self.new_keys:
            self._write_keys()
        # What Blender has just exported is in the draft's folder, with its images.
        self._file.write(path, path.parent if self._file.path == path else home)

    def _write_keys(self) -> None:
        animations = self.tree.setdefault("animations", [])
        animations += (
            {"name": name, "channels": [], "samplers": []}
            for name in list(self.clips)[len(animations) :]
        )
        before = _accessors(animations)
        waiting = [
            (part, channel[1], clip[channel])
            for animation, (name, clip) in zip(animations, self.clips.items(), strict=True)
            for channel, part in _emptied_samplers(animation, self.new_keys.get(name, []))
        ]
        arrays = []
        for part, name, sampler in waiting:
            rows = np.roll(sampler.values, -(name == "rotation"), axis=1).astype("<f4")
            arrays.append((part, "input", sampler.times[:, None].astype("<f4")))
            arrays.append((part, "output", rows.reshape(-1, 1) if name == "weights" else rows))
            part["interpolation"] = sampler.interpolation
        fill_samplers(self._file, arrays, before)


def _channel(part: dict[str, Any]) -> Channel | None:
    target = part["target"]
    node, path = target.get("node"), target["path"]
    pointer = target.get("extensions", {}).get("KHR_animation_pointer", {}).get("pointer", "")
    if match := _POINTER.fullmatch(pointer):
        node, path = int(match[1]), match[2]
    names = (name for name, each in _PATHS.items() if each == path and node is not None)
    return next(((node, name) for name in names), None)


def _accessors(animations: list[Any]) -> set[int]:
    samplers = (each for animation in animations for each in animation["samplers"])
    return {each[end] for each in samplers for end in ("input", "output") if end in each}


def _emptied_samplers(animation: Any, wanted: list[Channel]) -> Iterator[tuple[Channel, Any]]:
    """For each of `wanted`, a sampler without keys that it alone plays."""
    channels, samplers = animation["channels"], animation["samplers"]
    known, users = {_channel(e): e for e in channels}, Counter(e["sampler"] for e in channels)
    for channel in wanted:
        if (own := known.get(channel)) is None:
            channels.append(own := {"target": {"node": channel[0], "path": _PATHS[channel[1]]}})
        if users[own.get("sampler")] != 1:
            users[own.get("sampler")] -= 1
            own["sampler"] = len(samplers)
            samplers.append({})
        for end in ("input", "output"):
            samplers[own["sampler"]].pop(end, None)
        yield channel, samplers[own["sampler"]]


def _rate(times: Floats) -> float:
    """The frame rate at which keys with these distinct `times` were made."""
    steps = np.sort(np.diff(times))
    usual = steps[len(steps) // 2] if len(steps) > 2 else 0.0
    rates: list[float] = [*_RATES]
    if 1e-3 < usual < 1:
        own = 1 / float(steps[np.abs(steps / usual - 1) < 0.01].mean())
        rates += [round(own), own]
    frames = np.outer(rates, times)
    hits = (np.abs(frames - frames.round()) < _ON_FRAME + 2e-7 * frames).sum(axis=1)
    # Failing that, a rate with a key on most of its frames, whatever other keys lie between.
    fits = [hits >= _MOST_KEYS * len(times), hits >= _MOST_KEYS * np.maximum(frames[:, -1], 4)]
    return float(next((rates[each.argmax()] for each in fits if each.any()), _RATES[0]))
