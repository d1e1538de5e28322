"""What scripts can rely on, as plain data. The same code describes a release and today's code."""

import dataclasses
import inspect
from importlib import import_module
from itertools import product
from pathlib import Path

import bpy
import numpy as np

REQUIRED = "<required>"
_CLASS_MACHINERY = {"__init_subclass__", "__subclasshook__", "__class_getitem__", "__post_init__"}
# What a flag cannot be given without.
_NEEDS = {
    "--pivot-point": ("--pivot", "CUSTOM"),
    "--plane-object": ("--plane", "OBJECT"),
    "--plane-point": ("--plane", "CUSTOM"),
    "--plane-normal": ("--plane", "CUSTOM"),
}


def plain(value):
    """Equal for values that a tool takes alike, such as a list and a tuple."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:.12g}")
    if value is inspect.Parameter.empty:
        return REQUIRED
    if isinstance(value, Path):
        return str(value)
    return value if isinstance(value, int | str | None) else repr(value)


def describe(api):
    """A flat dictionary of facts. The last part of each key says which kind it is."""
    facts = {}
    for name in dir(bpy.ops.quat_rig):
        facts["operator", name, "exists"] = True
        for each in getattr(bpy.ops.quat_rig, name).get_rna_type().properties:
            if each.is_runtime:
                facts |= _property(("operator", name, each.identifier), each, has_default=True)
    for kind in (bpy.types.Scene, bpy.types.Object, bpy.types.PoseBone):
        for each in kind.bl_rna.properties:
            if each.identifier.startswith("quat_rig"):
                facts |= _property(("stored", kind.__name__, each.identifier), each)
    for prefix, module in (("", api), ("core.", api.core), ("core.clifford.", api.core.clifford)):
        for name in module.__all__:
            facts |= _member(("python", prefix + name), getattr(module, name))
    facts |= _reports(api)
    facts |= _flags(api)
    return facts


def _property(path, definition, has_default=False):
    is_array = getattr(definition, "array_length", 0)
    is_flag = definition.type == "ENUM" and definition.is_enum_flag
    yield (*path, "type"), (definition.type, is_array, is_flag)
    if has_default and hasattr(definition, "default"):
        default = definition.default_array[:] if is_array else None
        default = definition.default_flag if is_flag else default or definition.default
        yield (*path, "default"), plain(default)
    if definition.type in {"INT", "FLOAT"}:
        yield (*path, "limits"), (definition.hard_min, definition.hard_max)
    for item in getattr(definition, "enum_items", ()):
        yield (*path, item.identifier, "number"), item.value
    struct = getattr(definition, "fixed_type", None)
    if struct and struct.base and struct.base.identifier != "ID":
        for each in struct.properties:
            if each.is_runtime and each.identifier != "name":
                yield from _property((*path, each.identifier), each)


def _parameters(function):
    parameters = inspect.signature(function).parameters.values()
    return [(each.name, each.kind.name, plain(each.default)) for each in parameters]


def _member(path, value):
    if inspect.isclass(value):
        yield from _class(path, value)
    elif inspect.isroutine(value):
        yield (*path, "parameters"), _parameters(value)
    elif not inspect.ismodule(value):
        yield (*path, "value"), plain(value)


def _class(path, kind):
    for base in kind.__mro__[1:]:
        if base.__module__ == "builtins" or base.__name__ == "Report":
            yield (*path, base.__name__, "base"), True
    if issubclass(kind, Exception):
        return
    yield (*path, "parameters"), _parameters(kind)
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        if not field.name.startswith("_"):
            yield (*path, field.name, "field"), True
    for name, value in inspect.getmembers(kind):
        if not name.startswith("_"):
            is_method = inspect.isroutine(value)
            yield from _member((*path, name), value) if is_method else ()
            yield (*path, name, "is method"), is_method
        elif name.endswith("__") and inspect.isfunction(value) and name not in _CLASS_MACHINERY:
            # Python passes an operator's arguments by position, so their names are free.
            yield (*path, name, "exists"), True


def _reports(api):
    """The keys of the JSON, from a real run with a finding and something skipped."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    things = []
    for _ in range(2):
        bpy.ops.object.empty_add()
        things.append(thing := bpy.context.object)
        thing.rotation_mode = "QUATERNION"
        for frame, pose in ((1, (1, 0, 0, 0)), (9, (-0.8, -0.6, 0, 0))):
            thing.rotation_quaternion = pose
            thing.keyframe_insert("rotation_quaternion", frame=frame)
    action = thing.animation_data.action
    bag = action.layers[0].strips[0].channelbags[0] if bpy.app.version >= (4, 4) else action
    for curve in bag.fcurves:
        curve.lock = True
    analysis, report = api.analyze(things).as_dict(), api.interpolate(things).as_dict()
    for name, data in {
        "Report": report,
        "Report.skipped": report["skipped"][0],
        "Analysis": analysis,
        "Analysis.findings": analysis["findings"][0],
    }.items():
        yield from ((("json", name, key, "exists"), True) for key in data)


def _arguments(api):
    return import_module(f"{api.__name__}.quat_rig.cli.arguments")


def _commands(api):
    return _arguments(api).build_parser("quat-rig")[1].choices


def _flags(api):
    for name, parser in _commands(api).items():
        for action in parser._actions:
            for flag in action.option_strings or ["input"]:
                yield ("command", name, flag, "nargs"), action.nargs
                for choice in action.choices or ():
                    yield ("command", name, flag, choice, "exists"), True


def effective_options(api, line):
    """What the tool works with, given this command line."""
    tool = getattr(api, line[0].replace("-", "_"))
    given = _arguments(api).parse(list(line), "quat-rig")[1]
    defaults = {name: default for name, _, default in _parameters(tool)[1:]}
    return defaults | {name: plain(value) for name, value in given.items()}


def command_lines(api):
    """The `effective_options` of each command: bare, and with each flag and each choice."""
    found = {}
    for name, parser in _commands(api).items():
        flags = {each.option_strings[-1]: each for each in parser._actions if each.option_strings}
        bare = [name, "in.blend", *(("--output", "out") if "--output" in flags else ())]
        bare += [word for flag, each in flags.items() if each.required for word in (flag, "Name")]
        found[tuple(bare)] = effective_options(api, bare)
        # Parsing is slow, and the other spelling is the same parser.
        for flag, action in flags.items() if "_" not in name else ():
            for words in _samples(flag, action) if flag not in {"--help", "--in-place"} else ():
                line = (*bare, *_NEEDS.get(flag, ()), flag, *words)
                found[line] = effective_options(api, line)
    return found


def _samples(flag, action):
    if flag == "--step":
        return [("local", "1", "2", "3", "40")]
    if action.choices:
        return product(choice.lower().replace("_", "-") for choice in action.choices)
    return [("2", "3", "5")[: 1 if action.nargs is None else action.nargs]]


def broken(old, new):
    """The facts of `old` that `new` does not keep, each with what it was and is."""
    return {
        name: (fact, new.get(name, "gone"))
        for name, fact in old.items()
        if name not in new or not _keeps(name[-1], fact, new[name])
    }


def _keeps(kind, old, new):
    if kind == "limits":
        return new[0] <= old[0] and new[1] >= old[1]
    if kind != "parameters":
        return old == new
    names = {name for name, _, _ in old}
    by_position = [each for each in old if "POSITIONAL" in each[1]]
    return (
        [each for each in new if each[0] in names] == old
        and new[: len(by_position)] == by_position
        and all(default != REQUIRED for name, _, default in new if name not in names)
    )
