"""Quat Rig: true slerp for Blender, as a few ordinary keys.

Each tool is one function, which takes objects or pose bones and returns a `Report`:

    print(quat_rig.interpolate(C.selected_objects))

`core` holds the maths on NumPy arrays, and `Quaternion` and `MassPoint` wrap it for single
values. Those need no Blender. The names listed here and in `core` are public; modules are not.
"""

from . import core
from .core import MassPoint, Quaternion, QuatRigError
from .tools.aim import aim
from .tools.analyze import analyze
from .tools.apply_stack import apply_stack
from .tools.auto_update import auto_update
from .tools.blend import blend
from .tools.clear_generated import clear_generated
from .tools.compare_tumbles import compare_tumbles
from .tools.convert_mode import convert_mode
from .tools.dolly_zoom import dolly_zoom
from .tools.export_track import export_track
from .tools.findings import Analysis, Finding
from .tools.fix_finding import fix_finding
from .tools.fix_flips import fix_flips
from .tools.forced_perspective import forced_perspective
from .tools.import_track import import_track
from .tools.interpolate import interpolate
from .tools.mirror import mirror
from .tools.mirror_action import mirror_action
from .tools.mirror_camera import mirror_camera
from .tools.mirror_pose import mirror_pose
from .tools.normalize import normalize
from .tools.project import project
from .tools.reduce import reduce
from .tools.report import Report
from .tools.rotate import rotate
from .tools.smooth import smooth
from .tools.spin import spin
from .tools.window_camera import window_camera

__all__ = [
    "Analysis",
    "Finding",
    "MassPoint",
    "QuatRigError",
    "Quaternion",
    "Report",
    "aim",
    "analyze",
    "apply_stack",
    "auto_update",
    "blend",
    "clear_generated",
    "compare_tumbles",
    "convert_mode",
    "core",
    "dolly_zoom",
    "export_track",
    "fix_finding",
    "fix_flips",
    "forced_perspective",
    "import_track",
    "interpolate",
    "mirror",
    "mirror_action",
    "mirror_camera",
    "mirror_pose",
    "normalize",
    "project",
    "reduce",
    "rotate",
    "smooth",
    "spin",
    "window_camera",
]
