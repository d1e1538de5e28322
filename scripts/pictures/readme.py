"""Renders the README's animation: the same two Euler keys, before and after Interpolate."""

import math
from contextlib import ExitStack
from tempfile import TemporaryDirectory
from typing import Any

import extension
from PIL import Image

PICTURE = extension.ROOT / "docs" / "images" / "before-after.gif"
POSES = {4: (0, 0, -40), 36: (60, 150, 115)}
FRAMES, NOSE = range(1, 44), (0.0, -1.55, 0.0)
COLOURS = ((0.9, 0.25, 0.12, 1.0), (0.1, 0.62, 0.9, 1.0))


def painted(thing: Any, colour: tuple[float, ...], glow: float = 0.0) -> None:
    import bpy

    material = bpy.data.materials.new("Paint")
    material.use_nodes = True
    inputs = material.node_tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value = inputs["Emission Color"].default_value = colour
    inputs["Emission Strength"].default_value = glow
    thing.data.materials.append(material)


def add_trail(scene: Any, monkey: Any, colour: tuple[float, ...]) -> None:
    """A stick on its nose, and a dot where Blender has the tip of that on each frame."""
    import bpy
    from mathutils import Vector

    for frame in range(min(POSES), max(POSES) + 1):
        scene.frame_set(frame)
        place = monkey.matrix_world @ Vector(NOSE)
        bpy.ops.mesh.primitive_ico_sphere_add(radius=0.045, location=place)
        painted(bpy.context.object, colour, 0.8)
        bpy.context.object.visible_shadow = False
    middle, lying = Vector(NOSE) * 0.75, (math.pi / 2, 0, 0)
    bpy.ops.mesh.primitive_cylinder_add(
        radius=0.03, depth=-NOSE[1] / 2, location=middle, rotation=lying
    )
    bpy.context.object.parent = monkey
    painted(bpy.context.object, colour, 0.8)


def stage(quat_rig: Any) -> Any:
    import bpy

    made = quat_rig.quat_rig.scene.objects.demo_scene.demo_scene
    scene, monkeys = made("Turn", ("Blender", "Interpolate"), ExitStack())
    bpy.context.window.scene = scene
    for monkey in monkeys:
        for frame, angles in POSES.items():
            monkey.rotation_euler = [math.radians(each) for each in angles]
            monkey.keyframe_insert("rotation_euler", frame=frame)
    print(quat_rig.interpolate(monkeys[1], timing="AS_KEYED"))
    for monkey, colour in zip(monkeys, COLOURS, strict=True):
        add_trail(scene, monkey, colour)
    scene.world = bpy.data.worlds.new("Grey")
    scene.render.engine, scene.cycles.samples, scene.cycles.max_bounces = "CYCLES", 16, 0
    scene.render.resolution_x, scene.render.resolution_y = 560, 320
    scene.view_settings.view_transform, scene.render.dither_intensity = "Standard", 0.0
    scene.cycles.use_denoising = False
    return scene


def main() -> None:
    quat_rig = extension.installed()
    import bpy

    scene, shots = stage(quat_rig), []
    with TemporaryDirectory() as folder:
        scene.render.filepath = f"{folder}/shot.png"
        for frame in FRAMES:
            scene.frame_set(frame)
            bpy.ops.render.render(write_still=True)
            shots.append(Image.open(scene.render.filepath).convert("RGB"))
    palette = shots[len(shots) // 2].quantize(128)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in shots)
    first.save(PICTURE, save_all=True, append_images=rest, duration=60, loop=0, optimize=True)


if __name__ == "__main__":
    main()
    extension.leave()
