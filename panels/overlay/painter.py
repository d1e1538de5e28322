"""Draws pictures with the graphics card."""

from typing import Any

import blf
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix

from .shapes import Picture, Stroke

_TEXT_POINTS = 12


def paint(picture: Picture, matrix: Any, scale: float) -> None:
    """Draw its strokes through `matrix`. `scale` is that of the user interface."""
    if not picture.batches:
        picture.batches += [_batch(stroke) for stroke in picture.strokes]
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_test_set("LESS_EQUAL" if picture.is_hidden_by_objects else "NONE")
    matrices: Any = gpu.matrix
    with matrices.push_pop():
        matrices.multiply_matrix(Matrix(matrix))
        for stroke, batch in zip(picture.strokes, picture.batches, strict=True):
            shader = _shader(stroke)
            shader.bind()
            shader.uniform_float("color", stroke.color)
            if stroke.width:
                shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
                shader.uniform_float("lineWidth", stroke.width * scale)
            batch.draw(shader)
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")


def paint_flat(picture: Picture, x: float, y: float, scale: float) -> None:
    """Draw it on the screen, with its origin at this pixel."""
    paint(picture, [(scale, 0, 0, x), (0, scale, 0, y), (0, 0, 1, 0), (0, 0, 0, 1)], scale)
    blf.size(0, _TEXT_POINTS * scale)
    for label in picture.labels:
        left = x + scale * label.x - label.align * blf.dimensions(0, label.text)[0]
        blf.position(0, round(left), round(y + scale * label.y), 0)
        blf.color(0, *label.color)
        blf.draw(0, label.text)


def _shader(stroke: Stroke) -> Any:
    # Metal and Vulkan have no wide lines of their own.
    return gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR" if stroke.width else "UNIFORM_COLOR")


def _batch(stroke: Stroke) -> Any:
    points: Any = np.ascontiguousarray(stroke.points, dtype=np.float32)
    return batch_for_shader(_shader(stroke), "LINES" if stroke.width else "TRIS", {"pos": points})
