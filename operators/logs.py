"""Import Track's file dialog, which shows what it understood of the chosen file."""

from dataclasses import fields
from functools import lru_cache
from math import inf
from pathlib import Path
from textwrap import wrap
from typing import Any

from bpy.props import StringProperty
from bpy.types import Context, UILayout

from ..quat_rig.formats.logs import Answers, Remarks
from ..quat_rig.scene.paths import checked_path
from ..quat_rig.scene.targets import frame_rate
from ..quat_rig.tools.motion_data.import_track import preview_track
from .options import draw_options, options_column
from .particular import WithFileDialog

# In pixels at a scale of 1: a letter, and a box's margins with an icon.
_LETTER, _MARGINS = 6.2, 55
_ANGLE_OPTIONS = ("angles", "angle_unit")


def preview(options: Any, context: Any) -> tuple[Remarks, str]:
    """What the operator's file says with its present options, and the error if there is one."""
    answers = Answers(**{each.name: getattr(options, each.name) for each in fields(Answers)})
    distance = options.distance if options.location and not options.from_origin else inf
    try:
        path = checked_path(options.filepath)
        if path.is_file():
            changed = path.stat().st_mtime_ns, path.stat().st_size
            return _preview(path, changed, answers, frame_rate(context.scene), distance)
    except (OSError, ValueError):  # no name yet, or one that is being typed
        pass
    return Remarks(["choose a file to see what it holds"]), ""


@lru_cache(maxsize=8)
def _preview(
    path: Path, changed: object, answers: Answers, fps: float, distance: float
) -> tuple[Remarks, str]:
    """Blender draws at every move of the mouse, so a file is read again only if it `changed`."""
    return preview_track(path, answers, fps, distance)


def _bodies(options: Any, context: Context, typed: str) -> list[str]:
    return preview(options, context)[0].bodies


class ImportTrack(WithFileDialog):
    """Puts each of the reader's questions above the option that answers it."""

    def __init_subclass__(cls) -> None:
        body = cls.tool.options["body"]
        # It offers the bodies of the file, and the next file has other ones.
        cls.__annotations__["body"] = StringProperty(
            name=body.label, description=body.help, search=_bodies, options={"SKIP_SAVE"}
        )

    def check(self, context: Context) -> bool:
        """The file browser passes on the chosen file only to an operator that has this method."""
        return True

    def draw(self, context: Context) -> None:
        remarks, error = preview(self.properties, context)
        layout: Any = self.layout
        names = list(self.tool.panel_options)
        holders = dict.fromkeys(names, self.properties)

        box = layout.box().column(align=True)
        for text in remarks.understood:
            _paragraph(box, context, text, "DOT")
        for text in remarks.warnings:
            _paragraph(box, context, text, "ERROR")
        _paragraph(box, context, error, "CANCEL")

        has_angles = any(text.startswith("angles") for text in remarks.understood)
        for name in names:
            is_set = getattr(self.properties, name) not in ("", "AUTO")
            if name in _ANGLE_OPTIONS and not (has_angles or is_set):
                continue
            place = layout.box() if name in remarks.questions else layout
            if name in remarks.questions:
                _paragraph(place.column(align=True), context, remarks.questions[name], "QUESTION")
            column = options_column(place)
            column.alert = name in remarks.questions
            if name != "body":
                draw_options(column, self.tool, holders, [name])
            elif remarks.bodies or is_set:
                column.prop(self.properties, name)


def _paragraph(layout: UILayout, context: Any, text: str, icon: Any) -> None:
    """A label does not wrap by itself."""
    scale = context.preferences.system.ui_scale or 1.0
    letters = int((context.region.width / scale - _MARGINS) / _LETTER) if context.region else 0
    for index, line in enumerate(wrap(text[:1].upper() + text[1:], max(letters, 24))):
        layout.label(text=line, icon="BLANK1" if index else icon, translate=False)
