"""What holds for every tool that measures the scene: constraints, other scenes, hidden things."""

import json

import bpy
import numpy as np
import pytest
from bpy.app.handlers import frame_change_post
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector

from support.cameras import add_camera
from support.constraints import PARENT_LIKE, carrier, child_of, constrain, follow_path
from support.judge import TOLERANCE, subframes, world_matrices, world_matrix
from support.scenes import HAS_SLOTS, empty, key, rig

RANGE = {"frame_start": 0, "frame_end": 12}
TIMES = subframes(0, 12, 30)
FLOOR = {"plane": "CUSTOM", "plane_point": (0, 0, -30), "plane_normal": (0, 0, 1)}


class Shot:
    """A camera that looks down on a moving square.

    Each tool's method gives its `owner`, a way to run it, and a way to measure its miss.
    """

    def __init__(self, api):
        self.api, self.scene = api, bpy.context.scene
        self.scene.frame_start, self.scene.frame_end = 0, 12
        self.scene.render.resolution_x = self.scene.render.resolution_y = 500
        bpy.ops.mesh.primitive_plane_add(size=4)
        self.square = key(bpy.context.object, {0: (1, 0, -9), 12: (0, 2, -8)}, "location")
        self.camera = key(add_camera((0, 0, 0)), {0: (0, 0, 2), 12: (1, 0, 3)}, "location")

    def pictures(self, thing=None, camera=None, times=TIMES):
        found, thing = [], thing or self.square
        for frame in times:
            self.scene.frame_set(int(frame), subframe=frame % 1)
            mesh = thing.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
            points = [thing.matrix_world @ each.co for each in mesh.vertices]
            found.append(
                [world_to_camera_view(self.scene, camera or self.camera, p) for p in points]
            )
        return np.array(found)

    def aim(self, **options):
        report = self.api.aim(self.camera, self.square, roll="AUTO", **RANGE, **options)
        return report, lambda: degrees_past(self.camera, self.square) / TOLERANCE

    def window_camera(self, **options):
        report = self.api.window_camera(self.camera, self.square, **RANGE, **options)
        corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
        return report, lambda: np.abs(self.pictures()[..., :2] - corners).max() / 1e-4

    def dolly_zoom(self, **options):
        def miss():
            sizes = []
            for frame in TIMES:
                self.scene.frame_set(int(frame), subframe=frame % 1)
                seen = world_to_camera_view(self.scene, self.camera, Vector(self.square.location))
                sizes.append(self.camera.data.lens / seen.z)
            return np.abs(np.array(sizes) / sizes[0] - 1).max() / 1e-3

        return self.api.dolly_zoom(self.camera, self.square, lens=80, **RANGE, **options), miss

    def forced_perspective(self, **options):
        def miss():
            off_plane = np.abs(world_matrices(self.square, TIMES)[:, 2, 3] + 30).max() / 1e-3
            return max(off_plane, np.abs(self.pictures() - self.before)[..., :2].max() / 1e-4)

        return self.api.forced_perspective(self.square, **FLOOR, **RANGE, **options), miss

    def project(self, **options):
        report = self.api.project(self.square, **FLOOR, **RANGE, **options)
        made, ends = bpy.data.objects[report.created[0]], [0, -1]
        return (
            report,
            lambda: np.abs(self.pictures(made)[ends] - self.before[ends])[..., :2].max() / 1e-4,
        )

    def mirror_camera(self, **options):
        def miss():
            made = bpy.data.objects[report.created[0]]
            made.hide_viewport = False  # as a copy, it is disabled if its source is
            image = world_matrices(made, TIMES)[:, :3]
            wanted = world_matrices(self.camera, TIMES)[:, :3] * [[-1], [1], [1]] * [-1, 1, 1, 1]
            wanted[..., :3] /= np.linalg.norm(wanted[..., :3], axis=1, keepdims=True)
            return np.abs(image - wanted).max() / 1e-3

        return (report := self.api.mirror_camera(self.camera, **options)), miss

    def owner(self, tool):
        return self.square if tool in ("forced_perspective", "project") else self.camera

    def run(self, tool, meanwhile=lambda: lambda: None, **options):
        """The report, and the real miss in tolerances. `meanwhile` gives what takes it back."""
        self.before = self.pictures()
        self.scene.frame_set(3)
        take_back = meanwhile()
        report, miss = getattr(self, tool)(**options)
        assert self.scene.frame_current == 3
        take_back()
        return report, miss()


FITTED = ("aim", "window_camera", "dolly_zoom", "forced_perspective")
TOOLS = (*FITTED, "project", "mirror_camera")


def degrees_past(holder, subject, axis=(0, 0, -1), times=TIMES):
    own, other = world_matrices(holder, times), world_matrices(subject, times)
    looks, wanted = own[:, :3, :3] @ axis, (other - own)[:, :3, 3]
    sines = np.linalg.norm(np.cross(looks, wanted), axis=1)
    return np.degrees(np.arctan2(sines, (looks * wanted).sum(axis=1)).max())


