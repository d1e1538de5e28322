"""The ways from an input file, through a tool, to an output file."""

from dataclasses import replace
from importlib.util import find_spec

from ..base.errors import NeedsBlenderError
from ..scene.files import remove_temporary_folder
from ..scene.host import BlenderHost
from ..scene.objects.lookup import open_objects
from ..scene.targets import require_blender
from . import files, gltf
from .outcome import Outcome, leave_room, with_losses, with_whole_bounds
from .task import Task

# These key what the scene plays between frames too, and not what its keys say.
_FILMING = ("bake", "change_parent")


def run(task: Task) -> Outcome:
    """Carry out `task` by a route that can."""
    if gltf.takes(task):
        try:
            return gltf.run(task)
        except NeedsBlenderError:
            if not find_spec("bpy"):
                raise
    files.check_paths(task.source, task.output, task.arguments.in_place, task.saves)
    return _through_blender(task)


def _through_blender(task: Task) -> Outcome:
    require_blender()
    task.at_exit.callback(remove_temporary_folder)
    opened = files.load(task.source, task.arguments.declared.name in _FILMING)
    options, output = dict(task.options), task.output if task.saves else None
    share = leave_room(options) if output and output.suffix.lower() != ".blend" else 1.0
    report, chosen = replace(task, options=options).call(BlenderHost(), open_objects())
    if output is None:
        return Outcome(report)
    if output.suffix.lower() == ".blend":
        return Outcome(with_losses(report, files.save_blend(output, task.source, opened)))
    targets = [each.holder for each in chosen]
    return files.export(output, task.source, targets, opened, with_whole_bounds(report, share))
