"""Blender's types for annotations, which can be imported where there is no `bpy`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bpy.types import FCurve as FCurve
    from bpy.types import Object as Object
    from bpy.types import PoseBone as PoseBone
    from bpy.types import Scene as Scene
else:
    FCurve = Object = PoseBone = Scene = Any