@pytest.mark.parametrize("kind", PARENT_LIKE)
@pytest.mark.parametrize("tool", TOOLS)
def test_through_a_constraint_that_acts_as_a_parent(api, tool, kind):
    shot = Shot(api)
    PARENT_LIKE[kind](shot.owner(tool))
    report, miss = shot.run(tool)
    assert miss <= 1
    assert report.tolerance_met
    assert not [each for each in report.warnings if "constraint" in each]


@pytest.mark.parametrize("tool", TOOLS)
def test_a_path_that_shears_its_follower(api, tool):
    shot = Shot(api)
    follow_path(shot.owner(tool), (1.5, 1, 1))
    report, miss = shot.run(tool)
    assert report.tolerance_met == (miss <= 1) == (tool not in ("window_camera", "mirror_camera"))
    assert report.tolerance_met or "off by up to" in report.warnings[-1]


@pytest.mark.parametrize("kind", [*PARENT_LIKE, "half"])
def test_a_bone_aims_through_such_a_constraint(api, kind):
    shot, bone = Shot(api), rig("Neck", "Eye").pose.bones["Eye"]
    bone.id_data.location, bone.id_data.rotation_euler = (1, 2, 0), (0.2, 0, 1)
    PARENT_LIKE.get(kind, lambda holder: child_of(holder, influence=0.5))(bone)
    assert api.aim(bone, shot.square, **RANGE).tolerance_met
    assert degrees_past(bone, shot.square, (0, 1, 0)) <= TOLERANCE


@pytest.mark.parametrize("kind", ["COPY_ROTATION", "ACTION"])
def test_aim_through_a_turn_that_is_mixed_in_before(api, kind):
    shot, other = Shot(api), carrier()
    shot.camera.parent = empty("Tripod")
    constraint = constrain(shot.camera, kind, target=other, mix_mode="BEFORE")
    if kind == "ACTION":
        constraint.action, constraint.frame_end, constraint.max = other.animation_data.action, 12, 1
        constraint.transform_channel = "LOCATION_X"
        if HAS_SLOTS:
            constraint.action_slot = constraint.action.slots[0]
    assert np.abs(world_matrices(shot.camera, [12])[0, :3, :3] - np.eye(3)).max() > 0.1
    report, miss = shot.run("aim")
    assert (report.tolerance_met, miss <= 1) == (True, True)


def test_a_local_space_that_turns_with_its_owner_is_no_parent(api):
    shot = Shot(api)
    constrain(
        shot.camera, "COPY_ROTATION", target=carrier(), mix_mode="BEFORE", owner_space="LOCAL"
    )
    report, miss = shot.run("aim")
    assert report.errors[0].error_ratio == pytest.approx(miss, rel=0.01)
    assert "plays on top" in report.warnings[-1]


def test_aim_from_where_a_constraint_puts_it(api):
    shot = Shot(api)
    constrain(shot.camera, "COPY_LOCATION", target=carrier())
    report, miss = shot.run("aim")
    assert (report.tolerance_met, miss <= 1) == (True, True)


def test_dolly_zoom_on_a_path_with_track_to(api):
    shot = Shot(api)
    follow_path(shot.camera, (3, 3, 3), follows=False)
    constrain(shot.camera, "TRACK_TO", target=shot.square)
    report, miss = shot.run("dolly_zoom")
    assert (report.tolerance_met, miss <= 1) == (True, True)


@pytest.mark.parametrize("tool", FITTED)
def test_any_other_constraint_gives_the_real_miss(api, tool):
    shot = Shot(api)
    constrain(shot.owner(tool), "COPY_TRANSFORMS", target=carrier(), influence=0.3)
    report, miss = shot.run(tool)
    assert miss > 10
    assert not report.tolerance_met
    assert "OVER" in report.summary
    assert any("off by up to" in each and "Copy Transforms" in each for each in report.warnings)
    if tool in ("aim", "dolly_zoom"):
        assert max(each.error_ratio for each in report.errors) == pytest.approx(miss, rel=0.01)


def test_the_real_miss_of_a_pose_and_under_shear(api):
    shot = Shot(api)
    shot.camera.parent = carrier()
    assert api.window_camera(shot.camera, shot.square, insert_keys=True).tolerance_met
    shot.camera.parent.scale.z = 1.5
    assert not api.window_camera(shot.camera, shot.square, insert_keys=True).tolerance_met


def test_the_real_miss_of_a_bone_in_an_ik_chain(api):
    shot, bones = Shot(api), rig("Thigh", "Shin").pose.bones
    constrain(bones["Shin"], "IK", target=carrier())
    report = api.aim(bones["Thigh"], shot.square, **RANGE)
    assert not report.tolerance_met
    real = degrees_past(bones["Thigh"], shot.square, (0, 1, 0), np.arange(0, 12.5, 0.5))
    assert np.degrees(report.worst_error) == pytest.approx(real, rel=0.01)


@pytest.mark.parametrize("tool", TOOLS)
def test_a_scene_that_is_not_shown(api, tool):
    def show_another():
        window.scene = bpy.data.scenes.new("Other")
        return lambda: setattr(window, "scene", shot.scene)

    shot, window = Shot(api), bpy.context.window_manager.windows[0]
    child_of(shot.owner(tool))
    report, miss = shot.run(tool, show_another, scene=shot.scene)
    assert (report.tolerance_met, miss <= 1) == (True, True)
    assert not bpy.data.scenes["Other"].objects


