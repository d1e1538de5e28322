"""BVH: a tree of joints as text, and a row of numbers for each frame."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from ...base.arrays import Floats
from ...base.errors import QuatRigError
from ...fitting.modes import mode_named
from .document import Document, Node, Sampler, at_rest

_CLIP = "Motion"
_POSITIONS = ["Xposition", "Yposition", "Zposition"]
_MOTION = re.compile(r"^\s*MOTION\s+Frames:\s*\d+\s+Frame\s+Time:\s*(\S+)", re.I | re.M)


def joint(name: str, parent: int | None, offset: Floats, order: str) -> Node:
    """A joint whose rotation channels are listed in this `order`, such as "ZXY"."""
    mode = mode_named(order[::-1])
    return Node([name], parent, at_rest(mode) | {"location": offset}, mode)


class Bvh(Document):
    """It has one clip. One that was read keeps its text up to the motion, and so its channels."""

    def __init__(self, nodes: list[Node], rate: float, tips: dict[int, Floats]) -> None:
        super().__init__(nodes)
        self.rate, self._tips, self._header = rate, tips, ""
        self._columns: list[tuple[int, str]] = []
        self.add_clip(_CLIP)

    @classmethod
    def read(cls, path: Path) -> "Bvh":
        """The file at `path`."""
        text = path.read_text("utf-8", "surrogateescape")
        if not (motion := _MOTION.search(text)) or not float(motion[1]) > 0:
            raise QuatRigError("it has no MOTION with a Frame Time")
        nodes, columns = _joints(header := text[: motion.start()])
        rows = np.array(text[motion.end() :].split(), dtype=float).reshape(-1, len(columns))
        if not len(rows) or not np.isfinite(rows).all():
            raise QuatRigError("its motion is empty, or not all numbers")
        bvh = cls(nodes, 1 / float(motion[1]), {})
        bvh._header, bvh._columns, times = header, columns, np.arange(len(rows)) / bvh.rate
        for (node, label), column in zip(columns, rows.T, strict=True):
            name, axis, factor = _meaning(label)
            still = Sampler(times, np.tile(nodes[node].defaults[name], (len(rows), 1)))
            bvh.clips[_CLIP].setdefault((node, name), still).values[:, axis] = column / factor
        return bvh

    @property
    def clip(self) -> str:
        """The name of its clip."""
        return _CLIP

    @property
    def span(self) -> tuple[float, float]:
        """The times of its first row and its last."""
        ends = [time for each in self.clips[_CLIP].values() for time in each.times[[0, -1]]]
        return min(ends), max(ends)

    def contents(self) -> Counter[str]:
        return Counter(clips=1)

    def write(self, path: Path, home: Path) -> None:
        header, (start, end) = self._header or self._hierarchy(), self.span
        times = start + np.arange(round((end - start) * self.rate) + 1) / self.rate
        rows = np.empty((len(times), len(self._columns)))
        for column, (node, label) in enumerate(self._columns):
            name, axis, factor = _meaning(label)
            sampler = self.sampler(_CLIP, (node, name))
            values = sampler.at(times) if sampler else self.nodes[node].defaults[name]
            rows[:, column] = factor * values[..., axis]
        with path.open("w", newline="\n", encoding="utf-8", errors="surrogateescape") as stream:
            stream.write(f"{header.rstrip()}\nMOTION\nFrames: {len(rows)}\n")
            stream.write(f"Frame Time: {1 / self.rate:.10g}\n")
            np.savetxt(stream, rows.round(6) + 0.0, "%.6f")

    def _hierarchy(self) -> str:
        """The text for new joints. Only the root and those that have keys for it can travel."""
        lines, opened = ["HIERARCHY"], list[int]()
        self._columns = []

        def add(*texts: str) -> None:
            lines.extend("\t" * len(opened) + text for text in texts)

        def close_up_to(parent: int | None) -> None:
            while opened and opened[-1] != parent:
                if opened[-1] in self._tips:
                    add("End Site", "{", f"\t{_offset(self._tips[opened[-1]])}", "}")
                opened.pop()
                add("}")

        for number in self.order:
            node = self.nodes[number]
            close_up_to(node.parent)
            travels = node.parent is None or (number, "location") in self.clips[_CLIP]
            labels = _POSITIONS * travels + [f"{axis}rotation" for axis in node.mode.name[::-1]]
            self._columns += [(number, label) for label in labels]
            add(f"{'JOINT' if opened else 'ROOT'} {node.names[0]}", "{")
            opened.append(number)
            add(_offset(node.defaults["location"]), f"CHANNELS {len(labels)} {' '.join(labels)}")
        close_up_to(None)
        return "\n".join(lines)


def _offset(vector: Floats) -> str:
    return "OFFSET " + " ".join(f"{each:.6f}" for each in vector.round(6) + 0.0)


def _meaning(label: str) -> tuple[str, int, float]:
    """The channel and the axis of a column, and how many of its units are one of theirs."""
    axis = "XYZ".index(label[0].upper())
    if label[1:].lower() == "position":
        return "location", axis, 1.0
    if label[1:].lower() == "rotation":
        return "rotation", axis, 180 / np.pi
    raise QuatRigError(f"it has a channel {label}")


def _joints(header: str) -> tuple[list[Node], list[tuple[int, str]]]:
    """The joints, and for each column its joint and its label."""
    nodes: list[Node] = []
    columns: list[tuple[int, str]] = []
    opened: list[int | None] = [None]  # and None for an End Site
    for word, *rest in filter(None, map(str.split, header.splitlines())):
        if word.upper() in ("ROOT", "JOINT"):
            nodes.append(joint("", opened[-1], np.zeros(3), "XYZ"))
            nodes[-1].names = ["_".join(rest), " ".join(rest)]
            opened.append(len(nodes) - 1)
        elif word.upper() == "END":
            opened.append(None)
        elif word == "}":
            opened.pop()
        elif word.upper() == "OFFSET" and (own := opened[-1]) is not None:
            nodes[own].defaults["location"] = np.array(rest, dtype=float).reshape(3)
        elif word.upper() == "CHANNELS":
            turns = [each[0].upper() for each in rest[1:] if _meaning(each)[0] == "rotation"]
            nodes[-1].mode = mode_named("".join(dict.fromkeys([*turns, *"XYZ"]))[::-1])
            columns += [(len(nodes) - 1, label) for label in rest[1:]]
    return nodes, columns
