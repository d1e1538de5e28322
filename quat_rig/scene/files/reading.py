"""Reads from the scene what the channels of a file are to play."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays import Floats, dot, last_true, unit
from ...formats.scenes.document import LENS, TRANSFORM, WEIGHTS, Document
from ...rig.clip import Address
from ...rig.joints import ROTATION
from ..evaluation import SceneSamples, read_rows
from ..sampling import sample_scene
from ..targets import resolve_scene
from .binding import Bond, is_hidden, world_reader
from .scene_clips import every_target

# Axes whose dot product is above this are no longer at right angles.
_SHEAR = 2e-3


@contextmanager
def sampling(
    bonds: Mapping[int, Bond], addresses: Collection[Address]
) -> Iterator[Callable[[Floats], SceneSamples]]:
    """Gives a function that samples, on any frames, all that these channels depend on."""
    targets = every_target()
    with sample_scene(
        resolve_scene(None), (targets[bonds[e].target] for e, _ in addresses)
    ) as head:
        first = head.now()  # which notes what is read of it
        for joint, kind in addresses:
            if kind in _NUMBERS:
                first.read(targets[bonds[joint].target], _NUMBERS[kind])
        for name in {e for n, _ in addresses for e in (bonds[n].target, bonds[n].anchor) if e}:
            first.world_matrix(targets[name])
        yield partial(head.over, like=first)


def poses_in(
    samples: SceneSamples,
    document: Document,
    bonds: Mapping[int, Bond],
    addresses: Collection[Address],
    sheared: dict[int, tuple[Floats, Floats]],
) -> list[Floats]:
    """The rows `(frames, columns)` of each channel.

    A new joint with shear is added to `sheared`, with the frames and its matrices.
    A scale of 0 leaves the last row that showed.
    """
    found, worlds = {}, world_reader(samples, targets := every_target())
    for joint in {joint for joint, kind in addresses if kind in TRANSFORM}:
        matrices = bonds[joint].matrices(worlds)
        shown = ~np.isnan(matrices[:, 0, 0]), ~is_hidden(matrices)
        matrices = matrices if shown[0].all() else np.nan_to_num(matrices)
        axes = unit(matrices[:, :3, :3].swapaxes(1, 2))
        if np.abs(dot(axes, axes[:, [1, 2, 0]])).max() > _SHEAR:
            sheared.setdefault(joint, (samples.frames, matrices))
        for kind, rows in enumerate(document.joints[joint].poses(matrices)):
            shows = shown[kind == ROTATION]
            found[joint, kind] = rows[np.maximum(last_true(shows), shows.argmax())]
    for joint, kind in (each for each in addresses if each[1] in _NUMBERS):
        rows = samples.read(target := targets[bonds[joint].target], _NUMBERS[kind])
        if kind == WEIGHTS:
            shapes = target.holder.data.shape_keys.key_blocks
            rows = rows[..., list(map(shapes.find, document.joints[joint].shapes))]
        found[joint, kind] = np.broadcast_to(rows, (samples.frames.size, rows.shape[-1]))
    return [found[each] for each in addresses]


def _lens(camera: Any) -> list[float]:
    return [camera.data.lens]


def _weights(mesh: Any) -> Floats:
    """Those of all its shape keys, and last a 0 for any that it lacks."""
    return np.append(read_rows(mesh.original.data.shape_keys.key_blocks, "value", 1), 0.0)


_NUMBERS: dict[int, Callable[[Any], Any]] = {LENS: _lens, WEIGHTS: _weights}
