"""Mirror, judged by where Blender puts each vertex."""

import bpy
import numpy as np
import pytest
from scipy.spatial import KDTree

from support.judge import (
    action_slots,
    key_frames,
    snapshot,
    subframes,
    world_matrices,
    world_matrix,
)
from support.mirroring import FLIP_X, biped, householder, lopsided, vertices
from support.scenes import (
    EULER_ORDERS,
    MODES,
    action_curves,
    assign,
    curves,
    empty,
    euler,
    key,
    push_down,
    random_poses,
    select,
    set_keys,
)
from support.turning import awkward_child, posed

PLANE = {"plane": "CUSTOM", "plane_point": (1, 0, 0.5), "plane_normal": (1, 2, -2)}
MIRROR = householder((1, 2, -2), (1, 0, 0.5))
TIMES = subframes(-3, 43, 211)


def moving(thing, seed=0):
    bpy.context.scene.frame_end = 40
    key(thing, random_poses(np.random.default_rng(seed), thing.rotation_mode, [0, 15, 40]))
    return key(thing, {0: (0, 1, 0), 12: (1, 3, 0.5), 40: (3, 2, seed)}, "location")


def paths(*things):
    return np.array([[vertices(thing, frame) for thing in things] for frame in TIMES])


def stray(after, before, mirror=MIRROR):
    return np.linalg.norm(after - before @ mirror.T, axis=-1).max()


def test_the_worked_case(ops):
    thing = empty(mode="XYZ")
    thing.location, thing.rotation_euler = (3, 1, 2), euler(0, 0, 30)
    assert ops.mirror(plane="CUSTOM", plane_point=(1, 0, 0), plane_normal=(1, 1, 0)) == {"FINISHED"}
    found = (*thing.location, *np.degrees(thing.rotation_euler), *thing.scale)
    assert found == pytest.approx((0, -2, 2, 0, 0, 60, 1, 1, 1), abs=1e-5)


@pytest.mark.parametrize("mode", MODES)
def test_every_vertex_on_every_subframe(api, mode):
    thing = moving(lopsided(mode=mode))
    key(thing, {0: (1, 1, 1), 30: (1.5, 0.5, 1)}, "scale")
    before = paths(thing)
    report = api.mirror(thing, **PLANE)
    assert stray(paths(thing), before) <= 1e-4
    assert (report.keys_after == report.keys_before) == (mode == "QUATERNION")
    assert min(thing.scale) > 0


@pytest.mark.parametrize("plane", "XYZ")
@pytest.mark.parametrize("order", EULER_ORDERS)
def test_euler_keys_in_an_axis_plane_are_exact(api, order, plane):
    thing = moving(lopsided(mode=order))
    before = paths(thing)
    assert api.mirror(thing, plane=plane).worst_error is None
    assert stray(paths(thing), before, householder(np.eye(3)["XYZ".index(plane)])) <= 1e-5
    assert key_frames(thing) == [0, 15, 40]


@pytest.mark.parametrize("parent_scale", [(2, 2, 2), (-2, 2, 2), (1, 2, 0.5)])
@pytest.mark.parametrize("mode", ["QUATERNION", "YXZ"])
def test_a_still_parent_with_an_inverse_deltas_and_a_negative_scale(api, mode, parent_scale):
    child = moving(awkward_child(mode))
    child.parent.scale = parent_scale
    before = world_matrices(child, TIMES)
    api.mirror(child, **PLANE)
    assert world_matrices(child, TIMES) == pytest.approx(MIRROR @ before @ FLIP_X, abs=2e-4)
    assert child.scale[:] == (1, -2, 0.5)


@pytest.mark.parametrize("copy", [False, True])
def test_a_hierarchy_needs_no_added_keys_below_its_root(ops, copy):
    things = [
        moving(lopsided(f"N{n}", mode), n)
        for n, mode in enumerate(["QUATERNION", "ZXY", "AXIS_ANGLE"])
    ]
    things[1].parent, things[2].parent = things[:2]
    things[0].scale = (1, 1.5, 0.7)
    things[1].matrix_parent_inverse = posed(empty(), "XYZ").matrix_basis
    before, keys = paths(*things), snapshot()
    select(*(things[::-1] if copy else things[:1]))
    ops.mirror(**PLANE, copy=copy)
    results = [bpy.data.objects[each.name + " Mirror" * copy] for each in things]
    assert stray(paths(*results), before) <= 1e-4
    assert [key_frames(each) for each in results] == [[0, 15, 40]] * 3
    if copy:
        assert (paths(*things) == before).all()
        assert keys.items() <= snapshot().items()
        assert (set(bpy.context.selected_objects), bpy.context.object) == (set(results), results[2])


