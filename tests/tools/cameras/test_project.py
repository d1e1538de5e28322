"""Project and Forced Perspective, judged by Blender's own camera."""

import bpy
import numpy as np
import pytest

from support.cameras import add_camera, seen
from support.commands import run_json, save
from support.judge import key_frames, subframes
from support.mirroring import go_to, lopsided, vertices
from support.scenes import empty, euler, key, select
from support.turning import posed

NORMAL = np.array([0.2, -0.3, 1]) / np.linalg.norm([0.2, -0.3, 1])
PLANE = {"plane": "CUSTOM", "plane_point": (0, 0, -4), "plane_normal": NORMAL}


def heights(points):
    return (points[:, :3] - (0, 0, -4)) @ NORMAL


def depths(thing):
    return np.array([each.value for each in thing.data.attributes["depth"].data])


def everything():
    matrices = [np.array(each.matrix_basis).tolist() for each in bpy.data.objects]
    return matrices, len(bpy.data.meshes), len(bpy.data.actions)


@pytest.mark.parametrize("copy", [True, False])
@pytest.mark.parametrize("kind", ["PERSP", "ORTHO"])
def test_the_camera_sees_no_change(ops, kind, copy):
    camera, thing = add_camera((1, -3, 12), (15, 5, 30), type=kind), posed(lopsided(), "XYZ")
    thing.scale = (1, -2, 1.5)
    thing.modifiers.new("Round", "SUBSURF")
    thing.data.materials.append(bpy.data.materials.new("Paint"))
    before = vertices(thing)
    assert ops.project(**PLANE, copy=copy) == {"FINISHED"}
    flat = bpy.context.object
    assert (flat != thing, flat.select_get()) == (copy, True)
    assert seen(camera, vertices(flat))[:, :2] == pytest.approx(
        seen(camera, before)[:, :2], abs=1e-5
    )
    assert heights(vertices(flat)) == pytest.approx(0, abs=1e-5)
    assert (flat.data.materials[0].name, flat.data.uv_layers.keys()) == ("Paint", ["UVMap"])
    expected = (
        (np.array(camera.location) - before[:, :3]) @ NORMAL
        if kind == "PERSP"
        else seen(camera, before)[:, 2]
    )
    assert depths(flat) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("light", "projection", "image"),
    [
        ("POINT", "PERSPECTIVE", (2, 4, 0)),
        ("SUN", "PERSPECTIVE", (1, 7, 0)),
        ("POINT", "PARALLEL", (1, 7, 0)),
        ("POINT", "ORTHOGONAL", (1, 2, 0)),
        (None, "ORTHOGONAL", (1, 2, 0)),
    ],
)
def test_shadows(api, light, projection, image):
    thing = lopsided()
    thing.data.vertices[0].co = (1, 2, 5)
    if light:
        bpy.ops.object.light_add(type=light, location=(0, 0, 10), rotation=euler(45, 0, 0))
    report = api.project(
        thing, plane="Z", eye_object=light and bpy.context.object, projection=projection
    )
    assert vertices(bpy.data.objects[report.created[0]])[0, :3] == pytest.approx(image, abs=1e-5)


def test_faces_across_the_eyes_plane_are_clipped(api):
    add_camera((0, 0, 10))
    bpy.ops.mesh.primitive_plane_add(size=8, location=(0, 1, 8), rotation=euler(90, 0, 0))
    report = api.project(bpy.context.object, plane="Z")
    flat = bpy.data.objects[report.created[0]]
    assert "clipped" in report.warnings[0]
    assert depths(flat) == pytest.approx([6, 6, 0.01, 0.01], rel=1e-3)
    assert vertices(flat)[:, 1] == pytest.approx([10 / 6, 10 / 6, 1000, 1000], rel=1e-3)
    assert max(each.vector.y for each in flat.data.uv_layers[0].uv) == pytest.approx(
        5.99 / 8, abs=1e-4
    )


@pytest.mark.parametrize("kind", ["PERSP", "ORTHO"])
def test_a_relief_keeps_the_picture_and_the_order(api, kind):
    camera, things = add_camera((0, 0, 12), type=kind), [lopsided("Near"), lopsided("Far")]
    things[0].location.z = 3
    before = seen(camera, np.concatenate([vertices(each) for each in things]))
    report = api.project(things, plane="Z", relief=0.05)
    points = np.concatenate([vertices(bpy.data.objects[name]) for name in report.created])
    assert seen(camera, points)[:, :2] == pytest.approx(before[:, :2], abs=1e-5)
    assert (points[:, 2].min(), points[:, 2].max()) == pytest.approx((0, 0.05), abs=1e-5)
    assert (np.argsort(-points[:, 2]) == np.argsort(before[:, 2])).all()


