"""Results play without the extension and in other formats, and no run spoils a file."""

import sys

import bpy
import numpy as np
import pytest

from support.commands import in_another_blender, save
from support.judge import TOLERANCE, degrees_apart, in_scene, subframes, world_matrices
from support.scenes import empty, euler, key, keyed, q_z
from support.trials import puppet

needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="it takes signals and limits")
PLAY = """
import bpy, numpy as np
bpy.ops.wm.open_mainfile(filepath=arguments[0])
assert not hasattr(bpy.types.Scene, "quat_rig")
rows = []
for frame in np.arange(1, 24, 0.25).tolist():
    bpy.context.scene.frame_set(int(frame), subframe=frame % 1)
    rig = bpy.data.objects["Puppet"]
    rows.append([np.array(rig.matrix_world) @ np.array(rig.pose.bones[2].matrix)])
    rows[-1] += [np.array(bpy.data.objects[name].matrix_world) for name in ("Prop", "Spinner")]
np.save(arguments[1], rows)
os._exit(0)
"""
# The whole scene as one clip, on every frame.
EXPORTS = {
    "gltf": {"export_animation_mode": "SCENE", "export_anim_scene_split_object": False},
    "fbx": {
        "bake_anim_use_all_actions": False,
        "bake_anim_use_nla_strips": False,
        "bake_anim_simplify_factor": 0,
    },
}
RUN = """
from quat_rig import cli
status = cli.main(arguments)
sys.stderr.flush()
os._exit(status)
"""


@pytest.fixture
def worked_on(api):
    """A bone and two objects that have been through several tools."""
    rig, prop = puppet()
    api.reduce([rig, prop], tolerance=np.radians(3))
    api.auto_update(rig, method="SMOOTH")
    api.convert_mode(prop, mode="ZXY")
    api.mirror_action(rig)
    spinner = empty("Spinner", "AXIS_ANGLE")
    api.spin(
        spinner,
        axis=(1, 2, 3),
        angle=np.radians(800),
        timing="EASE",
        pivot="CUSTOM",
        pivot_point=(2, 0, 0),
    )
    return rig.pose.bones[2], prop, spinner


def test_it_plays_the_same_without_the_extension(worked_on, tmp_path):
    expected = [world_matrices(each, subframes(1, 23.75, 92)) for each in worked_on]
    done = in_another_blender(
        PLAY,
        save(tmp_path / "shot.blend"),
        tmp_path / "played.npy",
        BLENDER_USER_RESOURCES=str(tmp_path),
    )
    assert done.returncode == 0, done.stderr
    assert np.array_equal(np.load(tmp_path / "played.npy"), np.swapaxes(expected, 0, 1))


@pytest.mark.parametrize("suffix", EXPORTS)
def test_export_and_import_keep_every_frame(api, worked_on, tmp_path, suffix):
    wide = keyed(
        {1: euler(0, 0, 0), 12: euler(120, 80, -60), 24: euler(-50, 10, 400)}, "XYZ", "Wide"
    )
    api.interpolate(wide, method="SMOOTH")
    names, frames = [each.name for each in (*worked_on, wide)], np.arange(1.0, 25)
    before = [in_scene(each, frames) for each in (*worked_on, wide)]
    path = tmp_path / f"shot.{suffix.replace('gltf', 'glb')}"
    getattr(bpy.ops.export_scene, suffix)(filepath=str(path), **EXPORTS[suffix])
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    getattr(bpy.ops.import_scene, suffix)(filepath=str(path))
    found = {h.name: h for o in bpy.data.objects for h in (o, *(o.pose.bones if o.pose else ()))}
    for name, old in zip(names, before, strict=True):
        data = found[name].id_data.animation_data
        new = in_scene(found[name], frames + data.action.frame_range[0] - 1)
        # An importer may give a bone other axes, so compare the turns since the first frame.
        assert degrees_apart(new * new[0].inv(), old * old[0].inv()) <= TOLERANCE, name


@pytest.fixture
def folder(ops, tmp_path):
    """An input, and an earlier output of each kind."""
    key(puppet()[0].pose.bones[0], {30: q_z(10)})
    save(tmp_path / "in.blend")
    for suffix in ("blend", "glb", "gltf", "bin", "fbx", "bvh", "csv", "svg"):
        (tmp_path / f"out.{suffix}").write_text("an earlier result")
    return tmp_path


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir() if each.name[0] != "."}


@needs_posix
@pytest.mark.parametrize(
    "arguments",
    [
        "interpolate in.blend --in-place",
        *(f"interpolate in.blend -o out.{each}" for each in ("blend", "gltf", "fbx", "bvh")),
        "export-track in.blend --object Prop -o out.csv",
        "analyze in.blend --plot out.svg",
    ],
)
def test_a_full_disk(folder, monkeypatch, arguments):
    monkeypatch.chdir(folder)
    before = contents(folder)
    limit = "import bpy, resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500))"
    ignore = "import signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN)"
    done = in_another_blender(f"{ignore}\n{limit}\n{RUN}", *arguments.split())
    assert (done.returncode, "Cannot write" in done.stderr) == (1, True), done.stderr
    assert contents(folder) == before
    assert not list(folder.glob(".*"))


@needs_posix
@pytest.mark.parametrize("output", ["--in-place", "-o out.blend", "-o out.gltf"])
def test_a_run_that_is_killed_as_it_writes(folder, monkeypatch, output):
    monkeypatch.chdir(folder)
    before = contents(folder)
    dying = "import signal; os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)"
    done = in_another_blender(f"{dying}\n{RUN}", "interpolate", "in.blend", *output.split())
    assert done.returncode == -9
    assert contents(folder) == before
