"""Presses one button of the sidebar on a subject, and looks at what it did."""

import ast
from dataclasses import replace
from functools import cache

import bpy
import numpy as np

from support.layouts import buttons
from sweep import harms, wishes
from sweep.presses import PRESSES
from sweep.takes import angle_gap, carriers, gaps, pixel_gap
from sweep.verdict import CHANGE, Outcome, allowed_distance
from sweep.watching import watch


@cache
def sidebar_options(api):
    """By operator, the arguments that its first button passes in a new file."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    found = {}
    panels = (each for each in api.panels.CLASSES if issubclass(each, bpy.types.Panel))
    for text in (text for panel in panels for text in buttons(panel)):
        call = ast.parse(text, mode="eval").body
        found.setdefault(call.func.attr, {k.arg: ast.literal_eval(k.value) for k in call.keywords})
    return found


def press(api, subject, tool, **changes):
    """Gives the `Outcome`. The `changes` are settings that a user has changed."""
    way = PRESSES[tool]
    options, before = sidebar_options(api)[tool] | way.given | changes, subject.before
    subject.open()
    scene, reports = bpy.context.scene, api.operators.base.LAST_REPORTS
    way.select(subject)
    reports.clear()
    try:
        assert getattr(bpy.ops.quat_rig, tool)(**options) == {"FINISHED"}
    except RuntimeError as error:
        return Outcome(refusal=str(error))
    report = reports[tool].as_dict()
    bpy.context.window.scene = scene
    # What the edited clip leaves behind, on channels that another does not key, is no harm.
    pose = None if way.wish or way.places_root else before.pose
    after = subject.look("OTHER_CLIP" not in way.asked_for, pose)
    found = dict(_harms(subject, way, after, allowed_distance(report, before.take.size)))
    found = {kind: what for kind, what in found.items() if kind not in way.asked_for}
    reach = way.coarseness * max(before.take.reach, after.take.reach)
    if not (way.wish or report["edited"] or report["created"]):
        way = replace(way, wish=wishes.the_same)
    return Outcome(report, "", _seen(subject, way, after.take), found, reach)


def _seen(subject, way, after):
    before = subject.before.take
    if way.wish is None:
        return {CHANGE: angle_gap(before.own, after.own, before.frames)} if way.writes_keys else {}
    wanted = way.wish(before, after, subject.root)
    seen = gaps(wanted, after)
    if way.places_root:
        # A root has no parent, so its own channels are in the world.
        seen = {(unit, None): gap for (unit, space), gap in seen.items() if space == "WORLD"}
    if (eye := bpy.data.objects[subject.root]).type == "CAMERA":
        render = bpy.context.scene.render
        focal = eye.data.lens / eye.data.sensor_width * render.resolution_x
        scenery = watch(["Crate"], [subject.start]).skin["Crate"][0]
        resolution = render.resolution_x, render.resolution_y
        seen["PIXELS", "PICTURE"] = pixel_gap(wanted, after, eye.name, scenery, focal, resolution)
    return seen


def _harms(subject, way, after, allowed):
    before, root = subject.before, subject.root

    def compared(old, new):
        """Without what the tool was asked to move."""
        if way.places_root:
            new = new.moved(old.joints[root] @ np.linalg.inv(new.joints[root]))
            return old.without({root}), new
        if way.wish is wishes.the_same_but_for_the_root:
            return old.without(carriers(old) | {root}), new
        if way.given.get("parent_object"):
            return replace(old, own=old.without({root}).own), new
        return old, new

    yield from harms.muted(before.switched_on, after.switched_on)
    if way.places_root and len(before.take.points) == 1:
        return
    for name, take in after.other_clips.items():
        yield from harms.other_clip(name, *compared(before.other_clips[name], take), allowed)
    old, new = compared(before.take, after.take)
    yield from harms.open_loop(old, new)
    yield from harms.slide(old, new, allowed)
    if before.at_keys:
        yield from harms.corner(*compared(before.at_keys, after.at_keys), subject.keys)
