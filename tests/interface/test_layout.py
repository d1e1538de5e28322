"""The layers of the source, and its public names."""

import ast
import subprocess
import sys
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


def test_the_manual_lists_every_public_name():
    manual = "".join(path.read_text("utf-8") for path in (extension.ROOT / "docs").glob("*.md"))
    assert not [
        name for name in quat_rig.__all__ + quat_rig.core.__all__ if f"`{name}" not in manual
    ]
