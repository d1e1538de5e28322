"""Every panel and menu fills a real layout. The window shows one Blender; this covers them all."""

import inspect

import bpy
import pytest

from support.scenes import select_bones
from support.trials import furnish, puppet


def classes(api, kind):
    found = [each for each in api.panels.CLASSES if issubclass(each, kind)]
    assert found
    return found


def items_of(layout):
    def flattened(items):
        for item in items:
            yield item
            yield from flattened(item.get("items", ()))

    return list(flattened(layout.introspect()))


def drawn(cls):
    """What a panel or a menu holds. Only a window makes instances, so its methods are borrowed."""
    manager = bpy.context.window_manager
    window = manager.windows[0]
    area = next(each for each in window.screen.areas if each.type == "VIEW_3D")
    region = next(each for each in area.regions if each.type == "UI")
    own = [base for base in reversed(cls.__mro__) if "quat_rig" in base.__module__]
    members = {
        name: value
        for base in own
        for name, value in vars(base).items()
        if inspect.isfunction(value) or isinstance(value, str)
    }
    with bpy.context.temp_override(window=window, area=area, region=region):
        popup = manager.popmenu_begin__internal("")
        drawer = type(cls.__name__, (), members | {"layout": popup.layout})()
        if hasattr(drawer, "draw_header"):
            drawer.draw_header(bpy.context)
        drawer.draw(bpy.context)
        return items_of(popup.layout)


def buttons(cls):
    return [item["operator"] for item in drawn(cls) if "operator" in item]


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
