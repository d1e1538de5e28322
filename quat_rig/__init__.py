"""Quat Rig: true slerp for Blender, as a few ordinary keys.

Each tool is one function, which takes objects or pose bones and returns a `Report`:

    print(quat_rig.interpolate(C.selected_objects))

`core` holds the maths on NumPy arrays, and `Quaternion` and `MassPoint` wrap it for single
values. Those need no Blender. The names listed here and in `core` are public; modules are not.
"""

from . import core
from .core import MassPoint, Quaternion, QuatRigError
from .tools.clear_generated import clear_generated
from .tools.interpolate import interpolate
from .tools.report import Report

__all__ = [
    "MassPoint",
    "QuatRigError",
    "Quaternion",
    "Report",
    "clear_generated",
    "core",
    "interpolate",
]
