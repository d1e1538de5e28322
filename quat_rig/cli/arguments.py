"""The subcommands and their options."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from inspect import signature
from math import degrees
from pathlib import Path
from typing import Any, NoReturn

from ..analysis.faults import KINDS
from ..fitting.subdivision import KEY_STYLES
from ..formats import logs
from ..motion.arcs import PATHS
from ..motion.geodesics import TIMINGS
from ..tools.cameras.aim import FORWARD_AXES, ROLLS, aim
from ..tools.cameras.dolly_zoom import dolly_zoom
from ..tools.cameras.window_camera import window_camera
from ..tools.check.analyze import GIMBAL_ANGLE, POP_ANGLE, analyze
from ..tools.interpolate.clear_generated import clear_generated
from ..tools.interpolate.interpolate import interpolate
from ..tools.interpolate.options import METHODS
from ..tools.job import ACTIONS
from ..tools.mirror.mirror import DEFAULT_DISTANCE, mirror
from ..tools.mirror.mirror_action import MIRROR_TOLERANCE, mirror_action
from ..tools.mirror.mirror_camera import mirror_camera
from ..tools.mirror.mirror_pose import mirror_pose
from ..tools.mirror.twins import AXES, DIRECTIONS
from ..tools.motion_data.export_track import export_track
from ..tools.motion_data.import_track import import_track
from ..tools.motion_data.reduce import DEFAULT_DISTANCE as REDUCE_DISTANCE
from ..tools.motion_data.reduce import reduce
from ..tools.motion_data.smooth import smooth
from ..tools.perspective.forced_perspective import forced_perspective
from ..tools.perspective.project import PROJECTIONS, project
from ..tools.repair.convert_mode import MODES, convert_mode
from ..tools.repair.fix_flips import fix_flips
from ..tools.repair.normalize import normalize
from ..tools.rotate.apply_stack import apply_stack
from ..tools.rotate.blend import blend
from ..tools.rotate.rotate import rotate
from ..tools.rotate.spin import spin
from .options import (
    PLOT,
    TABLE,
    AddStep,
    UsageError,
    add_actions,
    add_apply_to,
    add_choice,
    add_command,
    add_eye,
    add_frames,
    add_insert_keys,
    add_key_options,
    add_pivot,
    add_plane,
    add_step,
    add_tolerance,
    angle,
    as_constant,
    check_plane,
)


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # A script that shortened an option would break when a longer one is added.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise UsageError(message)


def build_parser(program: str) -> tuple[ArgumentParser, Any]:
    """The parser, and its subcommands."""
    parser = _Parser(prog=program, description="Rotation tools for .blend, glTF, FBX and BVH files")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    _key_commands(commands)
    _check_command(commands)
    _turning_commands(commands)
    _mirror_commands(commands)
    _data_commands(commands)
    _perspective_commands(commands)
    return parser, commands


def parse(argv: Sequence[str], program: str) -> tuple[Namespace, dict[str, Any]]:
    """All the arguments, and those of them that go to the tool."""
    arguments = build_parser(program)[0].parse_args(argv)
    if any(getattr(arguments, "pivot_point", ())) and arguments.pivot != "CUSTOM":
        raise UsageError("--pivot-point needs --pivot CUSTOM")
    if getattr(arguments, "actions", "") is None:
        arguments.actions = "ACTIVE" if arguments.copy else "ALL"
    check_plane(arguments)
    accepted = signature(arguments.tool).parameters
    return arguments, {name: value for name, value in vars(arguments).items() if name in accepted}


def _key_commands(commands: Any) -> None:
    command = add_command(commands, interpolate, "make rotations a true slerp or a smooth spline")
    add_choice(command, "method", METHODS, "how to move from key to key")
    add_choice(command, "timing", TIMINGS, "the pace of each segment of SLERP or NLERP")
    add_choice(command, "path", PATHS, "which way round to turn")
    add_choice(command, "keys", KEY_STYLES, "what kind of keys to write")
    command.add_argument("--cyclic", action="store_true", help="close a spline's loop smoothly")
    add_tolerance(command)
    add_key_options(command)

    add_key_options(
        add_command(commands, clear_generated, "remove generated keys, and reset handles")
    )
    add_key_options(add_command(commands, fix_flips, "remove sign flips and Euler jumps"))
    add_key_options(add_command(commands, normalize, "give quaternions unit length"))

    command = add_command(commands, convert_mode, "change the rotation mode, and keep the motion")
    add_choice(command, "mode", MODES, "the new rotation mode")
    add_tolerance(command)
    add_actions(command)


def _check_command(commands: Any) -> None:
    command = add_command(commands, analyze, "list flips, pops and more; exit with 3 if any", PLOT)
    for name, default, what in (
        ("pop", POP_ANGLE, "the least step within a frame that is a pop"),
        ("gimbal", GIMBAL_ANGLE, "how near to gimbal lock is too near"),
    ):
        text = f"{what} (default: {degrees(default):g})"
        command.add_argument(
            f"--{name}-angle", type=angle, default=default, metavar="DEGREES", help=text
        )
    text = "leave this kind of finding out; repeat it for more"
    command.add_argument(
        "--ignore", action="append", default=[], type=as_constant, choices=KINDS, help=text
    )
    add_key_options(command)


def _turning_commands(commands: Any) -> None:
    command = add_command(commands, rotate, "turn animations or poses about any line")
    add_step(command, 90.0)
    add_pivot(command)
    add_apply_to(command)

    command = add_command(commands, apply_stack, "apply a sequence of rotations")
    command.add_argument(
        "--step",
        dest="steps",
        action=AddStep,
        nargs=5,
        metavar=("SPACE", "X", "Y", "Z", "DEGREES"),
        help="a turn about an axis; repeat it for more (default: the file's rotation stack)",
    )
    command.add_argument("--repeat", type=int, default=1, help="how many times to apply them all")
    add_pivot(command)
    add_apply_to(command)

    command = add_command(commands, spin, "key a turn of any angle about any line")
    add_step(command, 360.0)
    add_pivot(command)
    add_frames(command, "the scene's")
    add_choice(command, "timing", TIMINGS, "the pace of the turn")
    add_tolerance(command)

    command = add_command(commands, blend, "slerp orientations towards one target's")
    command.add_argument(
        "--towards", required=True, metavar="NAME", help="an object, or ARMATURE/BONE"
    )
    command.add_argument(
        "--factor", type=float, default=0.5, help="1 is all the way (default: 0.5)"
    )
    add_insert_keys(command)


def _mirror_commands(commands: Any) -> None:
    command = add_command(commands, mirror, "mirror objects, with their data and animation")
    add_plane(command)
    command.add_argument("--copy", action="store_true", help="mirror copies")
    for name, what in (("animation", "the keys"), ("geometry", "the data")):
        command.add_argument(
            f"--no-{name}", dest=name, action="store_false", help=f"leave {what} alone"
        )
    text = "how far a vertex may stray where keys are fitted (default: %(default)g)"
    command.add_argument("--max-distance", type=float, default=DEFAULT_DISTANCE, help=text)
    add_actions(command)

    command = add_command(commands, mirror_camera, "add the camera that sees what a mirror shows")
    command.set_defaults(takes_camera=True)
    add_plane(command)

    for tool, what in ((mirror_pose, "pose"), (mirror_action, "animation")):
        command = add_command(commands, tool, f"swap the left and the right of a rig's {what}")
        add_choice(command, "axis", AXES, "the normal of the rig's plane of symmetry")
        add_choice(command, "direction", DIRECTIONS, "which twin changes, if --bone names only one")
        if tool is mirror_pose:
            add_insert_keys(command)
    command.add_argument("--copy", action="store_true", help="mirror a copy of the active action")
    command.add_argument(
        "--cycle-offset", type=float, default=0.0, help="delay it by this fraction of the action"
    )
    add_tolerance(command, MIRROR_TOLERANCE)
    command.add_argument(
        "--actions", type=str.upper, choices=ACTIONS, help="(default: ALL, or ACTIVE with --copy)"
    )


def _perspective_commands(commands: Any) -> None:
    command = add_command(commands, project, "flatten objects onto a plane")
    add_plane(command)
    add_eye(command)
    add_choice(command, "projection", PROJECTIONS, "how the rays run")
    command.add_argument("--no-copy", dest="copy", action="store_false", help="replace the meshes")
    command.add_argument(
        "--relief", type=float, default=0.0, help="thickness to keep along the rays"
    )
    add_frames(command, "the current frame alone")

    command = add_command(
        commands, forced_perspective, "slide objects onto a plane, unseen by the eye"
    )
    add_plane(command)
    add_eye(command)
    add_frames(command, "the current frame alone")
    add_insert_keys(command)

    command = _camera_command(commands, window_camera, "fit the frame to a rectangle", "window")
    command.add_argument("--set-resolution", action="store_true", help="give the render its shape")
    add_frames(command, "the current frame alone")
    add_insert_keys(command)

    command = _camera_command(
        commands, dolly_zoom, "zoom and move, keeping a target's size", "target"
    )
    command.add_argument(
        "--lens", type=float, default=100.0, help="in mm, at the end (default: 100)"
    )
    add_choice(command, "timing", TIMINGS, "the pace of the zoom")
    add_frames(command, "the scene's")

    command = _camera_command(
        commands, aim, "key a camera or objects to look at a target", "target"
    )
    add_choice(command, "roll", ROLLS, "how to roll about the line of sight")
    add_choice(command, "forward", FORWARD_AXES, "the axis that looks")
    add_frames(command, "the scene's")
    add_tolerance(command)


def _camera_command(commands: Any, tool: Any, summary: str, other: str) -> ArgumentParser:
    """One that works on the scene's camera, unless --object names another."""
    command = add_command(commands, tool, summary)
    command.set_defaults(takes_camera=True)
    command.add_argument(f"--{other}-object", required=True, metavar="NAME", help=f"the {other}")
    return command


