"""Installs the release in `source`, and records what it does in the current folder.

It runs in a process of its own. `support` is the release's.
"""

import pickle
import traceback
from pathlib import Path

import bpy
import extension
import numpy as np
import observing
import surface

from support.scenes import key, keyed, q_z, rig, select
from support.trials import TRIALS, furnish, puppet

FOLDER = Path.cwd()
POSES = {1: q_z(0), 21: (0.6, 0.8, 0, 0), 41: (0.5, 0.5, 0.5, -0.5), 61: q_z(0)}
LOGS = {
    "plain.csv": {},
    "other.csv": {"order": "XYZW", "time_unit": "MILLISECONDS", "rate": 60.0},
}


def new_file():
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def save(name):
    bpy.ops.wm.save_as_mainfile(filepath=str(FOLDER / name))
    return FOLDER / name


def record_trials():
    new_file()
    puppet()
    furnish(FOLDER)
    start = save("trials.blend")
    return {
        trial: (name, options, observing.trial_result(start, name, options))
        for trial, (name, options) in TRIALS.items()
    }


def change_every_setting(group, numbers):
    """Give each a value that is not its default. No two floats are alike, so a swap shows."""
    for each in observing.own_properties(group):
        name, old = each.identifier, getattr(group, each.identifier)
        if each.type == "COLLECTION":
            continue
        if isinstance(old, bpy.types.PropertyGroup):
            change_every_setting(old, numbers)
            continue
        before = observing.stored_value(group, each)
        if each.type == "ENUM":
            others = [item.identifier for item in each.enum_items if item.identifier != old]
            new = set(others[::2]) if each.is_enum_flag else others[-1]
        elif each.type == "FLOAT":
            new = (np.array(old) + numbers.uniform(0.01, 0.4, np.shape(old))).tolist()
        elif each.type == "INT":
            new = old + 2
        elif each.type == "BOOLEAN":
            new = not old
        else:
            new = bpy.data.objects["Guide"] if each.type == "POINTER" else "Guide"
        setattr(group, name, new)
        assert observing.stored_value(group, each) != before, name


def fill_stack(steps, numbers):
    """Every kind of step in every space, and one that is muted."""
    properties = steps.add().bl_rna.properties
    change_every_setting(steps[0], numbers)
    for kind in properties["kind"].enum_items:
        for space in properties["space"].enum_items:
            change_every_setting(step := steps.add(), numbers)
            step.kind, step.space = kind.identifier, space.identifier
            step.mute, step.invert = False, len(steps) % 2 == 0


def record_saved_file(api):
    new_file()
    scene, numbers = bpy.context.scene, np.random.default_rng(0)
    scene.frame_end = 61
    guide = keyed({1: (0.3, -0.5, 0.9)}, "XYZ", "Guide")
    turned = keyed(POSES, name="Turned")
    turned.parent = guide
    for name, options in {
        "Long": {"path": "LONGEST", "keys": "LINEAR", "tolerance": np.radians(0.03)},
        "Eased": {"timing": "EASE"},
        "Looped": {"method": "SMOOTH", "cyclic": True},
    }.items():
        api.auto_update(keyed(POSES, name=name), **options)
    api.interpolate(keyed(POSES, name="Off"), method="SQUAD")
    bone = key(rig("Still", "Live").pose.bones["Live"], POSES)
    api.auto_update(bone, method="NLERP", tolerance=np.radians(0.01))
    fill_stack(scene.quat_rig.stack.steps, numbers)
    change_every_setting(scene.quat_rig, numbers)
    for frame in (1, 61):
        scene.quat_rig.explorer.angle += 0.5
        scene.keyframe_insert("quat_rig.explorer.angle", frame=frame)
    scene.frame_set(11)
    select(turned)
    stored, path = observing.stored_data(), save("saved.blend")
    record = {"stored": stored, "played": observing.playback()}
    record["stacked"] = observing.trial_result(path, "apply_stack", {"apply_to": "KEYS"})
    bpy.ops.wm.open_mainfile(filepath=str(path))
    observing.add_a_key_to_all()
    return record | {"updated": observing.playback()}


def record_format_2(api):
    """What it adds to format 1: a screw that updates itself, and the homes of roots."""
    new_file()
    bpy.context.scene.frame_end = 61
    places = dict(zip(POSES, ((0, 0, 0), (2, 0, 1), (2, 3, 0), (0, 4, 1)), strict=True))
    screw = key(keyed(POSES, name="Screw"), places, "location")
    api.auto_update(screw, location="SCREW", timing="AS_KEYED")
    roots = {"Walker": "", "Runner": "Root"}
    for name, root_bone in roots.items():
        walker = rig("Root", "Hips", name=name)
        root = walker.pose.bones[root_bone] if root_bone else walker
        root.rotation_mode = "QUATERNION"
        root.location, root.rotation_quaternion = (1, -2, 0.5), q_z(25)
        hips = key(walker.pose.bones["Hips"], {1: q_z(0), 61: (0.8, 0, 0.6, 0)})
        key(hips, {1: (0.3, 0, 0.2), 31: (1, 0.1, 2), 61: (3, 0, 3)}, "location")
        api.root_motion(walker, root_bone=root_bone)
    bpy.context.scene.frame_set(40)
    stored, path = observing.stored_data(), save("format 2.blend")
    record = {"stored": stored, "played": observing.playback(), "merged": {}}
    for name, root_bone in roots.items():
        bpy.ops.wm.open_mainfile(filepath=str(path))
        record["merged"][name, root_bone] = observing.merged(api, name, root_bone)
    bpy.ops.wm.open_mainfile(filepath=str(path))
    observing.add_a_key_to_all()
    return record | {"updated": observing.playback()}


def record_logs(api):
    record = {}
    for name, options in LOGS.items():
        new_file()
        thing = key(keyed(POSES), {1: (0, 0, 0), 61: (1, 2, 3)}, "location")
        api.export_track(thing, FOLDER / name, frame_start=1, frame_end=61, **options)
        record[name] = observing.imported(api, FOLDER / name)
    return record


def main():
    api = extension.install(extension.build(FOLDER, FOLDER / "source"))
    record = {
        "trials": record_trials(),
        "saved": record_saved_file(api),
        "format_2": record_format_2(api) if hasattr(api, "root_motion") else None,
        "logs": record_logs(api),
        "surface": surface.describe(api),
        "command_lines": surface.command_lines(api),
    }
    (FOLDER / "record.pickle").write_bytes(pickle.dumps(record))


if __name__ == "__main__":
    try:
        main()
    except Exception:
        traceback.print_exc()
        extension.leave(1)
    extension.leave()
