"""BVH: a tree of joints as text, and a row of numbers for each frame."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from ...base.arrays import Floats
from ...base.errors import QuatRigError
from ...curves.playback import unrounded_values_at
from ...fitting.modes import mode_named
from ...rig.clip import Address
from ...rig.joints import LOCATION, ROTATION
from .document import Document, FileJoint, at_rest, plain_curves

CLIP = "Motion"
_POSITIONS = ["Xposition", "Yposition", "Zposition"]
_MOTION = re.compile(r"^\s*MOTION\s+Frames:\s*\d+\s+Frame\s+Time:\s*(\S+)", re.I | re.M)


def new_joint(name: str, parent: int | None, offset: Floats, order: str) -> FileJoint:
    """A joint whose rotation channels are listed in this `order`, such as "ZXY"."""
    mode = mode_named(order[::-1])
    return FileJoint([name], parent, at_rest(mode) | {LOCATION: offset}, mode)


class Bvh(Document):
    """It has one clip. One that was read keeps its text up to the motion, and so its channels."""

    rows_a_frame = 1

    def __init__(self, joints: list[FileJoint], rate: float, tips: dict[int, Floats]) -> None:
        super().__init__(joints)
        self.rate, self._tips, self._header = rate, tips, ""
        self._columns: list[tuple[int, str]] = []
        self._rows = np.zeros((0, 0))  # as they were read, with more digits than a key has
        self.add_clip(CLIP)

    @classmethod
    def read(cls, path: Path, rate: float | None = None) -> "Bvh":
        """The file at `path`. With a `rate`, a frame may be several of its rows."""
        text = path.read_text("utf-8", "surrogateescape")
        if not (motion := _MOTION.search(text)) or not float(motion[1]) > 0:
            raise QuatRigError("it has no MOTION with a Frame Time")
        joints, columns = _joints(header := text[: motion.start()])
        rows = np.array(text[motion.end() :].split(), dtype=float).reshape(-1, len(columns))
        if not len(rows) or not np.isfinite(rows).all():
            raise QuatRigError("its motion is empty, or not all numbers")
        bvh, values = cls(joints, rate or 1 / float(motion[1]), {}), dict[Address, Floats]()
        bvh._header, bvh._columns, bvh._rows = header, columns, rows
        for (joint, label), column in zip(columns, rows.T, strict=True):
            kind, axis, factor = _meaning(label)
            still = np.tile(joints[joint].defaults[kind], (len(rows), 1))
            values.setdefault((joint, kind), still)[:, axis] = column / factor
        frames = np.arange(len(rows)) * bvh.rate * float(motion[1])
        for (joint, kind), each in values.items():
            bvh.clips[CLIP][joint, kind] = plain_curves(joints[joint].mode_of(kind), frames, each)
        return bvh

    def delay(self, frames: float) -> None:
        """Have its first row on another frame than 0, which the file has no way to say."""
        for curve in (each for curves in self.clips[CLIP].values() for each in curves):
            curve.keys["co"][:, 0] += frames

    def contents(self) -> Counter[str]:
        return Counter(clips=1)

    def write(self, path: Path, home: Path) -> None:
        header, (start, end) = self._header or self._hierarchy(), self.clip(CLIP).frames[[0, -1]]
        frames = start + np.arange(round((end - start) * self.rows_a_frame) + 1) / self.rows_a_frame
        rows = np.empty((len(frames), len(self._columns)))
        new = {at: unrounded_values_at(self.clips[CLIP][at], frames) for at in self.new_keys[CLIP]}
        for column, (joint, label) in enumerate(self._columns):
            kind, axis, factor = _meaning(label)
            if (joint, kind) in new or not self._header:
                values = new.get((joint, kind), self.joints[joint].defaults[kind])
                rows[:, column] = factor * values[..., axis]
            else:
                rows[:, column] = np.interp(frames, range(len(self._rows)), self._rows[:, column])
        with path.open("w", newline="\n", encoding="utf-8", errors="surrogateescape") as stream:
            stream.write(f"{header.rstrip()}\nMOTION\nFrames: {len(rows)}\n")
            stream.write(f"Frame Time: {1 / self.rate / self.rows_a_frame:.10g}\n")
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

        for number, joint in enumerate(self.joints):
            close_up_to(joint.parent)
            travels = joint.parent is None or (number, LOCATION) in self.clips[CLIP]
            labels = _POSITIONS * travels + [f"{axis}rotation" for axis in joint.mode.name[::-1]]
            self._columns += [(number, label) for label in labels]
            add(f"{'JOINT' if opened else 'ROOT'} {joint.names[0]}", "{")
            opened.append(number)
            add(_offset(joint.defaults[LOCATION]), f"CHANNELS {len(labels)} {' '.join(labels)}")
        close_up_to(None)
        return "\n".join(lines)


def _offset(vector: Floats) -> str:
    return "OFFSET " + " ".join(f"{each:.6f}" for each in vector.round(6) + 0.0)


def _meaning(label: str) -> tuple[int, int, float]:
    """The kind of channel and the axis of a column, and how many of its units are one of theirs."""
    axis, name = "XYZ".find(label[0].upper()), label[1:].lower()
    if axis < 0 or name not in ("position", "rotation"):
        raise QuatRigError(f"it has a channel {label!r}; expected one like Xposition or Zrotation")
    return (LOCATION, axis, 1.0) if name == "position" else (ROTATION, axis, 180 / np.pi)


def _joints(header: str) -> tuple[list[FileJoint], list[tuple[int, str]]]:
    """The joints, and for each column its joint and its label."""
    joints: list[FileJoint] = []
    columns: list[tuple[int, str]] = []
    opened: list[int | None] = [None]  # and None for an End Site
    for word, *rest in filter(None, map(str.split, header.splitlines())):
        if word.upper() in ("ROOT", "JOINT"):
            joints.append(new_joint("", opened[-1], np.zeros(3), "XYZ"))
            joints[-1].names = ["_".join(rest), " ".join(rest)]
            opened.append(len(joints) - 1)
        elif word.upper() == "END":
            opened.append(None)
        elif word == "}":
            opened.pop()
        elif word.upper() == "OFFSET" and (own := opened[-1]) is not None:
            joints[own].defaults[LOCATION] = np.array(rest, dtype=float).reshape(3)
        elif word.upper() == "CHANNELS":
            turns = [each[0].upper() for each in rest[1:] if _meaning(each)[0] == ROTATION]
            joints[-1].mode = mode_named("".join(dict.fromkeys([*turns, *"XYZ"]))[::-1])
            columns += [(len(joints) - 1, label) for label in rest[1:]]
    return joints, columns
