"""What a .blend file stores on objects and pose bones: their last Interpolate, and Auto Update."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..blender_types import Object
from ..targets import Assignment, Target

# Flat properties, because merely reading a group would create it.
_SWITCH, _SETTINGS = "quat_rig_auto_update", "quat_rig_interpolate"


def register() -> None:
    """Add the properties to Blender's types."""
    from bpy import props, types

    shared: Any = {"options": {"HIDDEN"}, "override": {"LIBRARY_OVERRIDABLE"}}
    for kind in (types.Object, types.PoseBone):
        text = "Interpolate again when its rotation keys change"
        setattr(kind, _SWITCH, props.BoolProperty(name="Auto Update", description=text, **shared))
        text = "The options of its last Interpolate, as JSON"
        setattr(kind, _SETTINGS, props.StringProperty(name="Options", description=text, **shared))


def unregister() -> None:
    """Remove them. What the file holds stays."""
    from bpy import types

    for kind in (types.Object, types.PoseBone):
        delattr(kind, _SWITCH)
        delattr(kind, _SETTINGS)


def can_store(target: Target) -> bool:
    """False where the extension is not enabled, or Blender would not save the target."""
    return hasattr(target.holder, _SWITCH) and not target.owner.library


def last_settings(holder: Any) -> dict[str, Any]:
    """The options of the last Interpolate on an object or a bone. There may be none."""
    try:
        settings = json.loads(getattr(holder, _SETTINGS, ""))
    except ValueError:
        return {}
    return settings if isinstance(settings, dict) else {}


def remembering(target: Target, settings: dict[str, Any]) -> list[Assignment]:
    """The assignment that stores these as the `last_settings`, unless they are already."""
    is_new = can_store(target) and last_settings(target.holder) != settings
    return [Assignment(target.holder, _SETTINGS, json.dumps(settings))] if is_new else []


def updates_itself(holder: Any) -> bool:
    """Whether Auto Update is on for an object or a bone."""
    return bool(getattr(holder, _SWITCH, False))


def switching(target: Target, on: bool) -> Assignment:
    """The assignment that turns Auto Update on or off."""
    return Assignment(target.holder, _SWITCH, on)


def self_updating(owner: Object) -> Iterator[Target]:
    """The object and those of its bones for which Auto Update is on."""
    if updates_itself(owner):
        yield Target(owner)
    if owner.pose:
        bones: Any = owner.pose.bones
        on = np.zeros(len(bones), dtype=bool)
        bones.foreach_get(_SWITCH, on)
        yield from (Target(owner, bones[index]) for index in np.flatnonzero(on).tolist())
