"""Import Track and Export Track."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from support.cameras import add_camera
from support.commands import run_json, save
from support.judge import (
    TOLERANCE,
    channels,
    degrees_apart,
    key_frames,
    played,
    subframes,
    world_matrix,
)
from support.mocap import wandering
from support.scenes import empty, key, keyed, q_z, random_poses, rig, select_bones


def write(path, seconds, rotations, points=None):
    signs = np.random.default_rng(0).choice([-1, 1], (len(seconds), 1))
    points = np.zeros((len(seconds), 3)) if points is None else points
    np.savetxt(
        path,
        np.column_stack([seconds, points, rotations.as_quat() * signs]),
        header="time tx ty tz qx qy qz qw",
    )
    return str(path)


@pytest.mark.parametrize("rate", [5, 200, 3000])
@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ", "AXIS_ANGLE"])
def test_a_log_with_flips_and_a_gap(ops, tmp_path, mode, rate):
    seconds = np.concatenate([np.arange(0, 2, 1 / rate), np.arange(4, 6, 1 / rate)])
    frames, thing = 1 + 24 * seconds, empty(mode=mode)
    true, points = wandering(frames, noise=0.01), np.outer(np.sin(seconds), (1, 2, 3))
    assert ops.import_track(filepath=write(tmp_path / "log.txt", seconds, true, points)) == {
        "FINISHED"
    }
    assert degrees_apart(played(thing, frames), true) <= TOLERANCE
    assert np.linalg.norm(channels(thing, frames, name="location") - points, axis=1).max() <= 0.001
    gap = subframes(49, 97)
    assert degrees_apart(played(thing, gap), Slerp(frames, true)(gap)) <= 2 * TOLERANCE
    assert len(key_frames(thing)) < 45


@pytest.mark.parametrize(
    ("axes", "own_axis", "in_world", "position"),
    [
        ("BLENDER", (1, 0, 0), (1, 0, 0), (1, 2, 3)),
        ("Y_UP", (0, 0, 1), (0, 0, 1), (1, -3, 2)),
        ("NED", (1, 0, 1), (0, 1, 1), (2, 1, -3)),
        ("CV_CAMERA", (0, 1, -2), (0, -1, 2), (1, 2, 3)),
        ("CV_WORLD", (0, 1, -2), (0, 2, 1), (1, 3, -2)),
        ("GL_CAMERA", (0, 1, -2), (0, 2, 1), (1, -3, 2)),
    ],
)
def test_axes(api, tmp_path, axes, own_axis, in_world, position):
    thing = empty()
    api.import_track(
        thing, write(tmp_path / "a.txt", [0, 0.5], Rotation.identity(2), [(1, 2, 3)] * 2), axes=axes
    )
    matrix = world_matrix(thing)
    assert [*(matrix[:3, :3] @ own_axis), *matrix[:3, 3]] == pytest.approx(
        [*in_world, *position], abs=1e-6
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.txt", {}),
        ("a.csv", {"order": "WXYZ", "time_unit": "NANOSECONDS", "axes": "NED", "rate": 96}),
        ("a.csv", {"time_unit": "FRAMES", "axes": "CV_WORLD"}),
    ],
)
def test_export_then_import_returns_the_motion(ops, tmp_path, name, options):
    armature, frames = rig("From", "To"), np.arange(1.0, 61)
    source, copy = armature.pose.bones
    source.rotation_mode, bpy.context.scene.frame_end = "ZXY", 60
    key(
        key(source, random_poses(np.random.default_rng(0), "ZXY", [1, 25, 60])),
        {1: (0, 0, 0), 60: (1, 2, 3)},
        "location",
    )
    select_bones(armature)
    armature.data.bones.active = source.bone
    ops.export_track(filepath=str(tmp_path / name), **options)
    armature.data.bones.active = copy.bone
    ops.import_track(filepath=str(tmp_path / name), axes=options.get("axes", "BLENDER"))
    assert degrees_apart(played(copy, frames), played(source, frames)) <= TOLERANCE
    assert channels(copy, frames, name="location") == pytest.approx(
        channels(source, frames, name="location"), abs=0.001
    )


def test_keys_outside_the_log_stay(api, tmp_path):
    thing = keyed({-20: q_z(50), -10: q_z(70), 5: q_z(0), 90: q_z(10)})
    path = write(tmp_path / "a.txt", [0, 0.5], wandering([0, 12]))
    assert "4 keys on rotation_quaternion replaced" in api.import_track(thing, path).warnings[0]
    assert [f for f in key_frames(thing) if not 1 <= f <= 13] == [-20, -10, 90]


def test_the_tum_ground_truth(api, real_file):
    path, camera = real_file("fr2_desk_groundtruth.txt"), add_camera((0, 0, 0))
    report = api.import_track(camera, path, axes="CV_CAMERA")
    assert "XYZW" in report.summary
    assert "left out 1 row with a time that does not increase, on line" in report.warnings[0]
    rows = np.loadtxt(path)
    rows = rows[np.diff(rows[:, 0], prepend=0) > 0]
    expected = Rotation.from_quat(rows[:, 4:]) * Rotation.from_rotvec([np.pi, 0, 0])
    errors = np.degrees(
        (played(camera, 1 + 24 * (rows[:, 0] - rows[0, 0])).inv() * expected).magnitude()
    )
    assert errors.max() <= TOLERANCE
    # Two rows there are 0.002 frames and 0.3° apart, which a curve could swing away from.
    near = np.arange(2002.24, 2002.4, 0.01)
    path_of_rows = Slerp(1 + 24 * (rows[:, 0] - rows[0, 0]), expected)
    assert degrees_apart(played(camera, near), path_of_rows(near)) <= TOLERANCE
    assert report.tolerance_met


def test_refusals_leave_nothing_behind(api, tmp_path):
    thing, huge = empty(), tmp_path / "huge.txt"
    with huge.open("wb") as stream:
        stream.truncate(200_000_000)
    slow = write(tmp_path / "slow.txt", [0, 1e6], wandering([0, 1]))
    for path, options, message in (
        (huge, {}, "the limit is"),
        (tmp_path / "absent.txt", {}, "no such file"),
        ("", {}, "filepath is empty"),
        (slow, {"time_unit": "SECONDS"}, "check Time Unit"),
    ):
        with pytest.raises(api.QuatRigError, match=message):
            api.import_track(thing, path, **options)
    with pytest.raises(api.QuatRigError, match="Cannot write"):
        api.export_track(thing, tmp_path / "nowhere" / "a.txt")
    assert thing.animation_data is None


def test_many_files_on_the_command_line(command, tmp_path):
    add_camera((0, 0, 0))
    seconds = np.arange(48) / 24
    log, shot = (
        write(tmp_path / "log.txt", seconds, wandering(24 * seconds, noise=1)),
        save(tmp_path / "a.blend"),
    )
    assert run_json(command, "import-track", shot, "--in-place", "--track", log)["tolerance_met"]
    second, junk = save(tmp_path / "b.blend"), tmp_path / "junk.blend"
    junk.write_text("junk")
    (folder := tmp_path / "out").mkdir()
    status, printed, errors = command("smooth", shot, junk, second, "-o", folder)
    assert (status, printed.count("Smooth: 1 edited")) == (1, 2)
    assert errors.endswith(f"1 of 3 files failed: {junk}\n")
    reports = run_json(command, "reduce", *sorted(folder.iterdir()), "--in-place", "--tolerance", 1)
    assert [each["keys_after"] < each["keys_before"] / 3 for each in reports] == [True, True]
    run_json(command, "export-track", shot, "-o", folder, "--frame-end", 48)
    assert np.loadtxt(folder / "a.csv", delimiter=",", skiprows=1)[:, 0] == pytest.approx(seconds)
    assert command("reduce", shot, second, "-o", tmp_path / "one.blend")[0] == 2


def test_long_work_shows_progress(api, command, tmp_path, monkeypatch):
    keyed({0: q_z(0), 20: q_z(90)})
    monkeypatch.setattr(api.quat_rig.base.progress, "_QUIET_SECONDS", 0)
    assert bpy.ops.quat_rig.interpolate() == {"FINISHED"}
    assert (
        "a.blend: reading, 0%"
        in command("interpolate", save(tmp_path / "a.blend"), "--in-place", "--verbose")[2]
    )
