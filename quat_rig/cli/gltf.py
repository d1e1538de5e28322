"""From glTF to glTF, without Blender: the tools for keys work on the file's own samplers."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core import QuatRigError
from ..formats.gltf.file import SUFFIXES, GltfFile
from ..scene.gltf.scene import GltfScene
from ..scene.objects.copies import SUFFIX
from ..scene.objects.lookup import named_targets
from ..tools.report import Report
from . import files
from .arguments import SAVED

# The tools that need nothing but keys. Those that are True need the bones' rest pose too.
TOOLS = {
    "analyze": False,
    "fix_flips": False,
    "interpolate": False,
    "make_loop": False,
    "mirror_action": True,
    "normalize": False,
    "reduce": False,
    "smooth": False,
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
        scene = GltfScene(file, from_rest=TOOLS[arguments.declared.name])
    except (QuatRigError, OSError) as error:
        raise QuatRigError(f"Cannot read {source}: {error}") from error
    if not scene.actions:
        raise QuatRigError(f"{source} has no animation: export it with its clips")
    targets = named_targets(arguments.object, arguments.bone, scene.objects)
    created = (scene.copy_active(SUFFIX),) if options.get("copy") else ()
    if output and arguments.writes is not SAVED:
        options[arguments.writes.argument], output = output.absolute(), None
    report: Report = arguments.tool(targets, **options, scene=scene)
    if output is None:
        return report
    with files.drafted(output, source) as draft:
        size = file.write(draft, output.resolve().parent)
    is_alike = report.edited and output.suffix.lower() == source.suffix.lower()
    if arguments.declared.name == "reduce" and is_alike and size > file.size:
        report = replace(report, warnings=(*report.warnings, f"{output.name}: {_GREW}"))
    return replace(
        report, created=created or report.created, bytes_before=file.size, bytes_after=size
    )
