"""Mirror Camera, judged by Blender's own projection and by Cycles."""

import bpy
import numpy as np
import pytest

from support.cameras import add_camera, seen
from support.judge import subframes
from support.mirroring import go_to, householder
from support.scenes import curves, empty, euler, key, select

PLANE = {"plane": "CUSTOM", "plane_point": (0, 0, -1), "plane_normal": (0.1, 0.2, 1)}
MIRROR = householder((0.1, 0.2, 1), (0, 0, -1))
POINTS = np.random.default_rng(0).uniform(-1, 1, (6, 3))


@pytest.fixture
def camera(ops):
    bpy.context.scene.frame_end = 30
    return add_camera((0, -8, 3), (65, 0, 0))


@pytest.mark.parametrize("rigging", ["keys", "track", "parent", "noise", "negative"])
@pytest.mark.parametrize("kind", ["PERSP", "ORTHO"])
def test_it_sees_the_mirror_flipped(ops, camera, kind, rigging):
    camera.data.type, camera.data.shift_y = kind, 0.1
    key(camera, {0: euler(65, 0, 0), 30: euler(70, 10, 25)})
    key(camera, {0: (0, -8, 3), 30: (4, -7, 2)}, "location")
    for frame, lens, shift in ((0, 35, 0.2), (30, 60, -0.1)):
        camera.data.lens, camera.data.shift_x = lens, shift
        for name in ("lens", "shift_x"):
            camera.data.keyframe_insert(name, frame=frame)
    if rigging == "track":
        camera.constraints.new("TRACK_TO").target = key(
            empty(), {0: (0, 0, 0), 30: (1, 1, 0)}, "location"
        )
    elif rigging == "parent":
        camera.parent = key(empty(mode="XYZ"), {0: euler(0, 0, 0), 30: euler(0, 0, 90)})
    elif rigging == "noise":
        noise = curves(camera)[0].modifiers.new("NOISE")
        noise.strength, noise.scale = 0.05, 6
    elif rigging == "negative":
        camera.scale = (-1, -1, 1)
    select(camera)
    assert ops.mirror_camera(**PLANE) == {"FINISHED"}
    made = bpy.context.object
    assert (made != camera, made.select_get(), min(made.scale) > 0) == (True, True, True)
    for frame in subframes(0, 30, 67):
        go_to(frame)
        expected = seen(camera, POINTS @ MIRROR[:3, :3] + MIRROR[:3, 3]) * (-1, 1, 1) + (1, 0, 0)
        assert seen(made, POINTS) == pytest.approx(expected, abs=1e-4, rel=1e-4)


def test_the_focus_is_as_far_away(api, camera):
    focus = key(empty("Focus"), {0: (0, 0, 0), 30: (1, 4, 1)}, "location")
    camera.data.dof.use_dof, camera.data.dof.focus_object = True, focus
    made = bpy.data.objects[api.mirror_camera(camera, **PLANE).created[0]]
    for frame in (0, 11.5, 30):
        go_to(frame)
        own, source = (
            seen(each, [each.data.dof.focus_object.matrix_world.translation])
            for each in (made, camera)
        )
        assert own[0, 2] == pytest.approx(source[0, 2], abs=1e-4)
    assert made.data.dof.use_dof


def test_it_needs_a_camera(api):
    with pytest.raises(api.QuatRigError, match="needs one camera"):
        api.mirror_camera(empty())


def shaded(thing, node, colour):
    material = bpy.data.materials.new(node)
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    shader = tree.nodes.new(node)
    shader.inputs["Color"].default_value = (*colour, 1)
    if "Roughness" in shader.inputs:
        shader.inputs["Roughness"].default_value = 0
    tree.links.new(shader.outputs[0], tree.nodes["Material Output"].inputs[0])
    thing.data.materials.append(material)
    return thing


def test_a_render_matches_a_real_mirror(api, camera, tmp_path):
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 32, False
    scene.render.resolution_x, scene.render.resolution_y = 64, 48
    camera.rotation_euler, camera.data.shift_x = euler(62, 8, 5), 0.1
    bpy.ops.mesh.primitive_monkey_add(location=(0.8, 0, 1), rotation=(0, 0.4, 0.7))
    shaded(bpy.context.object, "ShaderNodeEmission", (1, 1, 1)).visible_camera = False
    monkey = bpy.context.object
    bpy.ops.mesh.primitive_plane_add(size=100)
    floor = shaded(bpy.context.object, "ShaderNodeBsdfAnisotropic", (1, 1, 1))

    def picture():
        scene.render.filepath = str(tmp_path / f"{scene.camera.name}.png")
        bpy.ops.render.render(write_still=True)
        return np.array(bpy.data.images.load(scene.render.filepath).pixels).reshape(48, 64, 4)[
            ..., 0
        ]

    in_mirror = picture()
    scene.camera = bpy.data.objects[api.mirror_camera(camera, plane="Z").created[0]]
    floor.hide_render, monkey.visible_camera = True, True
    direct = picture()
    assert np.abs(direct[:, ::-1] - in_mirror).mean() < 0.05 * in_mirror.mean()
    assert np.abs(direct - in_mirror).mean() > 0.5 * in_mirror.mean() > 0.01
