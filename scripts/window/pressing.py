"""The stop of the tour that presses the large button of each tool, with the sidebar's defaults."""

from collections.abc import Callable
from typing import Any

import bpy

from support.scenes import key, select
from window import sets
from window.driver import Steps, area, inside, region, save, screen, settle, sheet, until, window
from window.panels import alone


def _aim() -> None:
    window().scene.quat_rig.aim.target_object = "Suzanne"
    bpy.ops.object.camera_add(location=(5, -5, 3))


def _travelling() -> None:
    key(bpy.context.object, {1: (0, 0, 0), 25: (2, 1, 0), 50: (3, 4, 0)}, "location")


def _following() -> None:
    thing = bpy.context.object
    bpy.ops.curve.primitive_bezier_circle_add(radius=2)
    window().scene.quat_rig.follow.curve_object = bpy.context.object.name
    select(thing)


def _new_parent() -> None:
    thing = bpy.context.object
    bpy.ops.object.empty_add(location=(1, 2, 0))
    _travelling()
    window().scene.quat_rig.change_parent.parent_object = bpy.context.object.name
    select(thing)


def _second_rig() -> None:
    window().scene.quat_rig.transfer.source_object = bpy.context.object.name
    bpy.ops.object.duplicate()
    bpy.context.object.animation_data_clear()


def _walking() -> None:
    key(bpy.context.object.pose.bones[0], {1: (0, 0, 0), 50: (2, 0, 1)}, "location")


# By panel: its tool, the scene, and what else that needs.
_BUTTONS: dict[str, tuple[str, Callable[[], Steps], Callable[[], Any] | None]] = {
    "convert_mode": ("convert_mode", sets.monkey, None),
    "interpolate": ("interpolate", sets.rigify_shot, None),
    "mirror_rig": ("mirror_pose", sets.rigify_shot, None),
    "motion_data": ("reduce", sets.mocap, None),
    "smooth": ("smooth", sets.mocap, None),
    "make_loop": ("make_loop", sets.mocap, None),
    "root_motion": ("root_motion", sets.arm, _walking),
    "bake": ("bake", sets.arm, None),
    "change_parent": ("change_parent", sets.monkey, _new_parent),
    "transfer": ("transfer", sets.arm, _second_rig),
    "spin": ("spin", sets.monkey, None),
    "follow": ("follow", sets.monkey, _following),
    "roll": ("roll", sets.monkey, _travelling),
    "aim": ("aim", sets.monkey, _aim),
}


def every_button() -> Steps:
    """Each runs its tool, and then shows the report."""
    panels = {each.__name__: each for each in sets.module("panels").CLASSES}
    panels = {name: each for name, each in panels.items() if issubclass(each, bpy.types.Panel)}
    reports, shots = sets.module("operators.base").LAST_REPORTS, []
    for name, (tool, scene, prepare) in _BUTTONS.items():
        yield from scene()
        reports.clear()
        with inside():
            prepare and prepare()
        for each in reversed(panels.values()):
            bpy.utils.unregister_class(each)
        with alone(panels[f"QUAT_RIG_PT_{name}"]):
            area().tag_redraw()
            yield from settle()
            yield from sets.click_sidebar(sets.INTERPOLATE)
            yield from until(lambda tool=tool: tool in reports, f"{tool} ran")
            assert reports[tool].tolerance_met, reports[tool]
            shots.append(screen(region("UI")).crop((0, 0, region("UI").width, 400)))
        for each in panels.values():
            bpy.utils.register_class(each)
    save("reports", sheet(shots, columns=7))
