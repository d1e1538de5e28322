"""glTF, FBX and BVH files come out of the command line as they went in, but for the edit."""

from importlib import import_module

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.commands import run_json, save
from support.judge import about_z, degrees_apart, in_scene, world_matrices
from support.players import Glb, about_y, character, matrices, play_bvh
from support.scenes import empty, key, keyed, q_z, rig, set_keys

QUARTER = matrices([(0, 0, 0)], about_y([90]))[0]
# In its own place, so that whatever it keys or poses turns about the world's origin.
TURN = ("--angle", 90, "--pivot", "custom")
WALK = """HIERARCHY
ROOT Hips
{
  OFFSET 0 0 0
  CHANNELS 6 Zrotation Xrotation Yrotation Xposition Yposition Zposition
  JOINT Spine
  {
    OFFSET 0 5 1
    CHANNELS 3 Yrotation Zrotation Xrotation
    End Site
    {
      OFFSET 0 4 0
    }
  }
}
MOTION
Frames: 4
Frame Time: 0.0333667
1 2 3 0 9 0 10 20 30
2 4 6 0 9 1 15 20 25
3 6 9 0 9 2 20 20 20
4 8 12 0 9 3 25 20 15
"""


def turns(worlds):
    return Rotation.from_matrix(worlds[:, :3, :3])


def through(command, tool, source, name, *options):
    report = run_json(command, tool, source, "-o", source.with_name(name), *options)
    return source.with_name(name), report


def assert_plays_alike(old, new, turn=None, slack=0.003):
    assert list(new.clips) == list(old.clips)
    for clip, animation in old.clips.items():
        end = old.array(animation["samplers"][0]["input"]).max()
        ends = [new.array(each["input"]).max() for each in new.clips[clip]["samplers"]]
        assert max(ends) == pytest.approx(end, abs=1e-5)
        for name in ("Hips", "Arm", "Sword"):
            wanted, found = (e.world(clip, name, np.linspace(0, end, 60)) for e in (old, new))
            assert found == pytest.approx(wanted if turn is None else turn @ wanted, abs=slack)


@pytest.fixture
def by_blender(api, monkeypatch):
    """As for a tool or an option that a glTF file cannot serve by itself."""
    monkeypatch.setattr(import_module(f"{api.quat_rig.__name__}.cli.gltf"), "TOOLS", {})


@pytest.mark.usefixtures("by_blender")
@pytest.mark.parametrize("rate", [30, 120, 30 / 1.001, 72])
def test_a_gltf_keeps_its_rate_and_all_that_was_not_edited(command, tmp_path, rate):
    source = character(tmp_path / "in.glb", rate)
    output, report = through(command, "rotate", source, "out.glb", "--bone", "Hips", *TURN)
    old, new = Glb(source), Glb(output)
    assert_plays_alike(old, new, QUARTER, 1e-4)
    assert new.keys("Idle", 1, "rotation")[0] == pytest.approx(np.arange(14) / rate, abs=1e-6)
    for name in old.tree.keys() - {"animations", "accessors", "bufferViews", "buffers", "nodes"}:
        assert new.tree[name] == old.tree[name]
    assert new.tree["nodes"][2:] == old.tree["nodes"][2:]
    assert (report["file"]["lost"], report["tolerance_met"]) == ([], True)
    bpy.ops.wm.open_mainfile(filepath=str(through(command, "normalize", source, "x.blend")[0]))
    render = bpy.context.scene.render
    assert render.fps / render.fps_base == pytest.approx(rate)
    assert {each.frame_range[:] for each in bpy.data.actions} == {(0, 13)}


def test_keys_between_frames_do_not_hide_the_rate(api, tmp_path):
    glb = Glb(character(tmp_path / "in.glb"))
    glb.animate("Idle", 3, "scale", np.arange(9) / 71, np.ones((9, 3)))
    assert api.quat_rig.formats.scenes.read_document(glb.save(tmp_path / "in.glb")).rate == 30


def test_an_unedited_gltf_is_the_same(command, tmp_path):
    source = character(tmp_path / "in.glb")
    output, report = through(command, "convert-mode", source, "out.glb", "--mode", "xyz")
    assert (Glb(output).tree, Glb(output).data) == (Glb(source).tree, Glb(source).data)
    assert report["file"]["channels_written"] == 0


@pytest.mark.parametrize("between", ["blend", "fbx"])
def test_a_gltf_comes_back_from_another_format(command, tmp_path, between):
    source = character(tmp_path / "in.glb", 30 / 1.001)
    other, _ = through(command, "normalize", source, f"other.{between}")
    old, new = Glb(source), Glb(through(command, "normalize", other, "back.gltf")[0])
    assert_plays_alike(old, new)
    skin = ["mesh" in each for each in new.tree["nodes"]].index(True)
    assert sum("mesh" in each for each in new.tree["nodes"]) == 1
    times, weights, _ = new.keys("Wave", skin, "weights")
    assert weights == pytest.approx(old.channel("Wave", 4, "weights", times), abs=1e-4)