@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR", "CONSTANT"])
@pytest.mark.parametrize(("mode", "animated"), [("QUATERNION", True), ("XYZ", False)])
def test_a_moving_parent_that_is_not_mirrored(api, mode, animated, interpolation):
    child = moving(lopsided(mode=mode)) if animated else posed(lopsided(mode=mode), mode)
    child.parent = moving(empty("Parent", "XYZ"), 1)
    set_keys(child.parent, interpolation=interpolation)
    before = paths(child)
    bpy.context.scene.frame_set(7)
    assert api.mirror(child, **PLANE).tolerance_met
    assert bpy.context.scene.frame_current == 7
    assert stray(paths(child), before) <= 1e-4
    assert key_frames(child, types={"KEYFRAME"}) == [0, 15, 40] * animated


def test_a_parent_that_moves_within_the_plane_adds_no_keys(api):
    child = moving(lopsided())
    child.parent = key(empty("Parent"), {0: (0, 0, 0), 40: (0, 9, 2)}, "location")
    before = paths(child)
    assert api.mirror(child).worst_error is None
    assert stray(paths(child), before, FLIP_X) <= 1e-5


def test_other_users_of_the_data_and_the_action_do_not_change(api):
    first, second = moving(lopsided()), lopsided("Second")
    second.data = first.data
    assign(second, first.animation_data.action)
    push_down(first)
    before = paths(first, second)
    api.mirror(first, **PLANE)
    after = paths(first, second)
    assert stray(after[:, 0], before[:, 0]) <= 1e-4
    assert (after[:, 1] == before[:, 1]).all()


def test_data_shared_among_the_targets_is_flipped_once(api):
    first, second = lopsided(), posed(lopsided("Second"), "XYZ")
    mesh = second.data = first.data
    before = paths(first, second)
    api.mirror([first, second], **PLANE)
    assert stray(paths(first, second), before) <= 1e-5
    assert first.data == second.data == mesh


def test_normals_uvs_and_shape_keys(api):
    thing = lopsided()
    mesh = thing.data
    mesh.shade_smooth()
    tilted = np.array([n.vector for n in mesh.corner_normals]) + np.random.default_rng(1).uniform(
        -0.3, 0.3, (24, 3)
    )
    mesh.normals_split_custom_set((tilted / np.linalg.norm(tilted, axis=1, keepdims=True)).tolist())
    thing.shape_key_add()
    bulge = thing.shape_key_add()
    bulge.data[3].co.x += 0.4
    bulge.value = 0.7

    def corners():
        rows = [
            (
                f.index,
                mesh.loops[i].vertex_index,
                *mesh.uv_layers[0].uv[i].vector,
                *mesh.corner_normals[i].vector,
            )
            for f in mesh.polygons
            for i in f.loop_indices
        ]
        return np.array(sorted(rows))

    before, points = corners(), vertices(thing)
    api.mirror(thing, **PLANE)
    assert stray(vertices(thing), points) <= 1e-5
    assert corners() == pytest.approx(before * [1, 1, 1, 1, -1, 1, 1], abs=1e-3)
    middle = np.mean([vertex.co for vertex in mesh.vertices], axis=0)
    assert all(np.dot(face.normal, np.array(face.center) - middle) > 0 for face in mesh.polygons)


@pytest.mark.parametrize(
    ("dimensions", "closed"), [("3D", False), ("3D", True), ("2D", False), ("2D", True)]
)
@pytest.mark.parametrize("kind", ["bezier", "nurbs"])
def test_curves(api, kind, dimensions, closed):
    getattr(bpy.ops.curve, f"primitive_{kind}_circle_add")()
    thing, rng = posed(bpy.context.object, "XYZ"), np.random.default_rng(2)
    curve = thing.data
    curve.dimensions, curve.extrude, curve.offset = dimensions, 0.2, 0.1
    curve.splines[0].use_cyclic_u = closed
    for point in curve.splines[0].bezier_points or curve.splines[0].points:
        point.co[:3] = np.array(point.co[:3]) + rng.uniform(0, 0.3, 3) * (1, 1, dimensions == "3D")
        point.tilt = rng.uniform(0, 1)
    before = vertices(thing)
    api.mirror(thing, **PLANE)
    assert KDTree(before @ MIRROR.T).query(vertices(thing))[0].max() <= 1e-4