def test_a_baked_shadow_follows(ops):
    camera = key(add_camera((0, 0, 12)), {1: (0, 0, 12), 20: (3, 1, 9)}, "location")
    thing = key(lopsided(mode="XYZ"), {1: euler(0, 0, 0), 20: euler(50, 120, 0)})
    go_to(7)
    ops.project(**PLANE, frame_start=1, frame_end=20)
    assert bpy.context.scene.frame_current == 7
    for frame in range(1, 21):
        flat = vertices(bpy.context.object, frame)
        assert seen(camera, flat)[:, :2] == pytest.approx(
            seen(camera, vertices(thing))[:, :2], abs=1e-5
        )
        assert heights(flat) == pytest.approx(0, abs=1e-5)


def test_text_is_projected_as_a_mesh(command, tmp_path):
    add_camera((0, 0, 10))
    bpy.ops.object.text_add(location=(0, 0, 5))
    before = vertices(bpy.context.object)
    report = run_json(command, "project", save(tmp_path / "a.blend"), "--in-place", "--plane", "z")
    assert vertices(bpy.data.objects[report["created"][0]]) == pytest.approx(
        before * (2, 2, 0, 1), abs=1e-5
    )


@pytest.mark.parametrize("tool", ["project", "forced_perspective"])
@pytest.mark.parametrize("frames", [{}, {"frame_start": 1, "frame_end": 3}])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda camera, thing: setattr(camera, "location", (0, 0, 0)), "is on the plane"),
        (lambda camera, thing: setattr(thing, "location", (0, 0, 15)), "behind the eye"),
        (lambda camera, thing: setattr(camera.data, "type", "PANO"), "panoramic"),
        (lambda camera, thing: setattr(bpy.context.scene, "camera", None), "no camera"),
    ],
)
def test_refusals(api, tool, frames, spoil, message):
    camera, thing = add_camera((0, 0, 10)), lopsided()
    spoil(camera, thing)
    before = everything()
    with pytest.raises(api.QuatRigError, match=message):
        getattr(api, tool)(thing, plane="Z", **frames)
    assert everything() == before


def test_nothing_to_project(api):
    add_camera((0, 0, 10))
    hollow = lopsided()
    hollow.data.clear_geometry()
    before = len(bpy.data.meshes)
    for thing, message in ((hollow, "mesh is empty"), (empty("Bare"), "no surface")):
        with pytest.raises(api.QuatRigError, match=message):
            api.project(thing, plane="Z")
    assert len(bpy.data.meshes) == before


@pytest.mark.parametrize("kind", ["PERSP", "ORTHO"])
def test_forced_perspective(ops, kind):
    camera = add_camera((1, -3, 12), (15, 5, 30), type=kind)
    thing, child = posed(lopsided(), "XYZ"), posed(lopsided("Child"), "XYZ", 1)
    thing.parent, child.parent = posed(empty("Parent"), "XYZ", 2), thing
    thing.parent.scale, thing.delta_location = (1, 2, 0.5), (0.2, 0, 1)
    before, mesh = seen(camera, vertices(child)), vertices(thing)
    select(thing, child, camera)
    assert ops.forced_perspective(**PLANE) == {"FINISHED"}
    assert seen(camera, vertices(child))[:, :2] == pytest.approx(before[:, :2], abs=1e-5)
    assert seen(camera, vertices(thing))[:, :2] == pytest.approx(
        seen(camera, mesh)[:, :2], abs=1e-5
    )
    assert heights(np.array([thing.matrix_world.translation])) == pytest.approx(0, abs=1e-5)
    assert thing.animation_data is None


def test_forced_perspective_under_a_moving_camera(api):
    camera = key(
        add_camera((0, 0, 12)), {0: (0, 0, 12), 17: (2, 1, 8), 40: (-1, 0, 10)}, "location"
    )
    thing = key(lopsided(), {0: (0, 0, 0), 40: (1, 1, 3)}, "location")
    times = subframes(0, 40, 133)
    before = [seen(camera, vertices(thing, frame))[:, :2] for frame in times]
    api.forced_perspective(thing, **PLANE, frame_start=0, frame_end=40)
    for frame, expected in zip(times, before, strict=True):
        assert seen(camera, vertices(thing, frame))[:, :2] == pytest.approx(expected, abs=1e-4)
        assert heights(np.array([thing.location])) == pytest.approx(0, abs=1e-3)
    assert not key_frames(thing)