def test_new_geometry_goes_through_the_exporter_with_all_else(command, tmp_path):
    source = character(tmp_path / "in.glb")
    output, report = through(command, "mirror", source, "out.glb", "--object", "Sun", "--copy")
    old, new = Glb(source), Glb(output)
    assert sum("extensions" in each for each in new.tree["nodes"]) == 2
    assert_plays_alike(old, new)
    assert new.tree["asset"]["copyright"] == "Somebody"
    assert new.tree["nodes"][new.number("Rig")]["extras"] == {"health": 3}
    assert "camera" in new.tree["nodes"][new.number("Eye")]
    assert {"TANGENT", "_HEAT"} <= new.tree["meshes"][0]["primitives"][0]["attributes"].keys()
    assert report["file"]["lost"] == []


@pytest.mark.usefixtures("by_blender")
def test_cubic_keys_and_steps_play_as_they_did(command, tmp_path):
    glb = Glb(character(tmp_path / "in.glb"))
    slopes = np.array([[0.5, 1, 0, 0], [0, 0, 2, 0], [1, 0, 0, 0]])
    keys = np.stack([slopes, about_y([0, 80, 20]).as_quat(), slopes], axis=1).reshape(-1, 4)
    glb.animate("Curved", 1, "rotation", [0, 0.2, 0.5], keys, "CUBICSPLINE")
    glb.animate("Curved", 1, "translation", [0, 0.2, 0.5], keys[:, :3], "CUBICSPLINE")
    glb.animate("Stepped", 1, "rotation", [0, 0.2, 0.5], keys[1::3], "STEP")
    source = glb.save(tmp_path / "in.glb")
    output, _ = through(command, "rotate", source, "out.glb", "--bone", "Hips", *TURN)
    assert_plays_alike(glb, Glb(output), QUARTER, 0.01)
    assert Glb(output).keys("Stepped", 1, "rotation")[2] == "STEP"


def test_what_a_format_cannot_hold_is_named(command, tmp_path):
    source = character(tmp_path / "in.glb")
    status, printed, _ = command("normalize", source, "-o", tmp_path / "out.bvh")
    assert status == 0
    assert all(word in printed for word in ("1 of 2 clips", "cameras", "copyright", "In the file"))


def test_an_error_in_the_file_fails_the_tolerance(command, tmp_path):
    keyed({0: (0, 0, 0), 1: (0, 0, 333)}, "XYZ", interpolation="LINEAR")
    _, report = through(command, "normalize", save(tmp_path / "in.blend"), "out.glb")
    assert report["file"]["worst_error_degrees"] > 20
    assert not report["tolerance_met"]


@pytest.mark.parametrize("suffix", ["glb", "fbx", "bvh"])
def test_a_fast_spin_plays_forwards(command, tmp_path, suffix):
    bone = rig("Rotor").pose.bones[0]
    bone.rotation_mode = "XYZ"
    set_keys(key(bone, {0: (0, 0, 0), 6: (0, np.radians(1200), 0)}), interpolation="LINEAR")
    output, report = through(command, "normalize", save(tmp_path / "in.blend"), f"out.{suffix}")
    assert report["tolerance_met"]
    if suffix == "glb":
        played = turns(Glb(output).world("RigAction", "Rotor", np.linspace(0, 0.25, 49)))
    elif suffix == "bvh":
        worlds, step = play_bvh(output)
        played = turns(worlds["Rotor"])
        assert step * (len(played) - 1) == pytest.approx(0.25)
    else:
        import_fbx(output)
        played = in_scene(bpy.data.objects["Rig"].pose.bones[0], np.linspace(1, 7, 49))
    steps = (played[:-1].inv() * played[1:]).magnitude()
    assert np.degrees(steps.sum()) == pytest.approx(1200, abs=1)


def import_fbx(path):
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.import_scene.fbx(filepath=str(path))


