"""For tests of the command line."""

import json
import os
import subprocess
import sys
from pathlib import Path

import bpy
import extension
import pytest

IS_PROGRAM = Path(bpy.app.binary_path).stem.lower() == "blender"
needs_module = pytest.mark.skipif(IS_PROGRAM, reason="it needs bpy as a Python module")


def save(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True)
    path.with_suffix(".blend1").unlink(missing_ok=True)
    return path


def run_json(command, *arguments):
    status, printed, errors = command(*arguments, "--json")
    assert (status, errors) == (0, "")
    return json.loads(printed)


def in_another_blender(code, *arguments, **variables):
    """Run `code` in a Blender of its own, which has no extension, with these `arguments`."""
    script = f"import sys, os; arguments = sys.argv[sys.argv.index('--') + 1 :]\n{code}"
    blender = [sys.executable, "-c"]
    if IS_PROGRAM:
        blender = [
            bpy.app.binary_path,
            "-b",
            "--factory-startup",
            "--python-use-system-env",
            "--python-expr",
        ]
    environment = os.environ | {"PYTHONPATH": str(extension.ROOT)} | variables
    command = [*blender, script, "--", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=environment, timeout=300)
