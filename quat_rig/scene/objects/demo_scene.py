"""Builds a new scene that shows a row of monkeys side by side, each with a caption."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from math import pi
from typing import Any

from ..blender_types import Object, Scene

_SPACING = 3.6


def demo_scene(name: str, captions: Sequence[str], undo: ExitStack) -> tuple[Scene, list[Object]]:
    """The scene, with a camera and a light, and its monkeys."""
    import bmesh
    import bpy

    def made(blocks: Any, *arguments: Any) -> Any:
        block = blocks.new(*arguments)
        undo.callback(blocks.remove, block)
        return block

    def placed(title: str, data: Any, x: float, y: float, z: float, tilt: float) -> Any:
        thing = made(bpy.data.objects, title, data)
        thing.location, thing.rotation_euler = (x, y, z), (tilt, 0.0, 0.0)
        scene.collection.objects.link(thing)
        return thing

    scene, mesh = made(bpy.data.scenes, name), made(bpy.data.meshes, name)
    shape = bmesh.new()
    bmesh.ops.create_monkey(shape)
    shape.to_mesh(mesh)
    shape.free()
    monkeys = []
    for place, caption in enumerate(captions):
        x = _SPACING * (place - (len(captions) - 1) / 2)
        monkeys.append(placed(caption, mesh, x, 0.0, 0.5, 0.0))
        text = made(bpy.data.curves, caption, "FONT")
        text.body, text.align_x, text.size = caption, "CENTER", 0.7
        placed(f"{caption} Caption", text, x, 0.0, -2.0, pi / 2)
    lens = made(bpy.data.cameras, name)
    lens.type, lens.ortho_scale = "ORTHO", _SPACING * (len(captions) + 0.3)
    scene.camera = placed(f"{name} Camera", lens, 0.0, -20.0, 0.0, pi / 2)
    sun = made(bpy.data.lights, name, "SUN")
    sun.energy = 3.0
    placed(f"{name} Sun", sun, 0.0, -25.0, 10.0, 1.0)
    return scene, monkeys
