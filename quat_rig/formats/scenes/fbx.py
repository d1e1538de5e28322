"""FBX's models and takes. Of a take with several layers, the first counts."""

from collections import Counter, defaultdict
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...base.errors import QuatRigError
from ...core import as_matrix
from ...fitting.modes import mode_named
from .document import TRANSFORM, Channel, Document, Node, Sampler
from .fbx_tree import Record, Tree, packed

_ORDERS = ("XYZ", "XZY", "YZX", "YXZ", "ZXY", "ZYX")
# By the number of the time mode. Any other has its rate in a property.
_RATES = {1: 120, 2: 100, 3: 60, 4: 50, 5: 48, 6: 30, 7: 30, 8: 30 / 1.001, 9: 30 / 1.001, 10: 25}
_RATES |= {11: 24, 12: 1000, 13: 24 / 1.001, 15: 96, 16: 72, 17: 60 / 1.001, 18: 120 / 1.001}
_TICKS, _NEW_TICKS = 46_186_158_000, 141_120_000
_LINEAR, _CUBIC = 0x6104, 0x8
_AXES = ("X", "Y", "Z")
# For each channel: its property, the name of its curve nodes, and its units in one of ours.
_PROPERTIES = {
    "location": ("Lcl Translation", "T", 1.0),
    "rotation": ("Lcl Rotation", "R", 180 / np.pi),
    "scale": ("Lcl Scaling", "S", 1.0),
    "weights": ("DeformPercent", "DeformPercent", 100.0),
    "lens": ("FocalLength", "FocalLength", 1.0),
}


class _Link(NamedTuple):
    child: Record
    name: str  # the parent's property, if the child drives one