def test_a_skinned_character_with_a_prop(api):
    rig, skin, prop = moving(biped()), lopsided("Skin"), lopsided("Prop")
    for number, bone in enumerate(rig.pose.bones):
        moving(posed(bone, MODES[number], number), number)
        skin.vertex_groups.new(name=bone.name).add([number, number + 3], 0.5, "ADD")
    skin.parent = prop.parent = skin.modifiers.new("Skin", "ARMATURE").object = rig
    prop.parent_type, prop.parent_bone = "BONE", "Shin.L"
    before = paths(skin, prop)
    report = api.mirror([rig, skin, prop], **PLANE, copy=True)
    assert not report.notes
    assert stray(paths(*(bpy.data.objects[name] for name in report.created[1:])), before) <= 1e-4


@pytest.mark.parametrize("how", ["eye", "disabled", "excluded"])
def test_a_hidden_armature_below_is_refused_by_name(api, how):
    rig, holder = biped(), empty("Holder")
    rig.parent, keys = holder, snapshot()
    rig.hide_set(how == "eye")
    rig.hide_viewport = how == "disabled"
    if how == "excluded":
        rig.users_collection[0].objects.unlink(rig)
        bpy.context.scene.collection.children.link(away := bpy.data.collections.new("Away"))
        away.objects.link(rig)
        bpy.context.view_layer.layer_collection.children["Away"].exclude = True
    with pytest.raises(api.QuatRigError, match="hidden; show it"):
        api.mirror(holder)
    assert snapshot() == keys


def test_a_child_that_is_in_no_scene_is_left_out(api):
    rig, holder = biped(), moving(empty("Holder"))
    rig.parent, rig.use_fake_user = holder, True
    rig.users_collection[0].objects.unlink(rig)
    assert not api.mirror(holder).skipped


def test_without_geometry_or_animation(api):
    thing = moving(lopsided())
    bpy.context.scene.frame_set(9)
    before = world_matrix(thing)
    copy = bpy.data.objects[
        api.mirror(thing, copy=True, geometry=False, animation=False).created[0]
    ]
    assert (copy.data, copy.animation_data) == (thing.data, None)
    assert world_matrix(copy) == pytest.approx(FLIP_X @ before @ FLIP_X, abs=1e-6)
    keys = snapshot()
    assert "keys are not mirrored" in api.mirror(thing, animation=False).warnings[0]
    assert snapshot() == keys


@pytest.mark.parametrize("plane", ["OBJECT", "CURSOR"])
def test_planes_from_the_scene(ops, plane):
    glass, thing = posed(empty("Glass"), "XYZ", 1), posed(lopsided(), "XYZ")
    bpy.context.scene.cursor.matrix = matrix = glass.matrix_basis.copy()
    glass.scale = (2, 3, 0)
    before = vertices(thing)
    select(*((thing, glass) if plane == "OBJECT" else (thing,)))
    ops.mirror(plane=plane, plane_object="Glass")
    assert stray(vertices(thing), before, householder(matrix.col[2][:3], matrix.col[3][:3])) <= 1e-5
    assert glass.location == matrix.translation


def test_what_may_undo_the_mirror_is_named(api):
    thing, aim = lopsided(), empty("Aim")
    thing.constraints.new("TRACK_TO").target = aim
    assert not api.mirror([thing, aim]).warnings
    thing.modifiers.new("Row", "ARRAY")
    first, second = api.mirror(thing).warnings
    assert ("constraint Track To" in first, "modifier Row" in second) == (True, True)


@pytest.mark.parametrize(
    ("spoil", "arguments", "message"),
    [
        (None, {"plane": "CUSTOM", "plane_normal": (0, 0, 0)}, "plane_normal must not be zero"),
        (None, {"plane": "OBJECT"}, "pick an object"),
        (None, {"plane": "OBJECT", "plane_object": "Gone"}, "no object named 'Gone'"),
        (None, {"max_distance": 0}, "must be at least"),
        (lambda thing: setattr(thing, "scale", (1, 0, 1)), {}, "scaled to zero"),
        (lambda thing: setattr(curves(thing)[0], "lock", True), {}, "locked"),
        (lambda thing: thing.driver_add("location", 0), {}, "driver"),
    ],
)
@pytest.mark.parametrize("copy", [False, True])
def test_a_refusal_changes_nothing(api, copy, spoil, arguments, message):
    parent, child = moving(lopsided("Parent")), moving(lopsided())
    child.parent = parent
    if spoil:
        spoil(child)

    def state():
        return snapshot(), len(bpy.data.objects), len(bpy.data.meshes), vertices(parent, 5).tolist()

    before = state()
    with pytest.raises(api.QuatRigError, match=message):
        api.mirror([parent, child], copy=copy, **arguments)
    assert state() == before


