"""The command line, on files that the tests make."""

import json
import os
import subprocess
import sys
from pathlib import Path

import bpy
import extension
import numpy as np
import pytest

from support.commands import needs_module, run_json, save
from support.judge import TOLERANCE, about_z, degrees_apart, in_scene, key_frames
from support.scenes import key, keyed, q_z, rig

T = np.linspace(0, 1, 21)


@pytest.fixture
def source(ops, tmp_path):
    keyed({0: q_z(0), 20: q_z(170)}, interpolation="LINEAR")
    return save(tmp_path / "in.blend")


@pytest.fixture
def rig_source(ops, tmp_path):
    for bone in rig("Hip", "Knee").pose.bones:
        key(bone, {0: q_z(0), 20: q_z(170)})
    return save(tmp_path / "rig.blend")


def error_from_slerp(holder, frames):
    turn = in_scene(holder, frames)
    angles = np.degrees((turn[0].inv() * turn).magnitude())
    return np.abs(angles - 170 * T).max()


def program(*arguments, stdout=subprocess.PIPE, **settings):
    environment = os.environ | {"PYTHONPATH": str(extension.ROOT)} | settings
    command = [sys.executable, "-m", "quat_rig", *map(str, arguments)]
    return subprocess.run(
        command, stdout=stdout, stderr=subprocess.PIPE, text=True, env=environment
    )


def test_blend_to_blend(command, source):
    original, output = source.read_bytes(), source.with_name("out.blend")
    status, printed, errors = command("interpolate", source, "-o", output)
    assert (status, errors) == (0, "")
    assert printed.startswith("Interpolate: 1 edited, keys 8 before and 8 after")
    assert "worst error" in printed
    assert source.read_bytes() == original
    assert sorted(source.parent.iterdir()) == [source, output]
    bpy.ops.wm.open_mainfile(filepath=str(output))
    assert degrees_apart(in_scene(bpy.data.objects[0], 20 * T), about_z(170 * T)) <= TOLERANCE


def test_options_reach_the_tool(command, source):
    options = ("--keys", "every-frame", "--tolerance", "2", "--path", "LONGEST", "--in-place")
    report = run_json(command, "interpolate", source, *options)
    assert report["tolerance_degrees"] == pytest.approx(2)
    assert (report["keys_after"], report["direction_changes"]) == (84, 1)
    assert run_json(command, "clear-generated", source, "--in-place")["keys_after"] == 8
    bpy.ops.wm.open_mainfile(filepath=str(source))
    assert key_frames(bpy.data.objects[0]) == [0, 20]


def test_targets_by_name(command, rig_source):
    report = run_json(command, "interpolate", rig_source, "--in-place", "--bone", "Knee")
    assert report["edited"] == ["Rig/Knee (RigAction)"]


@pytest.mark.parametrize("suffix", [".glb", ".gltf", ".fbx", ".bvh"])
def test_each_format_is_written_and_read(command, rig_source, suffix):
    exported, back = rig_source.with_suffix(suffix), rig_source.with_name("back.blend")
    run_json(command, "interpolate", rig_source, "-o", exported)
    run_json(command, "interpolate", exported, "-o", back)
    bpy.ops.wm.open_mainfile(filepath=str(back))
    armature = next(each for each in bpy.data.objects if each.pose)
    start, end = armature.animation_data.action.frame_range
    assert end - start == pytest.approx(20, abs=1e-3)
    assert error_from_slerp(armature.pose.bones["Hip"], start + 20 * T) <= TOLERANCE


def test_a_bvh_that_stays_bvh_keeps_its_skeleton_and_rate(command, rig_source):
    first, second = rig_source.with_suffix(".bvh"), rig_source.with_name("second.bvh")
    run_json(command, "interpolate", rig_source, "-o", first)
    run_json(command, "interpolate", first, "-o", second)
    for old, new in zip(first.read_text().split(), second.read_text().split(), strict=True):
        assert old == new or float(new) == pytest.approx(float(old), abs=1e-3)


def test_relative_paths_still_lead_to_their_files(command, source):
    image = bpy.data.images.new("Skin", 1, 1)
    image.source, image.filepath, image.use_fake_user = "FILE", "//skin.png", True
    bpy.ops.wm.save_as_mainfile(filepath=str(source), relative_remap=False)
    (folder := source.parent / "out").mkdir()
    run_json(command, "interpolate", source, "-o", folder / "out.blend")
    bpy.ops.wm.open_mainfile(filepath=str(folder / "out.blend"))
    assert bpy.data.images["Skin"].filepath.replace("\\", "/") == "//../skin.png"


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("in.blend", 2, "-o/--output --in-place is required"),
        ("in.blend -o out.blend --method cubic", 2, "invalid choice"),
        ("in.blend -o out.blend --tolerance wide", 2, "invalid angle"),
        ("in.blend -o out.blend --tolerance 0", 1, "tolerance must be from 0.001°"),
        ("in.blend -o ./in.blend", 1, "use --in-place"),
        ("in.blend -o out.usd", 1, "must end in one of .blend"),
        ("in.blend -o nowhere/out.blend", 1, "no folder nowhere"),
        ("in.blend -o out.bvh", 1, "BVH holds one armature"),
        (
            "in.blend -o out.blend --object Nobody",
            1,
            "no object named 'Nobody'; the file has Thing",
        ),
        ("in.blend -o out.blend --scope preview", 1, "no preview range"),
        ("absent.blend -o out.blend", 1, "no file absent.blend"),
        *(
            (f"junk.{kind} -o out.blend", 1, "Cannot read")
            for kind in ("blend", "glb", "fbx", "bvh")
        ),
    ],
)
def test_a_failure_is_one_line_and_writes_nothing(
    command, source, monkeypatch, arguments, status, message
):
    monkeypatch.chdir(source.parent)
    for name in ("out.blend", "junk.blend", "junk.glb", "junk.fbx", "junk.bvh"):
        source.with_name(name).write_text("not what its name says")
    before = {path: path.read_bytes() for path in source.parent.iterdir()}
    found, printed, errors = command("interpolate", *arguments.split())
    assert (found, printed, errors.count("\n")) == (status, "", 1)
    assert message in errors
    assert {path: path.read_bytes() for path in source.parent.iterdir()} == before


