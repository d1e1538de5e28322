"""The Reduce, Smooth and Tracks panels, and the entries in the File menu."""

from typing import Any

from bpy import types
from bpy.types import Context

from ..operators.motion_data import draw_reduce_options
from ..operators.options import draw_key_options, draw_options, options_column
from .base import ClosedPanel, settings_of, tool_button

_MENU_TEXT = "Quaternion Track (.txt, .csv)"


class QUAT_RIG_PT_reduce(ClosedPanel):
    """Thin dense keys, within an angle"""

    bl_label = "Reduce"

    def draw(self, context: Context) -> None:
        settings = settings_of(context)
        column = self.start("reduce", "Reduce", settings.reduce, settings.key_options)
        draw_reduce_options(column, settings.reduce)
        draw_key_options(column, settings.key_options)


class QUAT_RIG_PT_smooth(ClosedPanel):
    """Take the jitter out of dense keys"""

    bl_label = "Smooth"

    def draw(self, context: Context) -> None:
        settings = settings_of(context)
        column = self.start("smooth", "Smooth", settings.smooth, settings.key_options)
        draw_options(column, settings.smooth, "width", "location")
        draw_key_options(column, settings.key_options)


def _import_entry(menu: Any, context: Context) -> None:
    menu.layout.operator("quat_rig.import_track", text=_MENU_TEXT)


def _export_entry(menu: Any, context: Context) -> None:
    menu.layout.operator("quat_rig.export_track", text=_MENU_TEXT)


_ENTRIES: Any = (
    (types.TOPBAR_MT_file_import, _import_entry),
    (types.TOPBAR_MT_file_export, _export_entry),
)


class QUAT_RIG_PT_tracks(ClosedPanel):
    """Quaternion logs of sensors and trackers"""

    bl_label = "Tracks"

    def draw(self, context: Context) -> None:
        column = options_column(self.layout)
        tool_button(column, "import_track", "Import Track...")
        tool_button(column, "export_track", "Export Track...")

    @classmethod
    def register(cls) -> None:
        for menu, entry in _ENTRIES:
            menu.append(entry)

    @classmethod
    def unregister(cls) -> None:
        for menu, entry in _ENTRIES:
            menu.remove(entry)


CLASSES = (QUAT_RIG_PT_reduce, QUAT_RIG_PT_smooth, QUAT_RIG_PT_tracks)
