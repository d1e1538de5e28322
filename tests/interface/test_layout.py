"""The layers of the source, and its public names."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import extension

import quat_rig

LAYERS = (
    "panels",
    "operators",
    "quat_rig.cli",
    "quat_rig.tools",
    "quat_rig.scene",
    "quat_rig.core",
)


def layer_of(module):
    return next(
        (n for n, name in enumerate(LAYERS) if f"{module}.".startswith(f"root.{name}.")), None
    )


def test_imports_are_relative_and_run_downwards():
    checked = 0
    for depth, layer in enumerate(LAYERS):
        for path in (extension.ROOT / layer.replace(".", "/")).rglob("*.py"):
            package = ".".join(["root", *path.relative_to(extension.ROOT).parent.parts])
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.level:
                    imported = layer_of(
                        resolve_name("." * node.level + (node.module or ""), package)
                    )
                    assert imported is None or imported >= depth, path
                    checked += 1
                elif isinstance(node, ast.ImportFrom):
                    assert not node.module.startswith(LAYERS), path
    assert checked > 100


def sources():
    """The syntax tree of each module that ships, by its dotted name."""
    paths = [extension.ROOT / "__init__.py"]
    paths += [
        p
        for name in ("panels", "operators", "quat_rig")
        for p in (extension.ROOT / name).rglob("*.py")
    ]
    parts = {
        path: ("root", *path.relative_to(extension.ROOT).with_suffix("").parts) for path in paths
    }
    return {".".join(own): ast.parse(path.read_text("utf-8")) for path, own in parts.items()}


def test_no_modules_import_each_other():
    trees, needs = sources(), {}
    for name, tree in trees.items():
        package, needs[name] = name.rpartition(".")[0], set()
        for node in (
            each for each in ast.walk(tree) if isinstance(each, ast.ImportFrom) and each.level
        ):
            base = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                options = (
                    f"{base}.{alias.name}",
                    f"{base}.{alias.name}.__init__",
                    base,
                    f"{base}.__init__",
                )
                needs[name].add(next(each for each in options if each in trees))
    assert len(list(TopologicalSorter(needs).static_order())) == len(trees)


def test_the_source_keeps_the_rules_of_the_extensions_platform():
    banned = r"\b(bl_info|eval|exec|threading|multiprocessing|sys\.path|sys\.modules)\b"
    for name, tree in sources().items():
        nodes = (
            each
            for each in ast.walk(tree)
            if isinstance(each, ast.Name | ast.Attribute | ast.alias)
        )
        assert not [text for text in map(ast.unparse, nodes) if re.match(banned, text)], name
    manifest = tomllib.loads((extension.ROOT / "blender_manifest.toml").read_text("utf-8"))
    assert manifest["license"] == ["SPDX:GPL-3.0-or-later"]
    assert max(len(manifest["tagline"]), len(manifest["permissions"]["files"])) <= 64
    assert "wheels" not in manifest
    project = tomllib.loads((extension.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["version"] == manifest["version"]


def test_importing_the_package_does_not_import_blender():
    code = "import sys, quat_rig, quat_rig.cli; print({'bpy', 'mathutils'} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=extension.ROOT).strip()
        == b"set()"
    )


def test_the_console_has_every_public_name(api):
    assert all(getattr(api, name).__doc__ for name in quat_rig.__all__)
    functions = (getattr(api.core, name) for name in quat_rig.core.__all__)
    assert all(each.__doc__ for each in functions)
