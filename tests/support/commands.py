"""For tests of the command line."""

import json

import bpy


def save(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True)
    path.with_suffix(".blend1").unlink(missing_ok=True)
    return path


def run_json(command, *arguments):
    status, printed, errors = command(*arguments, "--json")
    assert (status, errors) == (0, "")
    return json.loads(printed)
