"""What programs may rely on. Lines are added to public.txt, and never taken out."""

import inspect
import re
from pathlib import Path

import bpy

LISTED = Path(__file__).with_name("public.txt")


def surface(api, ops, command):
    """By the name of each operator, function and command, its arguments."""
    found = {}
    for name in dir(ops):
        properties = getattr(ops, name).get_rna_type().properties
        found[f"operator:{name}"] = [each.identifier for each in properties if each.is_runtime]
        if command(name, "--help")[0] == 0:
            found[f"command:{name}"] = sorted(
                set(re.findall(r"--[a-z][a-z-]+[a-z]", command(name, "--help")[1].split("\n\n")[0]))
            )
    for prefix, module in (
        ("function:", api),
        ("function:core.", api.core),
        ("function:core.clifford.", api.core.clifford),
    ):
        for name in module.__all__:
            if inspect.isfunction(function := getattr(module, name)):
                found[prefix + name] = list(inspect.signature(function).parameters)
    for kind in (bpy.types.Scene, bpy.types.Object, bpy.types.PoseBone):
        own = [each for each in kind.bl_rna.properties if each.identifier.startswith("quat_rig")]
        found |= dict(stored(f"stored:{kind.__name__}", own))
    return found


def stored(path, properties):
    yield path, [each.identifier for each in properties]
    for each in properties:
        if getattr(each, "fixed_type", each).identifier.startswith("QUAT_RIG"):
            fields = each.fixed_type.properties
            inner = [own for own in fields if own.is_runtime and own.identifier != "name"]
            yield from stored(f"{path}.{each.identifier}", inner)


def test_nothing_public_comes_or_goes_unnoticed(api, ops, command):
    listed = {name: set(rest) for name, *rest in map(str.split, LISTED.read_text().splitlines())}
    assert {name: set(rest) for name, rest in surface(api, ops, command).items()} == listed
