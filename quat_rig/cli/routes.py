"""The ways from an input file, through a tool, to an output file."""

from dataclasses import dataclass, replace
from importlib.util import find_spec
from math import degrees
from typing import Any

from ..base.errors import NeedsBlenderError
from ..base.tolerance import DEFAULT_TOLERANCE, amount_text
from ..base.words import counted
from ..scene.files import Written, remove_temporary_folder
from ..scene.host import BlenderHost
from ..scene.objects.lookup import open_objects
from ..scene.targets import require_blender
from ..tools.report import Report
from . import files, gltf
from .task import Task


@dataclass(frozen=True)
class Outcome:
    """The tool's report, and for a format other than .blend, how the written file compares."""

    report: Report
    written: Written | None = None
    tolerance: float = DEFAULT_TOLERANCE

    @classmethod
    def of(cls, report: Report, written: Written | None, lost: list[str]) -> "Outcome":
        """With a warning for whatever is `lost`."""
        notes = [f"Not in the output: {'; '.join(lost)}"] if lost else []
        return cls(
            replace(report, warnings=(*report.warnings, *notes)), written, _angles(report)[0]
        )

    @property
    def _is_within(self) -> bool:
        return self.written is None or self.written.angle <= self.tolerance

    def as_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        data, written = self.report.as_dict(), self.written
        if written:
            data["tolerance_met"] = data["tolerance_met"] and self._is_within
            data["file"] = {
                "channels_written": written.channels,
                "worst_error_degrees": degrees(written.angle),
                "worst_distance": written.distance,
                "lost": written.lost,
            }
        return data

    def __str__(self) -> str:
        if not (written := self.written):
            return str(self.report)
        line = f"In the file: new keys on {counted(written.channels, 'channel')}"
        if written.channels:
            line += f", up to {amount_text(written.angle, 'ANGLE')} and {written.distance:.3g} off"
        if not self._is_within:
            line += f" (OVER the tolerance of {amount_text(self.tolerance, 'ANGLE')})"
        return f"{self.report}\n{line}"


def run(task: Task) -> Outcome:
    """Carry out `task` by a route that can."""
    if gltf.takes(task):
        try:
            return Outcome(gltf.run(task))
        except NeedsBlenderError:
            if not find_spec("bpy"):
                raise
    files.check_paths(task.source, task.output, task.arguments.in_place, task.saves)
    return _through_blender(task)


def _through_blender(task: Task) -> Outcome:
    require_blender()
    task.at_exit.callback(remove_temporary_folder)
    opened, output = files.load(task.source), task.output
    report, chosen = task.call(BlenderHost(), open_objects())
    if not (output and task.saves):
        return Outcome(report)
    targets = [each.holder for each in chosen]
    if output.suffix.lower() == ".blend":
        return Outcome.of(report, None, files.save_blend(output, task.source, opened))
    written = files.export(output, task.source, targets, opened, *_angles(report))
    return Outcome.of(report, written, written.lost)


def _angles(report: Report) -> tuple[float, float]:
    """The tolerance for rotations, and how much of it the tool has used up."""
    if report.unit != "ANGLE" or report.tolerance is None:
        return DEFAULT_TOLERANCE, 0.0
    return report.tolerance, min(report.worst_error or 0.0, report.tolerance)
