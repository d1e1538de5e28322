"""The entries in Blender's own menus, through which F3 finds the tools."""

from typing import Any

from bpy import types
from bpy.types import Context, Menu

from .base import set_options, settings_of

_TRACK_TEXT = "Quaternion Track (.txt, .csv)"
# Each tool, with the groups of the sidebar's settings that it takes.
_Tools = dict[str, tuple[str, ...]]
_SCOPED: _Tools = {
    "interpolate": ("interpolate",),
    "clear_generated": (),
    "analyze": ("analyze",),
    "fix_flips": (),
    "normalize": (),
    "reduce": ("reduce",),
    "smooth": ("smooth",),
}
_WHOLE: _Tools = {"convert_mode": ("convert_mode",), "mirror_action": ("twins", "mirror_action")}
_POSING: _Tools = {
    "rotate": ("rotate",),
    "spin": ("spin",),
    "blend": ("blend",),
    "apply_stack": ("apply_stack",),
    "mirror_pose": ("twins",),
    "aim": ("aim",),
}
_OBJECTS: _Tools = {
    "mirror": ("plane", "mirror"),
    "mirror_camera": ("plane",),
    "project": ("view", "project"),
    "forced_perspective": ("view",),
    "window_camera": ("window_camera",),
    "dolly_zoom": ("dolly_zoom",),
}


def _entries(layout: Any, context: Context, tools: _Tools) -> list[Any]:
    settings, entries = settings_of(context), []
    for name, groups in tools.items():
        entries.append(layout.operator(f"quat_rig.{name}"))
        names = (*groups, "key_options") if name in _SCOPED else groups
        set_options(entries[-1], *(getattr(settings, each) for each in names))
    return entries


class QUAT_RIG_MT_keys(Menu):
    """Rotation tools for the selected keys"""

    bl_label = "Quat Rig"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        for entry in _entries(layout, context, _SCOPED):
            entry.scope = "SELECTED"
        layout.separator()
        _entries(layout, context, _WHOLE)


class QUAT_RIG_MT_selection(Menu):
    """Rotation tools for the selection"""

    bl_label = "Quat Rig"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        _entries(layout, context, _SCOPED)
        for tools in (_WHOLE, _POSING, _OBJECTS)[: 3 if context.mode == "OBJECT" else 2]:
            layout.separator()
            _entries(layout, context, tools)

    @classmethod
    def register(cls) -> None:
        for menu, entry in _ENTRIES:
            menu.append(entry)

    @classmethod
    def unregister(cls) -> None:
        for menu, entry in _ENTRIES:
            menu.remove(entry)


def _keys_entry(menu: Any, context: Context) -> None:
    menu.layout.separator()
    menu.layout.menu(QUAT_RIG_MT_keys.__name__)


def _selection_entry(menu: Any, context: Context) -> None:
    menu.layout.separator()
    menu.layout.menu(QUAT_RIG_MT_selection.__name__)


def _import_entry(menu: Any, context: Context) -> None:
    menu.layout.operator("quat_rig.import_track", text=_TRACK_TEXT)


def _export_entry(menu: Any, context: Context) -> None:
    menu.layout.operator("quat_rig.export_track", text=_TRACK_TEXT)


_ENTRIES: Any = (
    (types.GRAPH_MT_key, _keys_entry),
    (types.DOPESHEET_MT_key, _keys_entry),
    (types.VIEW3D_MT_object, _selection_entry),
    (types.VIEW3D_MT_pose, _selection_entry),
    (types.TOPBAR_MT_file_import, _import_entry),
    (types.TOPBAR_MT_file_export, _export_entry),
)

CLASSES = (QUAT_RIG_MT_keys, QUAT_RIG_MT_selection)