def test_an_ik_chain_with_a_pole(api):
    rig = biped()
    chain = rig.pose.bones["Shin.L"].constraints.new("IK")
    chain.target, chain.pole_target = posed(empty("Foot"), "XYZ", 3), posed(empty("Knee"), "XYZ", 4)
    chain.target.location, chain.chain_count, chain.pole_angle = (0.7, 0.2, 0.6), 2, 0.6
    before = world_matrix(rig.pose.bones["Shin.L"])
    assert not api.mirror([rig, chain.target, chain.pole_target], **PLANE).notes
    assert world_matrix(rig.pose.bones["Shin.L"]) == pytest.approx(
        MIRROR @ before @ FLIP_X, abs=1e-3
    )
    assert (bpy.context.object.name, bpy.context.mode) == ("Knee", "OBJECT")


@pytest.mark.parametrize(
    "name", ["Fox.glb", "BoxAnimated.glb", "06_parent-inverse-anim.blend", "robot.blend"]
)
def test_real_scenes(api, open_real_file, name):
    open_real_file(name)
    for curve in (
        c for a in bpy.data.actions for s in action_slots(a) for c in action_curves(a, s)
    ):
        for each in filter(None, (curve, curve.group)):
            each.lock = each.mute = False
    if name == "robot.blend":
        assign(bpy.data.objects["RobotArmature"], bpy.data.actions["Robot_Walking"])
    meshes = [
        each for each in bpy.context.scene.objects if each.type == "MESH" and each.visible_get()
    ]
    frames = [1, 4.3, 11.75, 19]
    before = np.concatenate([vertices(mesh, frame) for frame in frames for mesh in meshes])
    assert not api.mirror(bpy.context.scene.objects, **PLANE).skipped
    after = np.concatenate([vertices(mesh, frame) for frame in frames for mesh in meshes])
    assert stray(after, before) <= 1e-4 * np.abs(before).max()


def test_the_shape_keys_of_a_curve_and_hair(api):
    bpy.ops.curve.primitive_bezier_curve_add()
    ribbon = bpy.context.object
    ribbon.data.extrude = 0.3
    ribbon.shape_key_add()
    bent = ribbon.shape_key_add()
    bent.data[0].co, bent.data[0].tilt, bent.value = (-2, 1, 0.5), 0.8, 0.6
    hair = bpy.data.objects.new("Hair", bpy.data.hair_curves.new("Hair"))
    bpy.context.scene.collection.objects.link(hair)
    hair.data.add_curves([2])
    hair.data.points[1].position = (1, 2, 3)
    before = vertices(ribbon)
    api.mirror([ribbon, hair])
    assert KDTree(before @ FLIP_X).query(vertices(ribbon))[0].max() <= 1e-4
    assert hair.data.points[1].position[:] == (-1, 2, 3)


@pytest.mark.parametrize("missed", [0, 1, 2, None])
@pytest.mark.parametrize("fault", ["rotation", "location"])
def test_a_miss_in_any_family_is_a_miss(api, fault, missed):
    things = [moving(lopsided(f"Thing {number}", "XYZ"), number) for number in range(3)]
    for thing, size in zip(things, (1, 5, 25), strict=True):
        thing.scale = (size,) * 3  # which gives each family another tolerance
    if missed is not None:
        # No keys can be close enough to follow so sudden a move.
        name, far = ("rotation_euler", 9.0) if fault == "rotation" else ("location", 50.0)
        key(things[missed], {20: 0.0, 20.0625: far}, name, index=0)
        curve = curves(things[missed], name=name)[0]
        next(each for each in curve.keyframe_points if each.co.x == 20).interpolation = "EXPO"
    times = subframes(20, 20.0625, 33)
    before = np.array([[vertices(thing, frame) for thing in things] for frame in times])
    report = api.mirror(things, max_distance=0.01, **PLANE)
    after = np.array([[vertices(thing, frame) for thing in things] for frame in times])
    strayed = [number for number in range(3) if stray(after[:, number], before[:, number]) > 0.01]
    assert strayed == ([] if missed is None else [missed])
    assert report.tolerance_met == report.as_dict()["tolerance_met"] == (missed is None)