class Fbx(Document):
    """A binary .fbx."""

    def __init__(self, tree: Tree) -> None:
        if tree.version < 7100:
            raise QuatRigError("its version is older than 7.1")
        self._tree, self._objects = tree, tree.root.child("Objects")
        self._connections = tree.root.child("Connections")
        by_id = {each[0]: each for each in self._objects.children or ()}
        self._links: dict[int, list[_Link]] = defaultdict(list)
        for each in (each for each in self._connections.each("C") if each[1] in by_id):
            self._links[each[2]].append(_Link(by_id[each[1]], each[3] if each[0] == "OP" else ""))
        self._ids = (number for number in count(1 << 40) if number not in by_id)
        self._models = list(self._objects.each("Model"))
        self._holders: dict[Channel, list[Record]] = {}
        parents = {
            child: number
            for number, model in enumerate(self._models)
            for child in self._under(model, "Model")
        }
        super().__init__([self._node(n, parents.get(each)) for n, each in enumerate(self._models)])
        self._read_settings()
        self._stacks = list(self._objects.each("AnimationStack"))
        for stack in self._stacks:
            clip, nodes = self.add_clip(stack.label), self._curve_nodes(stack)
            for channel in self._holders:
                if sampler := self._sampler(channel, nodes):
                    clip[channel] = sampler

    @classmethod
    def read(cls, path: Path) -> "Fbx":
        """The file at `path`."""
        return cls(Tree(path.read_bytes()))

    @property
    def layers(self) -> list[list[str]]:
        """For each take that was read, its own name and then those of its layers."""
        every = ([each, *self._under(each, "AnimationLayer")] for each in self._stacks)
        return [[record.label for record in records] for records in every]

    def _under(self, parent: Record, kind: str) -> list[Record]:
        return [each.child for each in self._links[parent[0]] if each.child.name == kind]

    def _read_settings(self) -> None:
        setting = self._tree.root.child("GlobalSettings").setting
        self.rate = _RATES.get(setting("TimeMode", 0), setting("CustomFrameRate", 25.0))
        self.rate = self.rate if self.rate > 0 else 25.0
        self.unit = float(setting("UnitScaleFactor", 1.0))  # in centimetres
        self.from_blender = np.diag([0.0, 0.0, 0.0, 1.0])
        for column, (name, sign) in enumerate((("Coord", 1), ("Front", -1), ("Up", 1))):
            row, sign = setting(f"{name}Axis", column), sign * setting(f"{name}AxisSign", 1)
            self.from_blender[row, column] = sign * 100 / self.unit
        flags = self._tree.root.child("FBXHeaderExtension").child("OtherFlags")
        is_new = any(each[0] != 127 for each in flags.each("TCDefinition"))
        self._ticks = _NEW_TICKS if is_new or self._tree.version >= 8000 else _TICKS

    def _node(self, number: int, parent: int | None) -> Node:
        model = self._models[number]
        meshes, cameras = self._under(model, "Geometry"), self._under(model, "NodeAttribute")
        deformers = (each for mesh in meshes for each in self._under(mesh, "Deformer"))
        parts = (part for each in deformers for part in self._under(each, "Deformer"))
        shapes = [each for each in parts if each[2] == "BlendShapeChannel"]
        holders = {name: [model] for name in TRANSFORM} | {"weights": shapes}
        holders["lens"] = [each for each in cameras if each[2] == "Camera"]
        node = Node([model.label], parent, {}, shapes=[each.label for each in shapes])
        for name, records in (each for each in holders.items() if each[1]):
            self._holders[number, name], (label, _, factor) = records, _PROPERTIES[name]
            usual = np.full(3, float(name == "scale")) if name in TRANSFORM else 0.0
            node.defaults[name] = np.hstack([e.setting(label, usual) for e in records]) / factor
        is_active = model.setting("RotationActive", 0)
        order = model.setting("RotationOrder", 0) if is_active else 0
        node.mode, node.pivots = mode_named(_ORDERS[order % 6]), _pivots(model, bool(is_active))
        return node

    def _curve_nodes(self, stack: Record) -> set[Record]:
        layers = self._under(stack, "AnimationLayer")[:1]
        return {each for layer in layers for each in self._under(layer, "AnimationCurveNode")}

    def _driving(self, holder: Record, name: str, nodes: set[Record]) -> list[Record]:
        """Those of the curve `nodes` that drive a channel of `holder`."""
        links = self._links[holder[0]]
        return [e.child for e in links if e.name == _PROPERTIES[name][0] and e.child in nodes]

    def _sampler(self, channel: Channel, nodes: set[Record]) -> Sampler | None:
        name, curves = channel[1], list[Record | None]()
        for holder in self._holders[channel]:
            driving = self._driving(holder, name, nodes)
            own = {link.name: link.child for each in driving for link in self._links[each[0]]}
            curves += [own.get(label) for label in _labels(name)]
        keyed = {
            column: (each.child("KeyTime")[0] / self._ticks, each.child("KeyValueFloat")[0])
            for column, each in enumerate(curves)
            if each and len(each.child("KeyTime")[0])
        }
        if not keyed:
            return None
        times = np.unique(np.concatenate([own for own, _ in keyed.values()]))
        values = np.tile(self.nodes[channel[0]].defaults[name], (len(times), 1))
        for column, keys in keyed.items():
            values[:, column] = np.interp(times, *keys) / _PROPERTIES[name][2]
        flags = (flag[0] for each in filter(None, curves) for flag in each.each("KeyAttrFlags"))
        is_cubic = any((each & _CUBIC).any() for each in flags)
        return Sampler(times, values, "CUBICSPLINE" if is_cubic else "LINEAR")

    def contents(self) -> Counter[str]:
        kinds, objects = Counter(each[2] for each in self._models), self._objects
        settings = (each for e in self._models for each in e.child("Properties70").each("P"))
        embedded = (each for video in objects.each("Video") for each in video.each("Content"))
        driven = {
            link.name
            for links in self._links.values()
            for link in links
            if link.child.name == "AnimationCurveNode" and self._under(link.child, "AnimationCurve")
        }
        others = sorted(driven - {"", *(each[0] for each in _PROPERTIES.values())})
        return Counter(
            {
                "clips": sum(map(bool, self.clips.values())),
                "meshes": kinds["Mesh"],
                "cameras": kinds["Camera"],
                "lights": kinds["Light"],
                "materials": len(list(objects.each("Material"))),
                "textures": len(list(objects.each("Texture"))),
                "embedded textures": sum(bool(each.fields and each[0]) for each in embedded),
                "shape keys": sum(len(node.shapes) for node in self.nodes),
                "custom properties": sum("U" in each[3] for each in settings),
            }
            | {f"the animation of {name}": 1 for name in others}
        )

    def dissolve(self, number: int) -> None:
        """Remove a node that has no keys, and leave its children where they are in the world."""
        model, own = self._models[number], self.first_matrix(None, number)
        for child, node in enumerate(self.nodes):
            if node.parent == number:
                for name, poses in node.poses(own @ self.first_matrix(None, child)[None]).items():
                    self.set_default((child, name), poses[0])
        parent, children = self.nodes[number].parent, {e[0] for e in self._under(model, "Model")}
        for link in self._connections.each("C"):
            if link[2] == model[0] and link[1] in children:
                link.fields[2] = packed("L", 0 if parent is None else self._models[parent][0])
        for pose in self._objects.each("Pose"):
            gone = [each for each in pose.each("PoseNode") if each.child("Node")[0] == model[0]]
            pose.children = [each for each in pose.children or () if each not in gone]
            pose.child("NbPoseNodes").fields = [packed("I", len(list(pose.each("PoseNode"))))]
        self._remove([model, *self._under(model, "NodeAttribute")])

    def write(self, path: Path, home: Path) -> None:
        for number, name in self.new_defaults:
            label, _, factor = _PROPERTIES[name]
            values = factor * self.nodes[number].defaults[name]
            self._models[number].set(label, (label, "", "A"), "DDD", *values)
        stacks, gone = dict(zip(self.clips, self._stacks, strict=False)), list[Record]()
        for clip, channels in self.new_keys.items():
            stack = stacks.get(clip) or self._add("AnimationStack", clip, "AnimStack")
            layers, nodes = self._under(stack, "AnimationLayer"), self._curve_nodes(stack)
            layer = layers[0] if layers else self._add("AnimationLayer", clip, "AnimLayer", stack)
            for channel in channels:
                for holder in self._holders[channel]:
                    gone += self._driving(holder, channel[1], nodes)
                self._add_curves(layer, channel, self.clips[clip][channel])
            self._cover(stack, [self.clips[clip][each] for each in channels], clip not in stacks)
        self._remove(gone + [e for node in gone for e in self._under(node, "AnimationCurve")])
        self._count_objects()
        path.write_bytes(self._tree.as_bytes())

    def _add(self, kind: str, name: str, family: str, parent: Record | None = None) -> Record:
        record = Record.of(kind, "LSS", next(self._ids), f"{name}\0\1{family}", "").holding()
        self._objects.holding(record)
        if parent:
            self._connections.holding(Record.of("C", "SLL", "OO", record[0], parent[0]))
        return record

    def _drive(self, record: Record, parent: Record, name: str) -> None:
        self._connections.holding(Record.of("C", "SLLS", "OP", record[0], parent[0], name))

    def _add_curves(self, layer: Record, channel: Channel, sampler: Sampler) -> None:
        label, title, factor = _PROPERTIES[channel[1]]
        ticks, columns = np.rint(sampler.times * self._ticks), iter(factor * sampler.values.T)
        for holder in self._holders[channel]:
            node = self._add("AnimationCurveNode", title, "AnimCurveNode", layer)
            self._drive(node, holder, label)
            for name, values in zip(_labels(channel[1]), columns, strict=False):
                node.set(name, ("Number", "", "A"), "D", values[0])
                curve = self._add("AnimationCurve", "", "AnimCurve").holding(
                    Record.of("Default", "D", values[0]),
                    Record.of("KeyVer", "I", 4008),
                    Record.of("KeyTime", "l", ticks),
                    Record.of("KeyValueFloat", "f", values),
                    Record.of("KeyAttrFlags", "i", [_LINEAR]),
                    Record.of("KeyAttrDataFloat", "f", [0.0] * 4),
                    Record.of("KeyAttrRefCount", "i", [len(ticks)]),
                )
                self._drive(curve, node, name)

    def _cover(self, stack: Record, samplers: list[Sampler], is_new: bool) -> None:
        """Have the take last as long as these keys. One that was trimmed stays so."""
        ends = [round(time * self._ticks) for each in samplers for time in each.times[[0, -1]]]
        start, stop = min(ends), max(ends)
        takes = self._tree.root.made("Takes")
        if is_new:
            file = Record.of("FileName", "S", f"{stack.label}.tak")
            takes.holding(Record.of("Take", "S", stack.label).holding(file))
        else:
            curves = (self._under(each, "AnimationCurve") for each in self._curve_nodes(stack))
            times = (each.child("KeyTime")[0] for some in curves for each in some)
            old = [end for each in times if len(each) for end in each[[0, -1]]]
            slack = self._ticks / self.rate / 100
            own = stack.setting("LocalStart", 0), stack.setting("LocalStop", 0)
            start = min(start, own[0]) if start < min(old, default=np.inf) - slack else own[0]
            stop = max(stop, own[1]) if stop > max(old, default=-np.inf) + slack else own[1]
            if (start, stop) == own:
                return
        for kind in ("Local", "Reference"):
            stack.set(f"{kind}Start", ("KTime", "Time", ""), "L", start)
            stack.set(f"{kind}Stop", ("KTime", "Time", ""), "L", stop)
            for take in (each for each in takes.each("Take") if each[0] == stack.label):
                span = take.made(f"{kind}Time")
                span.fields, span.children = [packed("L", start), packed("L", stop)], None

    def _remove(self, records: list[Record]) -> None:
        ids, objects, links = {each[0] for each in records}, self._objects, self._connections
        objects.children = [each for each in objects.children or () if each[0] not in ids]
        links.children = [each for each in links.each("C") if not ids & {each[1], each[2]}]

    def _count_objects(self) -> None:
        """Readers size their tables by these numbers."""
        definitions = self._tree.root.child("Definitions")
        counts = Counter(each.name for each in self._objects.children or ())
        known = {each[0]: each for each in definitions.each("ObjectType")}
        for kind in (each for each in counts if each not in known):
            known[kind] = Record.of("ObjectType", "S", kind).holding(Record("Count", []))
            definitions.holding(known[kind])
        for kind, number in counts.items():
            known[kind].child("Count").fields = [packed("I", number)]
        total = sum(own[0] for each in known.values() for own in each.each("Count"))
        definitions.child("Count").fields = [packed("I", total)]


def _labels(name: str) -> list[str]:
    """The names by which curves drive the curve node of a channel."""
    return [f"d|{each}" for each in (_AXES if name in TRANSFORM else _PROPERTIES[name][:1])]


def _pivots(model: Record, is_active: bool) -> Floats:
    def move(name: str, sign: float = 1.0) -> Floats:
        matrix = np.eye(4)
        matrix[:3, 3] = sign * model.setting(name, np.zeros(3))
        return matrix

    def turn(name: str) -> Floats:
        matrix, angles = np.eye(4), np.radians(model.setting(name, np.zeros(3))) * is_active
        matrix[:3, :3] = as_matrix(mode_named("XYZ").pose(angles))
        return matrix

    before = move("RotationOffset") @ move("RotationPivot") @ turn("PreRotation")
    between = turn("PostRotation").T @ move("RotationPivot", -1) @ move("ScalingOffset")
    return np.array([before, between @ move("ScalingPivot"), move("ScalingPivot", -1)])
