"""What the sweep works on. Each subject is prepared once, and saved for every press to open."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor
from pathlib import Path

import bpy
import numpy as np
import pytest

from support.scenes import HAS_SLOTS, assign, empty, key, select
from sweep import harms
from sweep.watching import (
    active_curves,
    bezier_keys,
    go_to,
    keyed_range,
    keyed_values,
    quarter_frames,
    set_values,
    switched_on,
    watch,
)

# By file, a part of the name of the clip to work on, where it has several.
CHARACTERS = {
    "01_01.bvh": "",
    "cmu_12_01_walk.bvh": "",
    "Fox.glb": "Walk",
    "robot.blend": "Robot_Walking",
    "RobotExpressive.glb": "Walking",
    "mannequiny.glb": "run",
    "fbx/Wolf.fbx": "Walking",
    "game/Knight.glb": "Walking_A",
    "game/Monster.gltf": "",
    "game/Xbot.glb": "walk",
    "game/bitmoji_dance.glb": "",
    "game/cartwheel.bvh": "",
    "game/dme.bvh": "",
    "game/idle_loop.vrma": "",
    "game/jump.glb": "",
    "game/kenney.fbx": "",
    "game/mpwalk.glb": "",
    "game/sausage_ascii.fbx": "wiggle",
    "game/sausage_bin.fbx": "wiggle",
    "game/silly.fbx": "",
}
MOST_FRAMES = 48  # a longer clip is cut to `CUT_FRAMES` from its middle
CUT_FRAMES = 24
OTHER_CLIPS = 2
HAS_NEWER_IMPORTER = "fbx_import" in dir(bpy.ops.wm)
RAIL = np.array([(0, 0, 0), (2, -3, 0), (5, 3, 1), (7, 0, 0.5)], float)


@dataclass(frozen=True)
class Sight:
    """All that the sweep looks at in a scene."""

    take: object
    at_keys: object
    other_clips: dict
    switched_on: set
    pose: dict  # the `keyed_values` on the current frame


@dataclass
class Subject:
    path: Path
    objects: list  # its root first
    animated: list  # an armature first
    other_clips: list
    keys: dict  # its `bezier_keys`
    start: int
    end: int
    frames: np.ndarray  # those to look at

    @property
    def root(self):
        return self.objects[0]

    @property
    def current_frame(self):
        return (2 * self.start + self.end) // 3

    def open(self):
        bpy.ops.wm.open_mainfile(filepath=str(self.path), load_ui=False)

    @cached_property
    def before(self):
        self.open()
        return self.look()

    def look(self, with_other_clips=True, pose=None):
        """This leaves another clip playing. Those start from the `pose`, if there is one."""
        on = switched_on(self.objects)
        take = watch(self.objects, self.frames)
        keyed = sorted({frame for frames in self.keys.values() for frame in frames})
        at_keys = watch(self.objects, harms.around(keyed), with_skin=False) if keyed else None
        others = {}
        # An animator picks another clip on some frame. What it does not key stays as it is then.
        go_to(self.current_frame)
        set_values(pose := pose or keyed_values(self.animated))
        for name in self.other_clips if with_other_clips else ():
            if action := bpy.data.actions.get(name):
                assign(bpy.data.objects[self.animated[0]], action)
                others[name] = watch(self.objects, np.linspace(*action.frame_range, 5))
        return Sight(take, at_keys, others, on, pose)


def open_character(path, newer_importer=False):
    """In a new file, with the importer's defaults."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    importers = {".blend": bpy.ops.wm.open_mainfile, ".bvh": bpy.ops.import_anim.bvh}
    is_ascii = path.suffix == ".fbx" and not path.read_bytes().startswith(b"Kaydara")
    if is_ascii and not HAS_NEWER_IMPORTER:
        pytest.skip("this Blender cannot read ASCII FBX")
    importers[".fbx"] = (
        bpy.ops.wm.fbx_import if is_ascii or newer_importer else bpy.ops.import_scene.fbx
    )
    importers.get(path.suffix, bpy.ops.import_scene.gltf)(filepath=str(path))
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


def animated_objects():
    found = (each for each in bpy.context.visible_objects if each.animation_data)
    return sorted(found, key=lambda each: (not each.pose, -len(each.children_recursive)))


