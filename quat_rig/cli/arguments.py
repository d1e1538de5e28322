"""A subcommand for each tool, made from its declaration."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from ..tools.declaration import TOOLS, File, Tool
from ..tools.options import ACTIONS
from .options import UsageError, add_option, add_steps, as_constant


class Output(NamedTuple):
    """What a command writes: the tool's `argument` that names the file, and its usual suffix."""

    argument: str = ""
    suffix: str = ""


SAVED = Output()  # the edited input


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
    for name in sorted(TOOLS):
        if TOOLS[name].has_command:
            _add_command(commands, TOOLS[name])
    commands.choices["analyze"].epilog = "It exits with 3 if it finds anything."
    return parser, commands


def parse(argv: Sequence[str], program: str) -> tuple[Namespace, dict[str, Any]]:
    """All the arguments, and those of them that go to the tool."""
    arguments = build_parser(program)[0].parse_args(argv)
    tool: Tool = arguments.declared
    _refuse_ignored(arguments, tool)
    if getattr(arguments, "actions", "") is None:
        arguments.actions = "ACTIVE" if arguments.copy else "ALL"
    return arguments, {
        name: value for name, value in vars(arguments).items() if name in tool.options
    }


def _refuse_ignored(arguments: Namespace, tool: Tool) -> None:
    if any(getattr(arguments, "pivot_point", ())) and arguments.pivot != "CUSTOM":
        raise UsageError("--pivot-point needs --pivot CUSTOM")
    if "plane" not in arguments:
        return
    if arguments.plane_object and arguments.plane != "OBJECT":
        raise UsageError("--plane-object needs --plane OBJECT")
    names = ("plane_point", "plane_normal")
    typed = any(getattr(arguments, name) is not tool.default(name) for name in names)
    if typed and arguments.plane != "CUSTOM":
        raise UsageError("--plane-point and --plane-normal need --plane CUSTOM")


def _add_command(commands: Any, tool: Tool) -> None:
    spelling = tool.name.replace("_", "-")
    aliases = [tool.name] if spelling != tool.name else []
    command = commands.add_parser(
        spelling, aliases=aliases, help=tool.summary.replace("%", "%%"), description=tool.summary
    )
    text = ".blend, .glb, .gltf, .fbx or .bvh files"
    command.add_argument("inputs", metavar="input", type=Path, nargs="+", help=text)
    output = _add_output(command, tool)
    command.set_defaults(declared=tool, tool=tool.function, writes=output, in_place=False)
    for kind in ("object", "bone"):
        text = f"Work on this {kind} alone; repeat it for more (default: all)"
        command.add_argument(f"--{kind}", action="append", default=[], metavar="NAME", help=text)
    command.add_argument("--json", action="store_true", help="Print the report as JSON")
    command.add_argument("--verbose", action="store_true", help="Show Blender's own messages")
    for name, option in tool.options.items():
        if name == "steps":
            add_steps(command)
        elif (tool.name, name) == ("mirror_action", "actions"):
            # Only the active action can be copied, so `parse` settles this default.
            text = f"{option.help} (default: ALL, or ACTIVE with --copy)"
            command.add_argument("--actions", type=as_constant, choices=ACTIONS.names, help=text)
        elif name in tool.parameters and name != output.argument:
            add_option(command, tool, name)


def _add_output(command: ArgumentParser, tool: Tool) -> Output:
    """Add the flags that say where the result goes."""
    output = SAVED
    for name, option in tool.options.items():
        if isinstance(option, File) and option.writes:
            output = Output(name, option.writes)
    if output is not SAVED and not tool.is_required(output.argument):
        flag, text = f"--{output.argument}", f"{tool.options[output.argument].help}, or a folder"
        command.add_argument(flag, dest="output", type=Path, metavar="FILE", help=text)
        return output
    where = command.add_mutually_exclusive_group(required=True)
    where.add_argument(
        "-o", "--output", type=Path, help="The file to write, or a folder that exists"
    )
    if output is SAVED:
        where.add_argument("--in-place", action="store_true", help="Overwrite each input")
    return output
