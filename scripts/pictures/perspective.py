"""Renders a small scene for each perspective tool, as the manual's picture."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory
from typing import Any

import extension
import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread

extension.use_scratch_profile(extension.ROOT / "build" / "profile")

import bpy  # noqa: E402  It reads the profile as it loads.

import quat_rig  # noqa: E402

PICTURE = extension.ROOT / "docs" / "images" / "perspective.jpg"
ORANGE, BLUE, DARK, PALE = (0.9, 0.35, 0.05), (0.1, 0.35, 0.8), (0.02, 0.02, 0.04), (0.8, 0.8, 0.8)


def painted(thing: Any, colour: tuple[float, ...]) -> Any:
    material = bpy.data.materials.new("Paint")
    if material.node_tree is None:
        material.use_nodes = True
    material.node_tree.nodes["Principled BSDF"].inputs["Base Color"].default_value = (*colour, 1)
    thing.data.materials.clear()
    thing.data.materials.append(material)
    return thing


def add(kind: str, colour: tuple[float, ...], **settings: Any) -> Any:
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**settings)
    return painted(bpy.context.object, colour)


def camera_at(location: tuple[float, ...], subject: Any) -> Any:
    bpy.ops.object.camera_add(location=location)
    camera = bpy.context.scene.camera = bpy.context.object
    quat_rig.aim(camera, subject, roll="LEVEL", frame_start=1, frame_end=1)
    camera.animation_data_clear()
    return camera


def stage() -> Any:
    """A monkey between two rows of posts."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.view_settings.view_transform = (
        "CYCLES",
        24,
        "Standard",
    )
    scene.render.resolution_x, scene.render.resolution_y, scene.frame_end = 240, 180, 20
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.color = (0.5, 0.5, 0.55)
    bpy.ops.object.light_add(type="SUN", rotation=(0.9, 0, 0.5))
    bpy.context.object.data.energy, bpy.context.object.data.use_shadow = 2, False
    add("plane", PALE, size=200, location=(0, 0, -0.01))
    for x, y in ((x, y) for x in (-3, 3) for y in range(2, 20, 4)):
        add("cylinder", BLUE, radius=0.25, depth=3, location=(x, y, 1.5))
    return add("monkey", ORANGE, location=(0, 0, 1.5))


def shots() -> Iterator[str]:
    """Sets up each shot in turn, and gives its caption. They come in pairs."""
    monkey = stage()
    eye = camera_at((0, -5, 5), monkey)
    flat = bpy.data.objects[quat_rig.project(monkey, plane="Z", relief=0.02).created[0]]
    monkey.hide_render = True
    yield "Project: from the eye"
    monkey.hide_render = False
    painted(flat, DARK)
    camera_at((7, -4, 5), monkey).data.shift_x = 0.1
    yield "from the side"

    monkey = stage()
    twin = add("monkey", ORANGE, location=(1.4, 0, 1.5))
    monkey.location.x = -1.4
    eye = camera_at((0, -9, 1.2), twin)
    quat_rig.forced_perspective(
        twin, plane="CUSTOM", plane_point=(0, -5, 0), plane_normal=(0, 1, 0), eye_object=eye
    )
    yield "Forced Perspective: from the eye"
    camera_at((9, -9, 4), twin).data.shift_x = 0.15
    yield "from the side"

    monkey = stage()
    pane = add("plane", DARK, size=1, location=(0, -1.5, 1.6), rotation=(np.pi / 2, 0, 0))
    pane.scale = (4, 3, 1)
    rim = add("plane", DARK, size=1, location=pane.location, rotation=pane.rotation_euler)
    rim.scale, pane.hide_render = pane.scale, True
    rim.modifiers.new("Rim", "WIREFRAME").thickness = 0.03
    camera = camera_at((4, -8, 2.5), monkey)
    yield "Window Camera: before"
    quat_rig.window_camera(camera, pane)
    yield "after"

    monkey = stage()
    quat_rig.dolly_zoom(camera_at((0, -14, 1.5), monkey), monkey, lens=12)
    bpy.context.scene.frame_set(1)
    yield "Dolly Zoom: at 50 mm"
    bpy.context.scene.frame_set(20)
    yield "at 12 mm"

    monkey = stage()
    camera = camera_at((0, -4, 10), monkey)
    for frame, y in ((1, -4), (20, 4)):
        camera.location.y = y
        camera.keyframe_insert("location", frame=frame)
    quat_rig.aim(camera, monkey)
    bpy.context.scene.frame_set(1)
    yield "Aim: before passing overhead"
    bpy.context.scene.frame_set(20)
    yield "after, not whirled round"


def main() -> None:
    figure = Figure(figsize=(12, 4.1), dpi=100, layout="constrained")
    with TemporaryDirectory() as folder:
        for plot, caption in zip(figure.subplots(2, 5).T.flat, shots(), strict=True):
            bpy.context.scene.render.filepath = f"{folder}/shot.png"
            bpy.ops.render.render(write_still=True)
            plot.imshow(imread(f"{folder}/shot.png"))
            plot.set_title(caption, fontsize=9)
            plot.axis("off")
    figure.savefig(PICTURE)


if __name__ == "__main__":
    main()
    extension.leave()