def choose_clip(part):
    """Make one clip active, and keep few others, stashed. Gives their names."""
    if not part:
        return []
    rig = animated_objects()[0]
    posing = [each for each in bpy.data.actions if _poses_bones(each)]
    chosen = min((each for each in posing if part in each.name), key=lambda each: len(each.name))
    others = [each for each in posing if each != chosen][:OTHER_CLIPS]
    data = rig.animation_data
    for track in list(data.nla_tracks):
        data.nla_tracks.remove(track)
    bpy.data.batch_remove([each for each in posing if each not in (chosen, *others)])
    for action in others:
        (track := data.nla_tracks.new()).strips.new(action.name, 0, action)
        track.mute = True
    assign(rig, chosen)
    return [each.name for each in others]


def _poses_bones(action):
    bags = action.layers[0].strips[0].channelbags if HAS_SLOTS else [action]
    return any(curve.data_path.startswith("pose.") for bag in bags for curve in bag.fcurves)


def cut_clip(frames=CUT_FRAMES):
    """Give the scene the frames of the active clip, which is cut if it is long."""
    curves = [curve for thing in animated_objects() for curve in active_curves(thing)]
    first, last = keyed_range(animated_objects())
    start, end = floor(first + 1e-3), ceil(last - 1e-3)
    if end - start > MOST_FRAMES:
        start = (start + end - frames) // 2
        end = start + frames
        for curve in curves:
            _keep_keys(curve, start, end)
    scene = bpy.context.scene
    scene.frame_start, scene.frame_end = start, end


def _keep_keys(curve, start, end):
    points = curve.keyframe_points
    kept = [(point.co[:], point.interpolation) for point in points if start <= point.co.x <= end]
    kept = kept or [((start, curve.evaluate(start)), "LINEAR")]
    points.clear()
    points.add(len(kept))
    for point, (place, interpolation) in zip(points, kept, strict=True):
        point.co, point.interpolation = place, interpolation
    curve.update()


def prepared(path, other_clips=(), root=None):
    """The open scene as a subject, with what the tools refer to. `root` names its top object."""
    scene, animated = bpy.context.scene, animated_objects()
    root = scene.objects[root] if root else _top(animated[0])
    objects = [each.name for each in (root, *root.children_recursive) if each.visible_get()]
    names = [each.name for each in animated if each.name in objects]
    ends = scene.frame_start, scene.frame_end
    frames = quarter_frames(*np.clip(keyed_range(animated), *ends))
    subject = Subject(path, objects, names, list(other_clips), bezier_keys(names), *ends, frames)
    _furnish(subject, max(watch(objects, [subject.start]).size, 1.0))
    go_to(subject.current_frame)
    select()
    bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=False)
    return subject


def _top(thing):
    return _top(thing.parent) if thing.parent else thing


def _furnish(subject, size):
    scene, start, end = bpy.context.scene, subject.start, subject.end
    middle = (start + end) // 2
    carrier = empty("Carrier", "XYZ")
    key(carrier, {start: (0, 0, 0), middle: (0.3, -0.2, 0.9), end: (0, 0.4, 1.4)})
    places = {start: (-3, -9, 1), middle: (0, -10, 2), end: (4, -8, 1.5)}
    key(carrier, {frame: size * np.array(place) for frame, place in places.items()}, "location")
    rail = bpy.data.curves.new("Rail", "CURVE")
    rail.dimensions = "3D"
    points = rail.splines.new("BEZIER").bezier_points
    points.add(1)
    points[0].co, points[0].handle_right, points[1].handle_left, points[1].co = RAIL
    pane = bpy.data.meshes.new("Pane")
    corners = np.array([(-16, -9, 0), (16, -9, 0), (16, 9, 0), (-16, 9, 0)]) * size
    pane.from_pydata(corners.tolist(), [], [range(4)])
    for data in (rail, pane):
        scene.collection.objects.link(bpy.data.objects.new(data.name, data))
    scene.objects["Pane"].location.y, scene.objects["Pane"].rotation_euler.x = 30 * size, np.pi / 2
    if bpy.data.objects[subject.root].type != "CAMERA":
        scene.camera = bpy.data.objects.new("Lens", bpy.data.cameras.new("Lens"))
        scene.collection.objects.link(scene.camera)
        scene.camera.location = np.multiply((2, -12, 1), size)
        scene.camera.rotation_euler.x = np.pi / 2
    scene.quat_rig.stack.steps.add()
