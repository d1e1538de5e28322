"""A file's nodes as a skeleton, with the skin that they move and the cameras that they carry."""

import numpy as np
import pytest

from quat_rig.formats.gltf.animations import read_animations
from quat_rig.formats.gltf.file import GltfFile
from quat_rig.formats.gltf.rigs import read_rig
from support.gltf import File, character


def rig_of(file, folder):
    return read_rig(GltfFile.read(file.save(folder / "in.glb")))


def assert_plays_as_specified(path):
    file, own = GltfFile.read(path), File.read(path)
    rig, animation = read_rig(file), read_animations(file)[0]
    times, clip = np.linspace(*own.extent(), 37), rig.clip(animation, "Clip")
    world = clip.world(rig.skeleton, times * clip.rate)
    for node, wanted in enumerate(own.world(times)):
        found = np.broadcast_to(world[rig.joints[node]], wanted.shape)
        assert found == pytest.approx(wanted, abs=1e-4)
    return rig


@pytest.mark.parametrize("interpolation", ["LINEAR", "CUBICSPLINE"])
def test_a_clip_plays_as_specified(tmp_path, interpolation):
    assert_plays_as_specified(character(interpolation=interpolation).save(tmp_path / "in.glb"))


@pytest.mark.parametrize(("name", "height"), [("game/Knight.glb", 2.5), ("game/Xbot.glb", 1.8)])
def test_a_real_character_plays_as_specified(real_file, name, height):
    skeleton = assert_plays_as_specified(real_file(name)).skeleton
    assert skeleton.size == pytest.approx(height, rel=0.2)


def test_skinned_vertices_belong_to_their_joints(tmp_path):
    file = File([{"name": "Hand", "translation": [0, 2, 0]}, {"children": [0]}])
    inverses = np.tile(np.eye(4), (2, 1, 1))
    inverses[1, 3, 1] = -2
    skin = {"joints": [1, 0], "inverseBindMatrices": file.add_accessor(inverses)}
    attributes = {
        "POSITION": file.add_accessor([(1, 0, 0), (0, 3, 0), (0, 1, 5)]),
        "JOINTS_0": file.add_accessor([(0, 1, 0, 0)] * 3),
        "WEIGHTS_0": file.add_accessor([(1, 0, 0, 0), (0.01, 0.99, 0, 0), (0.5, 0.5, 0, 0)]),
    }
    mesh = file.add("meshes", {"primitives": [{"attributes": attributes}]})
    file.add("nodes", {"mesh": mesh, "skin": file.add("skins", skin), "translation": [9, 9, 9]})
    skeleton, joints = rig_of(file, tmp_path)
    assert {joint: points.tolist() for joint, points in skeleton.skin.items()} == {
        joints[1]: [[1, 0, 0], [0, 1, 5]],
        joints[0]: [[0, 1, 0], [0, -1, 5]],
    }


def test_a_compressed_mesh_counts_as_its_box(tmp_path):
    file = File([{"mesh": 0}, {"mesh": 1}])
    box = file.add_accessor([(0, 0, 0), (1, 2, 3)])
    del file.json["accessors"][box]["bufferView"]
    for accessor in (box, 99):
        file.add("meshes", {"primitives": [{"attributes": {"POSITION": accessor}}]})
    (points,) = rig_of(file, tmp_path).skeleton.skin.values()
    assert sorted(points.tolist()) == [[x, y, z] for x in (0, 1) for y in (0, 2) for z in (0, 3)]


def test_a_camera_has_a_lens_and_sees_the_nearest_mesh(tmp_path):
    file = File([{"camera": 0, "translation": [0, 0, 4]}, {"mesh": 0}, {"camera": 1}])
    corners = file.add_accessor([(0, 0, 1), (0, 0, -5), (50, 0, 3), (0, 0, 9)])
    file.add("meshes", {"primitives": [{"attributes": {"POSITION": corners}}]})
    file.add("cameras", {"perspective": {"yfov": np.pi / 2, "aspectRatio": 2}})
    file.add("cameras", {"orthographic": {"xmag": 3, "ymag": 2}})
    lenses = rig_of(file, tmp_path).skeleton.lenses
    assert (lenses[0].focal, *lenses[0].corner, lenses[0].depth) == pytest.approx((480, 2, 1, 3))
    assert lenses[2].focal / lenses[2].depth == pytest.approx(320)