def test_the_buffer_of_a_gltf_input_is_not_overwritten(command, source):
    first = source.with_name("first.gltf")
    run_json(command, "interpolate", source, "-o", first)
    renamed, buffer = first.rename(first.with_name("renamed.gltf")), first.with_suffix(".bin")
    before = buffer.read_bytes()
    assert "belongs to the input" in command("interpolate", renamed, "-o", first)[2]
    assert buffer.read_bytes() == before


def test_scripts_in_the_file_do_not_run(command, source):
    marker = source.with_name("ran")
    script = bpy.data.texts.new("startup.py")
    script.write(f"open({str(marker)!r}, 'w').close()")
    script.use_module = True
    save(source)
    preferences = bpy.context.preferences.filepaths
    preferences.use_scripts_auto_execute = True
    try:
        run_json(command, "interpolate", source, "--in-place")
        assert not marker.exists()
        bpy.ops.wm.open_mainfile(filepath=str(source), use_scripts=True)
        assert marker.exists()
    finally:
        preferences.use_scripts_auto_execute = False


@needs_module
def test_as_a_program_it_prints_the_report_alone(source):
    done = program("interpolate", source, "-o", source.with_suffix(".glb"), "--json")
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["tolerance_met"]
    done = program("interpolate", source, "--in-place", PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stdout.count("\n")) == (0, 1)
    assert program("interpolate", source.with_name("absent.blend"), "--in-place").returncode == 1


@needs_module
def test_a_reader_that_leaves_early_does_not_stop_the_files(source, rig_source, tmp_path):
    (folder := tmp_path / "out").mkdir()
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        done = program("interpolate", source, rig_source, "-o", folder, stdout=pipe)
        assert (done.returncode, done.stderr) == (0, "")
        assert not program("--help", stdout=pipe).stderr
    assert sorted(each.name for each in folder.iterdir()) == ["in.blend", "rig.blend"]


@needs_module
@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
def test_a_report_that_meets_a_full_disk_is_a_failure(source):
    with Path("/dev/full").open("w") as full:
        done = program("analyze", source, "--json", stdout=full)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "The report could not be written" in done.stderr


def test_without_blender_it_says_how_to_get_it(source, tmp_path):
    (tmp_path / "bpy.py").write_text("raise ImportError('not installed')")
    hidden = {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(extension.ROOT)])}
    assert "--tolerance" in program("interpolate", "--help", **hidden).stdout
    assert (
        'pip install ".[blender]"' in program("interpolate", source, "--in-place", **hidden).stderr
    )


@pytest.mark.parametrize(
    ("arguments", "turns"),
    [
        ("rotate --angle -30 --axis 0 0 -2", (30, 200)),
        ("rotate --apply-to pose --insert-keys --pivot custom --pivot-point 1 0 0", (90, 170)),
        ("apply-stack --step world 0 0 1 10 --step local 0 0 -1 4 --repeat 5", (30, 200)),
        ("spin --angle 500 --frame-start 0 --frame-end 20", (0, 500)),
        ("blend --towards Rig/Hip --factor 1 --object Thing --insert-keys", (0, 170)),
        ("convert-mode --mode best-euler", (0, 170)),
        ("fix_flips", (0, 170)),
        ("normalize", (0, 170)),
        ("mirror --plane custom --plane-normal 1 1 0 --no-geometry", (90, -80)),
    ],
)
def test_the_other_commands(command, source, arguments, turns):
    name, *options = arguments.split()
    if name == "blend":
        bone = rig("Hip").pose.bones[0]
        bone.rotation_quaternion = bone.bone.matrix_local.to_quaternion().inverted()
        key(bpy.data.objects["Thing"], {0: q_z(77)})
    bpy.context.scene.frame_set(0)
    assert run_json(command, name, save(source), "--in-place", *options)["tool"] == name.replace(
        "-", "_"
    )
    bpy.ops.wm.open_mainfile(filepath=str(source))
    assert degrees_apart(in_scene(bpy.data.objects["Thing"], [0, 20]), about_z(turns)) < 1e-3


@needs_module
def test_the_files_own_stack_works_without_the_extension(ops, source):
    ops.stack_add()
    bpy.context.scene.quat_rig.stack.steps[0].invert = True
    assert program("apply-stack", save(source), "--in-place").returncode == 0
    bpy.ops.wm.open_mainfile(filepath=str(source))
    assert degrees_apart(in_scene(bpy.data.objects[0], [0, 20]), about_z([-90, 80])) < 1e-3
    assert bpy.context.scene.quat_rig.stack.steps[0].invert
