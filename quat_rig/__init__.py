"""Quat Rig: true slerp for Blender, as a few ordinary keys.

Each tool is one function, which takes objects or pose bones and returns a `Report`:

    print(quat_rig.interpolate(C.selected_objects))

`core` holds the maths on NumPy arrays, and `Quaternion` and `MassPoint` wrap it for single
values. Those need no Blender. The names listed here and in `core` are public; modules are not.
"""

from . import core
from .core import MassPoint, Quaternion, QuatRigError
from .tools.cameras.aim import aim
from .tools.cameras.dolly_zoom import dolly_zoom
from .tools.cameras.window_camera import window_camera
from .tools.check.analyze import analyze
from .tools.check.findings import Analysis, Finding
from .tools.check.fix_finding import fix_finding
from .tools.explorer.compare_tumbles import compare_tumbles
from .tools.interpolate.auto_update import auto_update
from .tools.interpolate.clear_generated import clear_generated
from .tools.interpolate.interpolate import interpolate
from .tools.mirror.mirror import mirror
from .tools.mirror.mirror_action import mirror_action
from .tools.mirror.mirror_camera import mirror_camera
from .tools.mirror.mirror_pose import mirror_pose
from .tools.motion_data.export_track import export_track
from .tools.motion_data.import_track import import_track
from .tools.motion_data.reduce import reduce
from .tools.motion_data.smooth import smooth
from .tools.perspective.forced_perspective import forced_perspective
from .tools.perspective.project import project
from .tools.repair.convert_mode import convert_mode
from .tools.repair.fix_flips import fix_flips
from .tools.repair.normalize import normalize
from .tools.report import Report
from .tools.rotate.apply_stack import apply_stack
from .tools.rotate.blend import blend
from .tools.rotate.rotate import rotate
from .tools.rotate.spin import spin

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
