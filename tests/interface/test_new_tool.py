"""A new tool is its module and one line: here one is added to a copy of the extension."""

import importlib
import inspect
import shutil
import sys

import bpy
import extension
import pytest
import reference

from support.commands import save
from support.layouts import buttons
from support.scenes import empty, select

MODULE = '''
from .declaration import Angle, Choice, Item, Menu, Switch, tool
from .options import KEY_OPTIONS
from .report import Report

CALLS = []
SIDES = (Item(0, "LEFT", "Left", "To the left"), Item(5, "RIGHT", "Right", "To the right"))


@tool(
    label="Nod Head",
    summary="Make the selection nod",
    menu=(Menu.KEYS, 0),
    options={
        "side": Choice("Side", "Which way to lean", SIDES, sidebar_default="RIGHT"),
        "depth": Angle("Depth", "How far to nod"),
        "twice": Switch("Twice", "Nod again"),
        **KEY_OPTIONS,
    },
)
def nod_head(targets, *, side="LEFT", depth=0.5, twice=True, actions="ACTIVE", scope="ALL"):
    """Nod.

    Example:
        quat_rig.nod_head(C.object)
    """
    CALLS.append(([each.name for each in targets], side, depth, twice, actions))
    return Report(tool="nod_head")
'''
DEFAULTS = {"side": "LEFT", "depth": 0.5, "twice": True, "actions": "ACTIVE", "scope": "ALL"}


@pytest.fixture(scope="module")
def extended(installed, tmp_path_factory):
    """The copy, registered in place of the installed extension."""
    root = tmp_path_factory.mktemp("extended") / "extended_quat_rig"
    for folder in ("operators", "panels", "quat_rig"):
        shutil.copytree(extension.ROOT / folder, root / folder)
    shutil.copy(extension.ROOT / "__init__.py", root)
    (root / "quat_rig/tools/nod_head.py").write_text(MODULE)
    package = root / "quat_rig/__init__.py"
    line = "from .tools.nod_head import nod_head as nod_head\n"
    package.write_text(package.read_text().replace("from .tools.", f"{line}from .tools.", 1))
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(root.parent)
        copy = importlib.import_module(root.name)
    installed.unregister()
    copy.register()
    yield copy
    copy.unregister()
    installed.register()
    for name in [each for each in sys.modules if each.startswith(root.name)]:
        del sys.modules[name]


@pytest.fixture
def calls(extended):
    """What the tool was called with, in a file with one selected object."""
    bpy.data.batch_remove(bpy.data.objects)
    bpy.context.scene.property_unset("quat_rig")
    select(empty("Head"))
    extended.quat_rig.tools.nod_head.CALLS.clear()
    return extended.quat_rig.tools.nod_head.CALLS


def test_its_function_keeps_its_signature_and_checks_its_choices(extended, calls):
    assert "nod_head" in extended.__all__
    _, *parameters = inspect.signature(extended.nod_head).parameters.values()
    assert {each.name: each.default for each in parameters} == DEFAULTS
    with pytest.raises(
        extended.QuatRigError, match="side must be one of LEFT, RIGHT, but got 'UP'"
    ):
        extended.nod_head([], side="UP")
    assert not calls


def test_its_help_lists_its_options_before_the_example(extended):
    arguments = extended.nod_head.__doc__.partition("Args:")[2].partition("Example:")
    assert '"RIGHT": To the right.' in arguments[0]
    assert "depth: How far to nod. In radians." in arguments[0]
    assert "nod_head(C.object)" in arguments[2]


def test_its_operator_has_the_defaults_of_scripts(calls):
    assert bpy.ops.quat_rig.nod_head(twice=False) == {"FINISHED"}
    assert calls == [(["Head"], "LEFT", 0.5, False, "ACTIVE")]
    operator = bpy.ops.quat_rig.nod_head.get_rna_type()
    assert (operator.name, operator.description) == ("Nod Head", "Make the selection nod")


def test_its_menu_entry_carries_its_stored_settings(extended, calls):
    settings = bpy.context.scene.quat_rig
    assert settings.nod_head.bl_rna.properties["side"].enum_items["RIGHT"].value == 5
    settings.nod_head.depth, settings.key_options.scope = 0.25, "PREVIEW"
    first = buttons(extended.panels.menus.QUAT_RIG_MT_selection)[0]
    assert first.startswith("bpy.ops.quat_rig.nod_head(")
    assert all(each in first for each in ("side='RIGHT'", "depth=0.25", "scope='PREVIEW'"))


def test_its_command_takes_degrees_and_edits_all_actions(extended, calls, tmp_path):
    line = ["nod-head", str(save(tmp_path / "in.blend")), "--in-place", "--depth=90", "--no-twice"]
    assert extended.quat_rig.cli.main(line) == 0
    assert calls == [(["Head"], "LEFT", pytest.approx(1.5707963), False, "ALL")]


def test_the_reference_names_the_sidebars_default(extended):
    assert "| `side` | `LEFT`; sidebar: `RIGHT` |" in reference.text(extended)