def fbx_facts(path):
    """By the parser of Blender's add-on, which shares no code with ours."""
    from io_scene_fbx import parse_fbx

    parts = {each.id: each.elems for each in parse_fbx.parse(str(path))[0].elems}

    def names(kind):
        return [e.props[1].split(b"\0")[0].decode() for e in parts[b"Objects"] if e.id == kind]

    def within(kind, inner):
        return [c for e in parts[b"Objects"] if e.id == kind for c in e.elems if c.id == inner]

    settings = {p.props[0]: p.props[-1] for e in parts[b"GlobalSettings"] for p in e.elems}
    own = (p.props for each in within(b"Model", b"Properties70") for p in each.elems)
    return {
        "takes": names(b"AnimationStack"),
        "nodes": sorted(names(b"Model")),
        "unit": settings[b"UnitScaleFactor"],
        "up": settings[b"UpAxis"],
        "end": round(max(e.props[0][-1] for e in within(b"AnimationCurve", b"KeyTime")) / 4.6e6),
        "pictures": len(within(b"Video", b"Content")) > 0,
        "properties": sorted({(p[0], p[-1]) for p in own if b"U" in p[3]}),
    }


@pytest.fixture
def fbx(ops, tmp_path):
    """One take of three objects and a rig without a root, in inches at 29.97 frames a second."""
    scene = bpy.context.scene
    scene.name, scene.frame_end, scene.render.fps, scene.render.fps_base = (
        "mixamo.com",
        9,
        30,
        1.001,
    )
    for number, name in enumerate("ABC"):
        keyed({1: q_z(0), 9: q_z(20 + 30 * number)}, name=name)["health"] = number
    key(rig("Hips", "Spine").pose.bones[0], {1: q_z(0), 9: q_z(50)})
    bpy.ops.mesh.primitive_plane_add()
    image, material = bpy.data.images.new("Skin", 2, 2), bpy.data.materials.new("Skin")
    image.save(filepath=str(tmp_path / "skin.png"))
    if material.node_tree is None:
        material.use_nodes = True
    texture = material.node_tree.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.load(str(tmp_path / "skin.png"))
    shader = material.node_tree.nodes["Principled BSDF"]
    material.node_tree.links.new(texture.outputs[0], shader.inputs[0])
    bpy.context.object.data.materials.append(material)
    scene.unit_settings.scale_length = 0.0254
    bpy.ops.export_scene.fbx(
        filepath=str(path := tmp_path / "in.fbx"),
        **{"bake_anim_use_all_actions": False, "bake_anim_use_nla_strips": False},
        **{"path_mode": "COPY", "embed_textures": True, "use_custom_props": True},
        **{"apply_scale_options": "FBX_SCALE_UNITS", "axis_up": "Z", "axis_forward": "Y"},
        add_leaf_bones=False,
    )
    (tmp_path / "skin.png").unlink()
    # Most programs write bones that have no empty above them.
    from quat_rig.formats.scenes.fbx import Fbx

    document = Fbx(path)
    document.dissolve([joint.names for joint in document.joints].index(["Rig"]))
    document.write(path, tmp_path)
    return path


def fbx_motion(path):
    import_fbx(path)
    objects = bpy.data.objects
    holders = [*(objects[name] for name in "ABC"), *objects["Armature"].pose.bones]
    return np.array([world_matrices(each, np.arange(2.0, 10)) for each in holders])


def test_an_unedited_fbx_is_the_same_bytes(command, fbx):
    assert through(command, "normalize", fbx, "out.fbx")[0].read_bytes() == fbx.read_bytes()


@pytest.mark.parametrize("tool", ["rotate", "mirror"])
def test_an_fbx_keeps_its_take_names_unit_and_belongings(command, fbx, tool):
    options = TURN if tool == "rotate" else ("--object", "Plane")
    output, report = through(command, tool, fbx, "out.fbx", *options)
    facts = fbx_facts(fbx)
    assert (facts["takes"], facts["pictures"]) == (["mixamo.com"], True)
    assert facts["nodes"] == ["A", "B", "C", "Hips", "Plane", "Spine"]
    assert fbx_facts(output) == facts
    turn = matrices([(0, 0, 0)], about_z([90 * (tool == "rotate")]))
    assert fbx_motion(output) == pytest.approx(turn @ fbx_motion(fbx), abs=1e-4)
    assert report["file"]["lost"] == []


def test_a_take_is_one_after_a_blend_too(command, fbx):
    output, _ = through(
        command, "normalize", through(command, "normalize", fbx, "x.blend")[0], "x.fbx"
    )
    assert fbx_facts(output)["takes"] == ["mixamo.com"]


def test_an_fbx_with_a_light_and_a_zoom(command, tmp_path):
    bpy.ops.object.light_add()
    key(bpy.context.object, {1: (0, 0, 0), 9: (0, 0, 1)})
    bpy.ops.object.camera_add()
    for frame, lens in ((1, 20), (9, 60)):
        bpy.context.object.data.lens = lens
        bpy.context.object.data.keyframe_insert("lens", frame=frame)
    first, _ = through(command, "normalize", save(tmp_path / "in.blend"), "first.fbx")
    assert fbx_facts(first)["takes"] == ["Scene"]
    second, report = through(command, "rotate", first, "second.fbx", "--object", "Point")
    assert report["file"]["lost"] == []
    bpy.ops.wm.open_mainfile(filepath=str(through(command, "normalize", second, "x.blend")[0]))
    played = in_scene(bpy.data.objects["Point"], [1, 9])
    assert degrees_apart(played, about_z([90, 90 + np.degrees(1)])) < 1e-3
    assert bpy.data.objects["Camera"].data.lens == pytest.approx(60)


