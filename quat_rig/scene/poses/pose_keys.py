"""Keys single poses through Blender's own keying, which follows the user's preferences."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any, NamedTuple, cast

from ..actions.clips import ObjectClip
from ..actions.fcurves import read_keys, write_keys
from ..actions.slots import action_and_slot
from ..blender_types import Scene
from ..targets import Target


class PoseKey(NamedTuple):
    """A property that is to be keyed with the value that it has."""

    target: Target
    name: str
    frame: float
    key_type: str
    options: set[str]


def pose_keys(
    properties: Iterable[tuple[Target, str]],
    scene: Scene,
    wanted: bool | None,
    frame: float | None = None,
) -> list[PoseKey]:
    """Keys for these properties if they are `wanted`; with None, if auto-keying is on."""
    import bpy

    settings, preferences = scene.tool_settings, cast("Any", bpy.context.preferences).edit
    if not (settings.use_keyframe_insert_auto if wanted is None else wanted):
        return []
    limits = {
        "INSERTKEY_AVAILABLE": preferences.use_keyframe_insert_available,
        "INSERTKEY_NEEDED": preferences.use_auto_keyframe_insert_needed,
        "INSERTKEY_REPLACE": settings.auto_keying_mode == "REPLACE_KEYS",
    }
    options = {option for option, is_on in limits.items() if is_on and wanted is None}
    if settings.use_keyframe_cycle_aware:
        options.add("INSERTKEY_CYCLE_AWARE")
    frame = scene.frame_current_final if frame is None else frame
    return [PoseKey(*each, frame, settings.keyframe_type, options) for each in properties]


def insert_pose_keys(keys: list[PoseKey], undo: ExitStack) -> list[PoseKey]:
    """Insert them, and give those that Blender refused."""
    import bpy

    paths = defaultdict(set)
    for key in keys:
        paths[key.target.owner].add(key.target.data_path(key.name))
    actions = set(bpy.data.actions)
    for owner, own in paths.items():
        undo.callback(_KeysBefore(owner, own, actions).restore)
    return [key for key in keys if not _insert(key)]


def _insert(key: PoseKey) -> bool:
    target, where = key.target, {"frame": key.frame, "group": key.target.group_name}
    try:
        done = target.holder.keyframe_insert(
            key.name, options=key.options, keytype=key.key_type, **where
        )
    except RuntimeError:  # a locked curve, or a linked action
        return False
    return bool(done or key.options)


class _KeysBefore:
    """Some curves of one data-block's active action, or that it had no such curves or action."""

    def __init__(self, owner: Any, paths: set[str], actions: set[Any]) -> None:
        self._owner, self._paths, self._actions = owner, paths, actions
        self._had_data = owner.animation_data is not None
        self._played = action_and_slot(owner.animation_data) if self._had_data else (None, None)
        self._keys = {place: read_keys(fcurve) for place, fcurve in self._fcurves().items()}

    def restore(self) -> None:
        import bpy

        if (data := self._owner.animation_data) is None:
            return
        action, slot = action_and_slot(data)
        for place, fcurve in self._fcurves().items():
            if place in self._keys:
                write_keys(fcurve, self._keys[place])
            else:
                ObjectClip(action, slot).fcurves.remove(fcurve)
        if slot and slot != self._played[1] and not ObjectClip(action, slot).fcurves:
            action.slots.remove(slot)
        if action != self._played[0]:
            data.action = None
            if action not in self._actions and not action.users:
                bpy.data.actions.remove(action)
        if not self._had_data:
            self._owner.animation_data_clear()

    def _fcurves(self) -> dict[tuple[str, int], Any]:
        data = self._owner.animation_data
        found = ObjectClip(*action_and_slot(data)).by_path if data and data.action else {}
        return {(p, index): each for p in self._paths for index, each in found.get(p, {}).items()}
