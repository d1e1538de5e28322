"""Every panel and menu fills a real layout. The window shows one Blender; this covers them all."""

import bpy
import pytest

from support.layouts import buttons
from support.scenes import select_bones
from support.trials import furnish, puppet


def classes(api, kind):
    found = [each for each in api.panels.CLASSES if issubclass(each, kind)]
    assert found
    return found


@pytest.mark.parametrize("mode", ["EMPTY", "OBJECT", "POSE"])
def test_all_of_them_draw(api, ops, mode, tmp_path, capfd):
    if mode != "EMPTY":
        furnish(tmp_path)
        rig, _ = puppet()
        bpy.context.view_layer.objects.active = rig
        if mode == "POSE":
            select_bones(rig, "Arm.L")
        assert bpy.context.mode == mode
        ops.analyze()
        ops.auto_update()
    every = classes(api, bpy.types.Panel) + classes(api, bpy.types.Menu)
    offered = {call.partition("(")[0] for cls in every for call in buttons(cls)}
    assert {f"bpy.ops.quat_rig.{name}" for name in ("interpolate", "mirror", "aim")} < offered
    # Blender only prints that a property or an operator is unknown, or that a list failed.
    printed = "".join(capfd.readouterr())
    assert not [word for word in ("not found", "unknown operator", "Traceback") if word in printed]


def test_a_button_carries_the_sidebars_settings(api):
    settings = bpy.context.scene.quat_rig
    settings.interpolate.method, settings.key_options.scope = "SQUAD", "PREVIEW"
    call = buttons(api.panels.interpolate.QUAT_RIG_PT_interpolate)[0]
    assert call.startswith("bpy.ops.quat_rig.interpolate(")
    assert "method='SQUAD'" in call
    assert "scope='PREVIEW'" in call
