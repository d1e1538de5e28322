"""Every panel and menu fills a real layout. The window shows one Blender; this covers them all."""

import bpy
import pytest

from support.judge import key_frames
from support.layouts import buttons, drawn
from support.scenes import empty, select_bones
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


def press(panel, operator, number=0):
    call = [each for each in buttons(panel) if f"quat_rig.{operator}(" in each][number]
    assert eval(call) == {"FINISHED"}


def test_the_jobs_are_few_and_interpolate_is_on_top_and_open(api):
    top = [each for each in classes(api, bpy.types.Panel) if not getattr(each, "bl_parent_id", "")]
    assert len(top) <= 7
    assert [each.bl_label for each in top if not getattr(each, "bl_options", ())] == ["Interpolate"]
    assert top[0].bl_label == "Interpolate"


def test_every_stored_option_is_in_some_panel(api, ops):
    drawn_names = str([drawn(each) for each in classes(api, bpy.types.Panel)])
    for tool in api.quat_rig.tools.declaration.TOOLS.values():
        for name, group in tool.groups.items():
            option = tool.options[name]
            if not option.shown_if and type(option).__name__ not in ("Frame", "Axis", "Choices"):
                assert f"{group}.{name}" in drawn_names


def test_an_axis_takes_one_click(api):
    panel, settings = bpy.types.QUAT_RIG_PT_spin, bpy.context.scene.quat_rig.spin
    press(panel, "pick_axis", 1)
    assert settings.axis[:] == (0, 1, 0)
    assert "PG_spin.axis" not in str(drawn(panel))
    press(panel, "pick_axis", 3)
    assert "PG_spin.axis" in str(drawn(panel))
    press(panel, "pick_axis", 0)
    assert settings.axis[:] == (1, 0, 0)


def test_frames_follow_the_scene_until_they_are_set(api):
    panel, scene, thing = bpy.types.QUAT_RIG_PT_spin, bpy.context.scene, empty(mode="XYZ")
    scene.frame_start, scene.frame_end = 5, 37
    press(panel, "spin")
    assert key_frames(thing) == [5, 37]
    press(panel, "pick_frames")
    scene.frame_end, scene.quat_rig.spin.frame_start = 90, 2
    assert "frame_start=2, frame_end=37" in buttons(panel)[0]
    press(panel, "pick_frames")
    press(panel, "spin")
    assert key_frames(thing)[-1] == 90
