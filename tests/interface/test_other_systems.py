"""What the command line must do itself on Windows and macOS, as far as that can be simulated."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import extension
import pytest

from support.commands import needs_module, run_json, save
from support.scenes import keyed, q_z


@pytest.fixture
def folder(ops, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keyed({0: q_z(0), 20: q_z(170)})
    for name in ("takes", "more", "out"):
        Path(name).mkdir()
    for name in ("takes/a.blend", "takes/[a].blend", "more/A.blend"):
        save(tmp_path / name)
    return tmp_path


def test_patterns_are_expanded_but_a_files_own_name_is_not(command, folder):
    reports = run_json(command, "normalize", "takes/*.blend", "-o", "out")
    assert sorted(Path(each["output"]).name for each in reports) == ["[a].blend", "a.blend"]
    report = run_json(command, "normalize", "takes/[a].blend", "-o", "out")
    assert Path(report["input"]).name == "[a].blend"
    assert "no file" in command("normalize", "takes/*.fbx", "-o", "out")[2]


def test_names_that_differ_by_case_are_refused(command, folder, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    status, _, errors = command("normalize", "takes/a.blend", "more/A.blend", "-o", "out")
    assert (status, "only by case" in errors, list(Path("out").iterdir())) == (2, True, [])


@pytest.mark.parametrize(("platform", "is_closed"), [("win32", True), ("linux", False)])
def test_a_closed_pipe_on_windows_stops_nothing(api, tmp_path, monkeypatch, platform, is_closed):
    def write(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    with (tmp_path / "pipe").open("w") as pipe, monkeypatch.context() as patch:
        patch.setattr(pipe, "write", write, raising=False)
        patch.setattr(sys, "stdout", pipe)
        patch.setattr(sys, "platform", platform)
        try:
            api.quat_rig.cli._print("report", pipe)
        except api.QuatRigError:
            assert not is_closed
        else:
            assert is_closed


@pytest.mark.parametrize("line", ["normalize -o x.glb", "export-track --object Thing -o x.csv"])
def test_a_draft_is_not_made_in_a_private_folder(command, folder, monkeypatch, line):
    """Windows gives a folder of mode 0o700 to its owner alone, with all that is made in it."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(
        os, "mkdir", lambda path, mode=0o777: (modes.append(mode), mkdir(path, mode))
    )
    run_json(command, *line.split(), "takes/a.blend")
    assert set(modes) == {0o777}


@needs_module
def test_blenders_temporary_folder_is_removed(folder):
    (temporary := folder / "temporary").mkdir()
    variables = {
        "PYTHONPATH": str(extension.ROOT),
        "TMPDIR": str(temporary),
        "TEMP": str(temporary),
    }
    line = [sys.executable, "-m", "quat_rig", "normalize", "takes/a.blend", "-o", "out"]
    subprocess.run(line, env=os.environ | variables, check=True, capture_output=True)
    assert list(temporary.iterdir()) == []
