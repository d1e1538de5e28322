"""Takes a release out of git, and runs a script on it in a Blender of its own."""

import os
import shutil
import subprocess
import sys
from zipfile import ZipFile

import bpy
import extension
import pytest

RELEASES = {
    "0.1.0": "623d5ab",  # stored format 1
    "0.2.0": "44cf47e",  # stored format 2
}


def check_out(version, folder):
    """Write the release's source in `folder`, or skip."""
    if not shutil.which("git"):
        pytest.skip("git is not installed, so no release can be built")
    git, commit = ("git", "-C", extension.ROOT), RELEASES[version]
    found = subprocess.run([*git, "cat-file", "-e", commit], capture_output=True, text=True)
    if found.returncode:
        pytest.skip(f"git cannot find {version} ({commit}) here: {found.stderr.strip()}")
    archive = folder.with_suffix(".zip")
    subprocess.run([*git, "archive", "--output", archive, commit], check=True)
    with ZipFile(archive) as files:
        files.extractall(folder)


def run_in_release(version, script, folder):
    """Run `script` in `folder`, where the release's source is in `source`.

    The script imports `support` from that source, so later trials and scenes do not reach it.
    """
    check_out(version, folder / "source")
    (profile := folder / "profile").mkdir()
    paths = (script.parent, folder / "source" / "tests", extension.ROOT / "scripts")
    variables = {
        "BLENDER_USER_RESOURCES": str(profile),
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
    }
    command = [sys.executable]
    if bpy.app.binary_path:  # the real program, and not the module
        options = ("--factory-startup", "--python-use-system-env", "--python-exit-code", "1")
        command = [bpy.app.binary_path, "-b", *options, "--python"]
    ran = subprocess.run(
        [*command, script], cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
