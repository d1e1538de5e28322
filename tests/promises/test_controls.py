"""On a production rig, a whole armature can stand for its controls alone."""

import bpy
import numpy as np
import pytest

from support import rigify
from support.scenes import key, q_z, rig

FRAMES = np.arange(1, 25.1, 1.5)


def overridden(armature, folder):
    """The same rig and action in a new file, as a library override with a local action."""
    bpy.ops.wm.save_as_mainfile(filepath=(path := str(folder / "rig.blend")), copy=True)
    name = armature.name
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.objects = [name]
    scene = bpy.context.scene
    scene.collection.objects.link(linked := wanted.objects[0])
    local = linked.override_hierarchy_create(scene, bpy.context.view_layer, do_fully_editable=True)
    local.animation_data.action = local.animation_data.action.copy()
    return local


@pytest.mark.parametrize(("mode", "linked"), [("QUATERNION", False), ("BEST_EULER", True)])
def test_converting_a_healthy_rig_warns_of_nothing(api, tmp_path, mode, linked):
    armature = rigify.keyed_shot()
    armature = overridden(armature, tmp_path) if linked else armature
    before = rigify.deform_matrices(armature, FRAMES)
    modes = {bone.name: bone.rotation_mode for bone in armature.pose.bones}
    report = api.convert_mode(armature, mode=mode, bones="CONTROLS", tolerance=np.radians(0.02))
    assert report.notes == ()
    bones = armature.pose.bones
    changed = [name for name in modes if bones[name].rotation_mode != modes[name]]
    assert changed
    assert not [name for name in changed if name.startswith(("MCH-", "ORG-", "DEF-"))]
    for name in (each for each in changed if each.endswith(".L")):
        assert bones[name].rotation_mode == bones[f"{name[:-1]}R"].rotation_mode
    for name, matrices in rigify.deform_matrices(armature, FRAMES).items():
        assert matrices[:, :3, 3] == pytest.approx(before[name][:, :3, 3], abs=1e-3), name


def test_controls_are_the_bones_that_are_visible_or_keyed(api):
    armature = rig("Shown", "Keyed", "Hidden", "Chosen")
    bones, hidden = armature.pose.bones, armature.data.collections.new("Mechanism")
    hidden.is_visible = False
    for name in ("Keyed", "Hidden", "Chosen"):
        hidden.assign(bones[name])
    key(bones["Keyed"], {1: q_z(0), 9: q_z(30)})
    api.convert_mode([armature, bones["Chosen"]], mode="ZXY", bones="CONTROLS")
    assert [each.name for each in bones if each.rotation_mode != "ZXY"] == ["Hidden"]
    assert bpy.context.scene.quat_rig.key_options.bones == "CONTROLS"
    api.convert_mode(armature, mode="ZXY")
    assert bones["Hidden"].rotation_mode == "ZXY"
