"""The subcommands and their options."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from inspect import signature
from math import degrees, radians
from pathlib import Path
from typing import Any, NoReturn

from ..core.fitting import KEY_STYLES
from ..core.motions import PATHS, TIMINGS
from ..scene.scope import SCOPES
from ..tools._job import ACTIONS
from ..tools._tolerance import DEFAULT_TOLERANCE
from ..tools.clear_generated import clear_generated
from ..tools.interpolate import METHODS, interpolate
from ..tools.report import Report


class UsageError(Exception):
    """The command line itself is wrong."""


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # A script that shortened an option would break when a longer one is added.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise UsageError(message)


def parse(argv: Sequence[str], program: str) -> tuple[Namespace, dict[str, Any]]:
    """All the arguments, and those of them that go to the tool."""
    parser = _Parser(prog=program, description="Rotation tools for .blend, glTF, FBX and BVH files")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    command = _command(commands, interpolate, "make rotations a true slerp or a smooth spline")
    _choice(command, "method", METHODS, "how to move from key to key")
    _choice(command, "timing", TIMINGS, "the pace of each segment of SLERP or NLERP")
    _choice(command, "path", PATHS, "which way round to turn")
    _choice(command, "keys", KEY_STYLES, "what kind of keys to write")
    command.add_argument("--cyclic", action="store_true", help="close a spline's loop smoothly")
    _tolerance(command)
    _key_options(command)

    _key_options(_command(commands, clear_generated, "remove generated keys, and reset handles"))

    arguments = parser.parse_args(argv)
    accepted = signature(arguments.tool).parameters
    return arguments, {name: value for name, value in vars(arguments).items() if name in accepted}


def angle(text: str) -> float:
    """Degrees on the command line, radians inside. Its name shows in argparse's errors."""
    return radians(float(text))


def _command(commands: Any, tool: Callable[..., Report], summary: str) -> ArgumentParser:
    spellings = list(dict.fromkeys([tool.__name__.replace("_", "-"), tool.__name__]))
    command: ArgumentParser = commands.add_parser(
        spellings[0], aliases=spellings[1:], help=summary, description=summary
    )
    command.set_defaults(tool=tool)
    command.add_argument("input", type=Path, help="a .blend, .glb, .gltf, .fbx or .bvh file")
    where = command.add_mutually_exclusive_group(required=True)
    where.add_argument("-o", "--output", type=Path, help="the file to write, of any of those types")
    where.add_argument("--in-place", action="store_true", help="overwrite the input")
    for kind in ("object", "bone"):
        text = f"work on this {kind} alone; repeat it for more (default: all)"
        command.add_argument(f"--{kind}", action="append", default=[], metavar="NAME", help=text)
    command.add_argument("--json", action="store_true", help="print the report as JSON")
    command.add_argument("--verbose", action="store_true", help="show Blender's own messages")
    return command


def _choice(
    command: ArgumentParser, name: str, choices: Iterable[str], text: str, default: str = ""
) -> None:
    choices = list(choices)
    command.add_argument(
        f"--{name}",
        type=lambda given: given.upper().replace("-", "_"),
        choices=choices,
        default=default or choices[0],
        help=f"{text} (default: %(default)s)",
    )


def _tolerance(command: ArgumentParser) -> None:
    text = f"how far playback may stray (default: {degrees(DEFAULT_TOLERANCE):g})"
    command.add_argument(
        "--tolerance", type=angle, default=DEFAULT_TOLERANCE, metavar="DEGREES", help=text
    )


def _key_options(command: ArgumentParser) -> None:
    # Which action of an imported file is active is an accident, so the default differs here.
    _choice(command, "actions", ACTIONS, "which actions to edit", default="ALL")
    _choice(command, "scope", SCOPES, "which part of the animation to edit")
