"""Turns the options that a tool declares into the flags of its command."""

from argparse import Action, ArgumentParser, Namespace
from math import degrees, radians
from pathlib import Path
from typing import Any

from ..core import from_axis_angle
from ..tools.declaration import (
    Angle,
    Choice,
    Choices,
    File,
    Frame,
    Integer,
    Number,
    Option,
    Switch,
    Text,
    Tool,
    Vector,
)


class UsageError(Exception):
    """The command line itself is wrong."""


def angle(text: str) -> float:
    """Degrees on the command line, radians inside. Its name shows in argparse's errors."""
    return radians(float(text))


def as_constant(given: str) -> str:
    """A choice may be typed in small letters, and with hyphens."""
    return given.upper().replace("-", "_")


def add_option(command: ArgumentParser, tool: Tool, name: str) -> None:
    """Add the flag for the argument `name` of `tool`."""
    option = tool.options[name]
    flag, text = option.flag or name.replace("_", "-"), option.help
    default = tool.default(name, option.command_default)
    if isinstance(option, Switch) and default:
        flag, text = f"no-{flag}", f"Turn this off: {text}"
    elif isinstance(option, Choices):
        text += "; repeat it for more"
    elif shown := _default_text(option, default):
        text += f" (default: {shown})"
    settings = {"default": default, "required": tool.is_required(name)} | _parsing(option, default)
    command.add_argument(f"--{flag}", dest=name, help=text.replace("%", "%%"), **settings)


def _parsing(option: Option, default: Any) -> dict[str, Any]:
    """How argparse is to read a value of this kind."""
    match option:
        case Switch():
            return {"action": "store_false" if default else "store_true", "default": bool(default)}
        case Choices():
            return {"action": "append", "default": [], "type": as_constant, "choices": option.names}
        case Choice():
            return {"type": as_constant, "choices": option.names}
        case Angle():
            return {"type": angle, "metavar": "DEGREES"}
        case Number():
            return {"type": float}
        case Integer():
            return {"type": int}
        case Frame():
            return {"type": float, "metavar": "FRAME"}
        case Vector():
            return {"type": float, "nargs": 3, "metavar": ("X", "Y", "Z")}
        case Text():
            return {"metavar": "NAME"}
        case File():
            return {"type": Path, "metavar": "FILE"}
    raise TypeError(f"The command line cannot read a {type(option).__name__}")


def _default_text(option: Option, default: Any) -> str:
    if default is None or isinstance(option, Switch):
        return ""
    if isinstance(option, Vector):
        return " ".join(f"{each:g}" for each in default)
    if isinstance(option, Number):
        return f"{degrees(default) if isinstance(option, Angle) else default:g}"
    return str(default)


def add_steps(command: ArgumentParser) -> None:
    """Add `--step`, which gathers the `steps` of `apply_stack`."""
    command.add_argument(
        "--step",
        dest="steps",
        action=_AddStep,
        nargs=5,
        metavar=("SPACE", "X", "Y", "Z", "DEGREES"),
        help="A turn about an axis; repeat it for more (default: the file's rotation stack)",
    )


class _AddStep(Action):
    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: Any, option: str | None = None
    ) -> None:
        space, *numbers = values
        try:
            rotation = from_axis_angle([float(each) for each in numbers[:3]], angle(numbers[3]))
        except ValueError as error:
            raise UsageError(f"argument {option}: {error}") from None
        namespace.steps = [*(namespace.steps or ()), (rotation, space.upper())]