@pytest.fixture
def walk(tmp_path):
    (path := tmp_path / "Hips.bvh").write_text(WALK)
    return path


@pytest.mark.parametrize("target", [(), ("--bone", "Hips")])
def test_a_bvh_turns_about_the_vertical_and_keeps_its_channels(command, walk, target):
    output, _ = through(command, "rotate", walk, "out.bvh", *TURN, *target)
    assert output.read_text().startswith(WALK[: WALK.index("1 2 3")])
    for name, worlds in play_bvh(walk)[0].items():
        assert play_bvh(output)[0][name] == pytest.approx(QUARTER @ worlds, abs=0.02)


def test_a_bvh_comes_back_from_a_blend_with_y_up(command, walk):
    blend, _ = through(command, "normalize", walk, "walk.blend")
    new, step = play_bvh(through(command, "normalize", blend, "back.bvh")[0])
    assert step == pytest.approx(0.0333667)
    for name, worlds in play_bvh(walk)[0].items():
        assert new[name] == pytest.approx(worlds, abs=1e-4)


def test_a_cut_and_a_scale_of_zero_are_no_error(command, tmp_path):
    parent, child = empty("Parent"), keyed({0: q_z(0), 4: q_z(90), 8: q_z(120)})
    set_keys(child, [0], interpolation="CONSTANT")
    child.parent = key(parent, {0: (0, 0, 0), 2: (1, 1, 1)}, "scale")
    key(child, {0: (1, 1, 1), 6: (1, 1, 1), 8: (0, 0, 0)}, "scale")
    output, report = through(command, "normalize", save(tmp_path / "in.blend"), "out.glb")
    glb = Glb(output)
    found = glb.channel("ThingAction", glb.number("Thing"), "rotation", np.array([3.9, 4]) / 24)
    assert degrees_apart(Rotation.from_quat(found), about_y([0, 90])) < 0.01
    assert report["tolerance_met"]


def test_unkeyed_joints_of_a_real_file_stay(command, real_file, tmp_path):
    source, output = real_file("RobotExpressive.glb"), tmp_path / "out.glb"
    run_json(command, "rotate", source, "-o", output, *TURN)
    old, new, times = Glb(source), Glb(output), np.linspace(0, 1, 5)
    for clip in old.clips:
        for name in ("Middle2.R_end", "Head_end", "Foot.L_end"):
            wanted = QUARTER @ old.world(clip, name, times)
            assert new.world(clip, name, times) == pytest.approx(wanted, abs=1e-3)


def test_wide_linear_keys_still_slerp_in_another_format(command, tmp_path):
    glb = Glb(character(tmp_path / "in.glb"))
    glb.animate("Wide", 1, "rotation", [0, 0.5], about_y([0, 170]).as_quat())
    other, _ = through(command, "normalize", glb.save(tmp_path / "in.glb"), "other.fbx")
    assert_plays_alike(glb, Glb(through(command, "normalize", other, "back.glb")[0]))


def test_a_shared_sampler_is_changed_for_one_node_alone(command, tmp_path):
    glb = Glb(character(tmp_path / "in.glb"))
    glb.clips["Idle"]["channels"].append({"sampler": 0, "target": {"node": 2, "path": "rotation"}})
    source = glb.save(tmp_path / "in.glb")
    output, _ = through(command, "rotate", source, "out.glb", "--bone", "Hips", *TURN)
    assert_plays_alike(glb, Glb(output), QUARTER, 1e-4)


@pytest.mark.parametrize("name", ["in.glb", "in.fbx", "Hips.bvh"])
def test_a_damaged_file_is_read_or_refused(api, fbx, walk, name):
    character(fbx.with_name("in.glb"))
    path, rng, refused = fbx.with_name(name), np.random.default_rng(0), 0
    whole = np.frombuffer(path.read_bytes(), np.uint8)
    for _ in range(60):
        damaged = whole[: rng.choice([len(whole), rng.integers(len(whole))])].copy()
        damaged[rng.integers(len(damaged), size=2)] = rng.integers(256, size=2)
        path.write_bytes(damaged.tobytes())
        try:
            api.quat_rig.formats.scenes.read_document(path)
        except api.QuatRigError:
            refused += 1
    assert refused > 20