def _data_commands(commands: Any) -> None:
    command = add_command(commands, reduce, "thin dense keys, within a tolerance")
    add_tolerance(command)
    command.add_argument("--armature-space", action="store_true", help="keep errors from adding up")
    command.add_argument("--location", action="store_true", help="reduce locations too")
    _add_distance(command)
    add_key_options(command)

    command = add_command(commands, smooth, "take the jitter out of dense keys")
    command.add_argument("--width", type=float, default=4.0, help="in frames (default: 4)")
    command.add_argument("--location", action="store_true", help="smooth locations too")
    add_key_options(command)

    command = _track_command(
        add_command(commands, import_track, "key a target from a quaternion log")
    )
    command.add_argument(
        "--track", dest="filepath", type=Path, required=True, metavar="FILE", help="the log"
    )
    command.add_argument(
        "--frame-start", type=float, metavar="FRAME", help="(default: the scene's)"
    )
    command.add_argument(
        "--no-location", dest="location", action="store_false", help="ignore positions"
    )
    add_tolerance(command)
    _add_distance(command)

    command = _track_command(
        add_command(commands, export_track, "write a target's motion as a log", TABLE)
    )
    add_frames(command, "the scene's")


def _add_distance(command: ArgumentParser) -> None:
    text = "how far a location may stray (default: %(default)g)"
    command.add_argument("--distance", type=float, default=REDUCE_DISTANCE, help=text)


def _track_command(command: ArgumentParser) -> ArgumentParser:
    command.set_defaults(takes_camera=True)
    add_choice(command, "order", logs.ORDERS, "of the quaternion's columns")
    add_choice(command, "time-unit", logs.TIME_UNITS, "of the time column")
    add_choice(command, "axes", logs.AXES, "the log's axes")
    command.add_argument("--rate", type=float, default=0.0, help="rows a second")
    return command
