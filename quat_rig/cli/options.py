"""The options that subcommands share. Each `add_…` function adds one kind to a subcommand."""

from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable, Iterable
from math import degrees, radians
from pathlib import Path
from typing import Any, NamedTuple

from ..base.tolerance import DEFAULT_TOLERANCE
from ..core import from_axis_angle
from ..motion.turns import SPACES
from ..scene.actions.scope import SCOPES
from ..scene.objects.planes import PLANES
from ..tools.job import ACTIONS
from ..tools.pivots import PIVOTS
from ..tools.report import Report
from ..tools.rotate.steps import APPLY_TO

_PLANE_POINT, _PLANE_NORMAL = (0.0, 0.0, 0.0), (1.0, 0.0, 0.0)


class UsageError(Exception):
    """The command line itself is wrong."""


class Output(NamedTuple):
    """What a command writes: the tool's `argument` that names the file, and its usual suffix."""

    argument: str = ""
    suffix: str = ""


SAVED, TABLE, PLOT = Output(), Output("filepath", ".csv"), Output("plot", ".svg")


class AddStep(Action):
    """Gathers `--step` options as the `steps` of `apply_stack`."""

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: Any, option: str | None = None
    ) -> None:
        space, *numbers = values
        try:
            rotation = from_axis_angle([float(each) for each in numbers[:3]], angle(numbers[3]))
        except ValueError as error:
            raise UsageError(f"argument {option}: {error}") from None
        namespace.steps = [*(namespace.steps or ()), (rotation, space.upper())]


def add_step(command: ArgumentParser, default: float) -> None:
    _vector(command, "axis", (0.0, 0.0, 1.0), "the direction to turn about (default: 0 0 1)")
    text = f"how far to turn (default: {default:g})"
    command.add_argument(
        "--angle", type=angle, default=radians(default), metavar="DEGREES", help=text
    )
    add_choice(command, "space", SPACES, "whose axes the axis is given in")


def add_pivot(command: ArgumentParser) -> None:
    add_choice(command, "pivot", PIVOTS, "what to turn about")
    _vector(command, "pivot-point", (0.0, 0.0, 0.0), "the point for --pivot CUSTOM")


def add_plane(command: ArgumentParser) -> None:
    add_choice(command, "plane", PLANES, "the plane, or its normal")
    command.add_argument(
        "--plane-object", metavar="NAME", help="for --plane OBJECT: its local XY plane"
    )
    _vector(command, "plane-point", _PLANE_POINT, "for --plane CUSTOM")
    _vector(command, "plane-normal", _PLANE_NORMAL, "for --plane CUSTOM")


def add_eye(command: ArgumentParser) -> None:
    command.add_argument("--eye-object", metavar="NAME", help="(default: the scene's camera)")


def add_frames(command: ArgumentParser, default: str) -> None:
    for end in ("start", "end"):
        command.add_argument(
            f"--frame-{end}", type=float, metavar="FRAME", help=f"(default: {default})"
        )


def check_plane(arguments: Namespace) -> None:
    """Refuse plane options that would be ignored."""
    if "plane" not in arguments:
        return
    if arguments.plane_object and arguments.plane != "OBJECT":
        raise UsageError("--plane-object needs --plane OBJECT")
    typed = (arguments.plane_point, arguments.plane_normal) != (_PLANE_POINT, _PLANE_NORMAL)
    if typed and arguments.plane != "CUSTOM":
        raise UsageError("--plane-point and --plane-normal need --plane CUSTOM")


def _vector(command: ArgumentParser, name: str, default: tuple[float, ...], text: str) -> None:
    command.add_argument(
        f"--{name}", type=float, nargs=3, default=default, metavar=("X", "Y", "Z"), help=text
    )


def add_apply_to(command: ArgumentParser) -> None:
    # A new pose of a keyed target would be gone when the file is next opened.
    add_choice(
        command, "apply-to", APPLY_TO, "the present pose, or the whole animation", default="KEYS"
    )
    add_tolerance(command)
    add_actions(command)
    add_insert_keys(command)


def add_insert_keys(command: ArgumentParser) -> None:
    command.add_argument(
        "--insert-keys", action="store_true", help="key the new pose on the current frame"
    )


def angle(text: str) -> float:
    """Degrees on the command line, radians inside. Its name shows in argparse's errors."""
    return radians(float(text))


def add_command(
    commands: Any, tool: Callable[..., Report], summary: str, output: Output = SAVED
) -> ArgumentParser:
    """A subcommand with the options that all have."""
    spellings = list(dict.fromkeys([tool.__name__.replace("_", "-"), tool.__name__]))
    command: ArgumentParser = commands.add_parser(
        spellings[0], aliases=spellings[1:], help=summary, description=summary
    )
    command.set_defaults(tool=tool, writes=output, in_place=False)
    command.add_argument(
        "inputs",
        metavar="input",
        type=Path,
        nargs="+",
        help=".blend, .glb, .gltf, .fbx or .bvh files",
    )
    if output is PLOT:
        text = "draw the angular speed in this .svg file, or in a folder that exists"
        command.add_argument("--plot", dest="output", type=Path, metavar="FILE", help=text)
    else:
        where = command.add_mutually_exclusive_group(required=True)
        text = "the file to write, or a folder that exists"
        where.add_argument("-o", "--output", type=Path, help=text)
        if output is SAVED:
            where.add_argument("--in-place", action="store_true", help="overwrite each input")
    for kind in ("object", "bone"):
        text = f"work on this {kind} alone; repeat it for more (default: all)"
        command.add_argument(f"--{kind}", action="append", default=[], metavar="NAME", help=text)
    command.add_argument("--json", action="store_true", help="print the report as JSON")
    command.add_argument("--verbose", action="store_true", help="show Blender's own messages")
    return command


def as_constant(given: str) -> str:
    """A choice may be typed in small letters, and with hyphens."""
    return given.upper().replace("-", "_")


def add_choice(
    command: ArgumentParser, name: str, choices: Iterable[str], text: str, default: str = ""
) -> None:
    choices = list(choices)
    command.add_argument(
        f"--{name}",
        type=as_constant,
        choices=choices,
        default=default or choices[0],
        help=f"{text} (default: %(default)s)",
    )


def add_tolerance(command: ArgumentParser, default: float = DEFAULT_TOLERANCE) -> None:
    text = f"how far playback may stray (default: {degrees(default):g})"
    command.add_argument("--tolerance", type=angle, default=default, metavar="DEGREES", help=text)


def add_actions(command: ArgumentParser) -> None:
    # Which action of an imported file is active is an accident, so the default differs here.
    add_choice(command, "actions", ACTIONS, "which actions to edit", default="ALL")


def add_key_options(command: ArgumentParser) -> None:
    add_actions(command)
    add_choice(command, "scope", SCOPES, "which part of the animation to edit")
