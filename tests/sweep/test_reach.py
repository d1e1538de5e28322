"""The sweep leaves nothing out, and borrows nothing from what it judges."""

import ast
from pathlib import Path

import extension

from sweep.presses import PRESSES
from sweep.pressing import sidebar_options
from sweep.subjects import CHARACTERS

TESTS = Path(__file__).parent.parent


def test_every_tool_is_pressed(api, ops):
    public = {name for name in dir(ops) if "INTERNAL" not in getattr(ops, name).bl_options}
    assert public == PRESSES.keys()
    assert public <= sidebar_options(api).keys()


def test_the_defaults_are_the_sidebars_and_not_a_scripts(api, ops):
    assert sidebar_options(api)["make_loop"]["trim"]
    assert not ops.make_loop.get_rna_type().properties["trim"].default


def test_every_game_character_is_a_subject(real_file):
    files = {each.relative_to(extension.DATA).as_posix() for each in real_file("game").iterdir()}
    assert files == {name for name in CHARACTERS if name.startswith("game/")}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = f"{path.parent.name}.{node.module}" if node.level else node.module
            yield from (module, *(f"{module}.{each.name}" for each in node.names))


def test_it_imports_none_of_the_product():
    paths, modules = sorted((TESTS / "sweep").glob("*.py")), set()
    for path in paths:
        new = set(imports_of(path)) - modules
        modules |= new
        paths += filter(Path.exists, (TESTS / f"{name.replace('.', '/')}.py" for name in new))
    assert "support.gltf" in modules
    assert not {name for name in modules if name.startswith(("quat_rig", "bl_ext"))}
