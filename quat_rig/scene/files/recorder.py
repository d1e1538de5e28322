"""Measures the channels of a file's nodes in the scene, on whatever frames are asked for."""

from __future__ import annotations

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays import Floats, length, unit
from ...formats.scenes.document import TRANSFORM, Channel, Document
from ..evaluation import Readable
from ..sampling import ScenePlayhead
from ..targets import Target
from .binding import Bond, world_reader
from .takes import every_target

# Axes whose dot product is above this are no longer at right angles.
_SHEAR = 2e-3


class Recorder:
    """It sets each frame once, for all `channels`."""

    def __init__(
        self,
        playhead: ScenePlayhead,
        document: Document,
        bonds: dict[int, Bond],
        channels: list[Channel],
    ) -> None:
        self._playhead, self._document, self._targets = playhead, document, every_target()
        self._bonds = {node: bonds[node] for node, name in channels if name in TRANSFORM}
        self._numbers: dict[Channel, tuple[Target, Readable]] = {
            (node, name): (
                self._targets[bonds[node].target],
                _lens if name == "lens" else partial(_weights, document.nodes[node].shapes),
            )
            for node, name in channels
            if name not in TRANSFORM
        }
        self._like = playhead.now()
        for bond in self._bonds.values():
            for name in filter(None, (bond.target, bond.anchor)):
                self._like.world_matrix(self._targets[name])
        for each in self._numbers.values():
            self._like.read(*each)
        self.frames = np.zeros(0)
        self._shown: dict[Channel, tuple[Floats, Floats]] = {}  # frames in order, and poses
        self.units: dict[int, float] = defaultdict(float)  # the size of each parent's in the scene
        self.reach = 0.0  # how far from the world's origin anything has been
        self.sheared: set[int] = set()

    def measure(self, frames: Floats, nodes: set[int]) -> None:
        """Have `poses` know these frames. Nodes that are left out can get no more after that."""
        if not len(new := np.setdiff1d(frames, self.frames)):
            return
        samples = self._playhead.over(new, self._like)
        worlds = world_reader(samples, self._targets)
        self._bonds = {node: bond for node, bond in self._bonds.items() if node in nodes}
        for node, bond in self._bonds.items():
            matrices, sizes = bond.matrices(worlds)
            for name, poses in self._document.nodes[node].poses(matrices).items():
                self._add((node, name), new, np.where(np.isnan(sizes)[:, None], np.nan, poses))
            self.units[node] = max(self.units[node], float(np.nan_to_num(sizes).max()))
            places = (worlds(name)[:, :3, 3] for name in filter(None, (bond.target, bond.anchor)))
            self.reach = max(self.reach, *(float(length(each).max()) for each in places))
            axes = unit(matrices[:, :3, :3].swapaxes(1, 2))
            if np.abs((axes * np.roll(axes, 1, axis=1)).sum(axis=2)).max() > _SHEAR:
                self.sheared.add(node)
        for channel, each in self._numbers.items():
            rows = samples.read(*each)
            self._add(channel, new, np.broadcast_to(rows, (len(new), rows.shape[-1])))
        self.frames = np.append(self.frames, new)

    def _add(self, channel: Channel, frames: Floats, rows: Floats) -> None:
        old, shows = self._shown.get(channel, (frames[:0], rows[:0])), np.isfinite(rows).all(axis=1)
        frames, rows = np.append(old[0], frames[shows]), np.concatenate([old[1], rows[shows]])
        order = frames.argsort(kind="stable")
        self._shown[channel] = frames[order], rows[order]

    def poses(self, channel: Channel, frames: Floats) -> Floats | None:
        """Where a scale of 0 hides it, the last pose that showed. None if none ever did."""
        known, rows = self._shown[channel]
        return rows[np.maximum(known.searchsorted(frames, "right") - 1, 0)] if len(rows) else None


def _lens(camera: Any) -> list[float]:
    return [camera.data.lens]


def _weights(names: list[str], mesh: Any) -> list[float]:
    shapes = mesh.original.data.shape_keys.key_blocks
    return [shapes[name].value if name in shapes else 0.0 for name in names]
