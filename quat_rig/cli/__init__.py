"""The same tools over files: `quat-rig …`, or `blender -b --command quat_rig …`."""

from __future__ import annotations

import json
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import Any, NoReturn

from ..core import QuatRigError
from ..scene.targets import require_blender, resolve_scene, resolve_targets
from ..tools.report import Report, listed
from . import files
from .arguments import parse
from .options import UsageError
from .quiet import blender_output

_FAILED, _BAD_USAGE, _INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None, program: str = "quat-rig") -> int:
    """Run one command and return its exit status. It replaces the open Blender file."""
    try:
        arguments, options = parse(sys.argv[1:] if argv is None else argv, program)
        with blender_output(shown=arguments.verbose):
            report = _run(arguments, options)
    except SystemExit:  # from --help
        return 0
    except UsageError as error:
        return _fail(f"{error} (see {program} --help)", _BAD_USAGE)
    except (QuatRigError, OSError) as error:
        return _fail(str(error), _FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
    _print(json.dumps(report.as_dict(), indent=2) if arguments.json else str(report), sys.stdout)
    return 0


def run_as_program() -> NoReturn:
    """The entry point of `quat-rig`."""
    status = main()
    sys.stdout.flush()
    # Some versions of the bpy module crash or hang as Python shuts down, which loses the status.
    os._exit(status)


def run_in_blender(argv: list[str]) -> int:
    """The entry point of `blender --command quat_rig`."""
    return main(argv, "blender -b --command quat_rig")


def _run(arguments: Namespace, options: dict[str, Any]) -> Report:
    source, output = arguments.input, arguments.output or arguments.input
    files.check_paths(source, output, arguments.in_place)
    require_blender()
    files.load(source, output)
    targets = _targets(arguments.object, arguments.bone)
    if "takes_camera" in arguments and not arguments.object:
        targets = [_scene_camera()]
    if "towards" in options:
        options["towards"] = _named(options["towards"])
    report: Report = arguments.tool(targets, **options)
    files.save(output, source, targets)
    return report


def _targets(object_names: list[str], bone_names: list[str]) -> list[Any]:
    import bpy

    everything: Any = bpy.data.objects
    _check_names("object", object_names, everything.keys())
    objects = [everything[name] for name in object_names] or list(everything)
    if not objects:
        raise QuatRigError("The file holds no objects")
    if not bone_names:
        return objects
    bones = [bone for each in objects if each.pose for bone in each.pose.bones]
    _check_names("bone", bone_names, [bone.name for bone in bones])
    return [bone for bone in bones if bone.name in bone_names]


def _scene_camera() -> Any:
    if (camera := resolve_scene(None).camera) is None:
        raise QuatRigError("The scene has no camera: name one with --object")
    return camera


def _named(name: str) -> Any:
    """The object or the bone that reports call `name`."""
    targets = {target.name: target.holder for target in resolve_targets(_targets([], []))}
    _check_names("object or bone", [name], list(targets))
    return targets[name]


def _check_names(kind: str, wanted: list[str], present: list[str]) -> None:
    for name in wanted:
        if name not in present:
            known = listed(present, most=8) or "none"
            raise QuatRigError(f"There is no {kind} named {name!r}; the file has {known}")


def _fail(message: str, status: int) -> int:
    _print(f"quat-rig: error: {' '.join(message.split())}", sys.stderr)
    return status


def _print(text: str, stream: Any) -> None:
    """Print whatever the stream's encoding: the work is done, so a degree sign must not fail it."""
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
