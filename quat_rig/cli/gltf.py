"""From glTF to glTF, without Blender: the tools for keys work on the file's own samplers."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core import QuatRigError
from ..formats.gltf.file import SUFFIXES, GltfFile
from ..scene.gltf.host import GltfHost, View
from ..scene.objects.lookup import among
from ..tools.report import Report
from . import files
from .arguments import SAVED

# The tools that need nothing but skeletons and clips, and how each sees a file.
TOOLS = {
    **dict.fromkeys(("analyze", "fix_flips", "interpolate", "make_loop"), View.KEYS),
    **dict.fromkeys(("normalize", "reduce", "smooth"), View.KEYS),
    "mirror_action": View.TWINS,
}
_GREW = (
    "it is larger than the input, as each reduced track stores its own times and a cubic key is "
    "52 bytes to a linear one's 20; raise --tolerance"
)


def takes(arguments: Namespace, source: Path, output: Path | None) -> bool:
    """Whether this command can do without Blender."""
    paths = [source, output] if output and arguments.writes is SAVED else [source]
    return (
        arguments.declared.name in TOOLS
        and all(path.suffix.lower() in SUFFIXES for path in paths)
        and not getattr(arguments, "evaluated", False)
    )


def run(arguments: Namespace, options: dict[str, Any], source: Path, output: Path | None) -> Report:
    """Run the command on one file."""
    files.check_paths(source, output, arguments.in_place, arguments.writes is SAVED, SUFFIXES)
    if options.get("scope", "ALL") != "ALL":
        raise QuatRigError("glTF has no selected keys and no preview range: leave --scope out")
    try:
        file = GltfFile.read(source)
        host = GltfHost(file, TOOLS[arguments.declared.name])
    except (QuatRigError, OSError) as error:
        raise QuatRigError(f"Cannot read {source}: {error}") from error
    if not host.actions.all:
        raise QuatRigError(f"{source} has no animation: export it with its clips")
    targets = among(host.objects, arguments.object, arguments.bone)
    if output and arguments.writes is not SAVED:
        options[arguments.writes.argument], output = output.absolute(), None
    report: Report = arguments.tool(targets, **options, scene=host)
    if output is None:
        return report
    with files.drafted(output, source) as draft:
        size = file.write(draft, output.resolve().parent)
    is_alike = report.edited and output.suffix.lower() == source.suffix.lower()
    if arguments.declared.name == "reduce" and is_alike and size > file.size:
        report = replace(report, warnings=(*report.warnings, f"{output.name}: {_GREW}"))
    return replace(report, bytes_before=file.size, bytes_after=size)
