"""The layers of the source, and its public names."""

import ast
import re
import subprocess
import sys
import tomllib
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import extension
import pytest

import quat_rig

_PACKAGE = (
    "cli",
    "tools",
    "scene",
    "formats",
    "rig",
    "curves",
    "motion",
    "analysis",
    "fitting",
    "core",
)
LAYERS = ("panels", "operators", *(f"quat_rig.{name}" for name in (*_PACKAGE, "base")))
BLENDERS = {"bpy", "bpy_extras", "bmesh", "mathutils", "gpu", "blf", "addon_utils", "idprop"}
# The released `as_mathutils` of the console's classes has to make Blender's own types.
CONVERTERS = {f"root.quat_rig.core.{n}" for n in ("four_numbers", "quaternion", "mass_points")}


def sources():
    """The syntax tree of each module that ships, by its dotted name."""
    paths = [extension.ROOT / "__init__.py"]
    for name in ("panels", "operators", "quat_rig"):
        paths += (extension.ROOT / name).rglob("*.py")
    return {
        ".".join(("root", *path.relative_to(extension.ROOT).with_suffix("").parts)): ast.parse(
            path.read_text("utf-8")
        )
        for path in paths
    }


def imports(name, tree):
    """The full name of all that a module imports: anywhere in it, and in whatever form."""
    package = name.rpartition(".")[0]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and re.search(
            r"(import_module|__import__)$", ast.unparse(node.func)
        ):
            wanted = node.args[0]
            yield resolve_name(wanted.value, package) if isinstance(wanted, ast.Constant) else "?"


def depth_of(module):
    return next(
        (n for n, name in enumerate(LAYERS) if f"{module}.".startswith(f"root.{name}.")), -1
    )


def faults_of(name, tree):
    depth = depth_of(name)
    knows_blender = depth < LAYERS.index("quat_rig.cli") or name.startswith("root.quat_rig.scene.")
    for imported in imports(name, tree):
        first, *others = imported.split(".")
        if first in ("panels", "operators", "quat_rig", "bl_ext", "?"):
            yield f"{imported} is not relative"
        elif first in BLENDERS and not knows_blender and name not in CONVERTERS:
            yield f"{imported} is Blender's"
        # The package's own names come from its top, so only what is outside it may use them.
        elif first == "root" and (-1 if depth > 2 else 0) <= depth_of(imported) < depth:
            yield f"{imported} is above"
        elif first == "root" and any(re.match(r"_[^_]", part) for part in others):
            yield f"{imported} is private"


def test_imports_run_downwards_and_only_the_scene_knows_blender():
    assert len(trees := sources()) > 100
    assert not [(name, fault) for name, tree in trees.items() for fault in faults_of(name, tree)]


@pytest.mark.parametrize(
    ("module", "code", "fault"),
    [
        ("tools.x", "import bpy", "Blender's"),
        ("tools.x", "def f():\n    from mathutils import Matrix", "Blender's"),
        ("curves.x", "if TYPE_CHECKING:\n    import bpy.types as t", "Blender's"),
        ("core.x", "importlib.import_module('bpy')", "Blender's"),
        ("core.x", "__import__(name)", "not relative"),
        ("scene.x", "import quat_rig.tools.job", "not relative"),
        ("scene.x", "from .. import tools", "above"),
        ("scene.x", "from .. import interpolate", "above"),
        ("motion.x", "from ..curves.keys import KEY", "above"),
        ("motion.x", "import_module('..curves', __package__)", "above"),
        ("tools.x", "from ..scene.changes import _perform", "private"),
    ],
)
def test_the_layer_test_sees_every_form_of_import(module, code, fault):
    (found,) = faults_of(f"root.quat_rig.{module}", ast.parse(code))
    assert found.endswith(fault)


def test_no_modules_import_each_other():
    trees, needs = sources(), {}
    for name, tree in trees.items():
        needs[name] = set()
        for imported in (each for each in imports(name, tree) if each.startswith("root.")):
            bases = imported, imported.rpartition(".")[0]
            options = (base + end for base in bases for end in ("", ".__init__"))
            needs[name].add(next(each for each in options if each in trees))
    assert len(list(TopologicalSorter(needs).static_order())) == len(trees)


def test_no_tool_knows_which_host_it_has():
    tools = {name: tree for name, tree in sources().items() if ".quat_rig.tools." in name}
    imported = {each for name, tree in tools.items() for each in imports(name, tree)}
    assert "root.quat_rig.scene.host.Host" in imported
    assert not [each for each in imported if re.search("gltf|BlenderHost", each)]


def test_no_folder_holds_more_than_fifteen_modules():
    folders = Counter(name.rpartition(".")[0] for name in sources())
    assert not {name: count for name, count in folders.items() if count > 15}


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