@pytest.mark.parametrize("tool", ["rotate", "apply_stack", "spin", "blend", "mirror"])
def test_poses_in_a_scene_that_is_not_shown(api, tool):
    def result(is_shown):
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        scene, window = bpy.context.scene, bpy.context.window_manager.windows[0]
        goal, thing = empty("Goal"), empty()
        thing.parent, thing.location = carrier(), (1, 2, 3)
        scene.frame_set(9)
        window.scene = scene if is_shown else bpy.data.scenes.new("Other")
        options = {
            "apply_stack": {"steps": [((1, 1, 0, 0), "WORLD")]},
            "spin": RANGE,
            "blend": {"towards": goal},
            "mirror": {"copy": False},
        }
        getattr(api, tool)(thing, scene=scene, **options.get(tool, {}))
        window.scene = scene
        return world_matrix(thing)

    assert result(False) == pytest.approx(result(True), abs=1e-5)


@pytest.mark.parametrize("how", ["disabled", "hidden", "excluded"])
@pytest.mark.parametrize("tool", TOOLS)
def test_hidden_targets(api, tool, how):
    def hide(on=True):
        layer.exclude = on and how == "excluded"
        for each in things:
            each.hide_viewport = on and how == "disabled"
            if how == "hidden":
                each.hide_set(on)
        return show

    def show():
        assert [each.users_collection for each in things] == [(collection,)] * 2
        assert [each.hide_viewport for each in things] == [how == "disabled"] * 2
        assert not any(each.visible_get() for each in things)
        hide(False)

    shot, collection = Shot(api), bpy.data.collections.new("Set")
    shot.scene.collection.children.link(collection)
    layer = bpy.context.view_layer.layer_collection.children["Set"]
    for each in (things := (shot.camera, shot.square)):
        collection.objects.link(each)
        shot.scene.collection.objects.unlink(each)
    report, miss = shot.run(tool, hide)
    assert (report.tolerance_met, miss <= 1) == (True, True)


def frames_set(work):
    frames = []
    frame_change_post.append(lambda scene, *_: frames.append(scene.frame_current_final))
    try:
        work()
    finally:
        frame_change_post.pop()
    return frames


@pytest.mark.parametrize("tool", ["aim", "forced_perspective"])
def test_many_targets_take_the_frame_changes_of_one(api, tool):
    shot, things = Shot(api), [empty() for _ in range(9)]
    for number, each in enumerate(things):
        each.location = (6 + number, 5, -10)
    options = RANGE | (FLOOR if tool != "aim" else {"target_object": shot.square})
    one, many = (
        frames_set(lambda some=some: getattr(api, tool)(some, **options))
        for some in (things[:1], things[1:])
    )
    assert len(one) == len(many) > 12
    assert all(each.animation_data.action for each in things)


@pytest.mark.parametrize("by", ["driver", "handler"])
def test_a_location_that_moves_without_keys(api, by):
    def move(scene, *_):
        thing.location.x = scene.frame_current_final / 2

    shot, thing = Shot(api), empty()
    if by == "driver":
        thing.driver_add("location", 0).driver.expression = "frame / 2"
    handlers = bpy.app.handlers.frame_change_pre
    handlers += [move] * (by == "handler")
    try:
        api.aim(thing, shot.square, **RANGE)
        assert degrees_past(thing, shot.square) <= TOLERANCE
        assert thing.location.x == 6
    finally:
        handlers[:] = [each for each in handlers if each is not move]


@pytest.mark.parametrize("start", [1, 8])
def test_aim_at_a_rigid_body(api, start):
    bpy.ops.mesh.primitive_cube_add(location=(0, 0, 5))
    bpy.ops.rigidbody.object_add()
    cube, camera = bpy.context.object, add_camera((0, -8, 3))
    frames = frames_set(lambda: api.aim(camera, cube, frame_start=start, frame_end=20))
    assert frames == [*range(1, 22), 1]
    falling = world_matrices(cube, np.arange(1, 21))[:, 2, 3]
    assert falling[-1] == pytest.approx(5 - 9.81 * (19 / 24) ** 2 / 2, abs=0.15)
    assert degrees_past(camera, cube, times=np.arange(start, 21)) <= TOLERANCE


@pytest.mark.parametrize("tool", ["dolly_zoom", "forced_perspective"])
def test_each_error_has_its_own_unit(api, tool):
    report, angular = Shot(api).run(tool)[0], Shot(api).run("aim")[0].as_dict()
    assert [each.unit for each in report.errors] == ["DISTANCE", "RATIO"]
    assert "°" not in report.summary
    assert "distance error" in report.summary
    assert "%" in report.summary
    data = json.loads(json.dumps(report.as_dict()))
    assert data.keys() == angular.keys()
    assert (data["tolerance_degrees"], data["worst_error_degrees"]) == (None, None)
    assert data["tolerance_met"] is True
    assert angular["tolerance_degrees"] == pytest.approx(TOLERANCE)
