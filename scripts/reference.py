"""Writes docs/reference.md from the operators, functions and commands themselves."""

import importlib
import inspect
from argparse import ArgumentParser
from collections.abc import Iterator
from math import degrees
from types import ModuleType
from typing import Any

import extension

PAGE = extension.ROOT / "docs" / "reference.md"
_SHARED_FLAGS = ("--help", "--object", "--bone", "--json", "--verbose", "--output", "--in-place")
_INTRODUCTION = """\
# Reference

Each tool is an operator in `bpy.ops.quat_rig`, a [function](python.md) of the same name, and where
it suits files, a [command](command-line.md). Angles are radians, and degrees on the command line.
An operator takes its targets from the selection. The examples run in Blender's Python console.
The defaults are those of scripts; where the sidebar starts with another, it is named.

`python3 scripts/dev.py reference` writes this page from the source.
"""


def text(quat_rig: ModuleType) -> str:
    """The page, for the installed extension."""
    import bpy

    arguments = importlib.import_module(f"{quat_rig.__name__}.quat_rig.cli.arguments")
    tools = importlib.import_module(f"{quat_rig.__name__}.quat_rig.tools.declaration").TOOLS
    commands, lines = arguments.build_parser("quat-rig")[1].choices, [_INTRODUCTION]
    for name in dir(bpy.ops.quat_rig):
        operator = getattr(bpy.ops.quat_rig, name).get_rna_type()
        lines += [f"## `{name}`\n", f"{operator.description}.\n"]
        lines += _table(operator, tools.get(name))
        if function := getattr(quat_rig, name, None):
            lines += _function(function, commands.get(name))
    return "\n".join(lines)


def _table(operator: Any, tool: Any) -> Iterator[str]:
    options = [each for each in operator.properties if each.is_runtime and not each.is_hidden]
    if options:
        yield "| Option | Default | Meaning |\n|---|---|---|"
        for each in options:
            items = ", ".join(f"`{item.identifier}`" for item in getattr(each, "enum_items", ()))
            meaning = f"{each.description}: {items}" if items else each.description
            yield f"| `{each.identifier}` | {'; '.join(_defaults(each, tool))} | {meaning} |"
        yield ""


def _defaults(option: Any, tool: Any) -> Iterator[str]:
    import bpy

    yield _default(option)
    if tool and (group := tool.groups.get(option.identifier)):
        stored = getattr(bpy.context.scene.quat_rig, group).bl_rna.properties[option.identifier]
        if _default(stored) != _default(option):
            yield f"sidebar: {_default(stored)}"


def _default(option: Any) -> str:
    if option.identifier in ("frame_start", "frame_end"):
        return "the scene's"
    if getattr(option, "is_enum_flag", False) or option.default == "":
        return "none"
    if option.type == "FLOAT":
        numbers = option.default_array if option.is_array else [option.default]
        if option.subtype == "ANGLE":
            return f"{degrees(numbers[0]):.4g}°"
        return ", ".join(f"{each:.4g}" for each in numbers)
    return f"`{option.default}`"


def _function(function: Any, command: ArgumentParser | None) -> Iterator[str]:
    parameters = inspect.signature(function).parameters.values()
    leading = [each.name for each in parameters if each.kind != each.KEYWORD_ONLY]
    keywords = [each.name for each in parameters if each.kind == each.KEYWORD_ONLY]
    signature = ", ".join(leading + (["*", *keywords] if keywords else []))
    yield f"Function: `{function.__name__}({signature})`\n"
    if command:
        flags = (each.option_strings[-1] for each in command._actions if each.option_strings)
        own = [each for each in flags if each not in _SHARED_FLAGS]
        yield f"Command: `{' '.join([function.__name__.replace('_', '-'), *own])}`\n"
    example = inspect.cleandoc(function.__doc__.partition("Example:")[2])
    yield f"```python\n{example}\n```\n"


if __name__ == "__main__":
    PAGE.write_text(text(extension.installed()), "utf-8")
    print(PAGE)
    extension.leave()
