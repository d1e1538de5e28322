"""Reports say how much changed, count only what did, and stay short."""

import json

import bpy
import numpy as np
import pytest

from support.judge import about_z, played, snapshot, subframes
from support.mocap import dense, wandering
from support.scenes import curves, empty, euler, key, keyed, q_z, rig, set_keys

FRAMES = subframes(1, 41, 2561)


@pytest.mark.parametrize(
    ("tool", "options"),
    [
        ("interpolate", {}),
        ("interpolate", {"method": "SMOOTH", "timing": "AS_KEYED"}),
        ("fix_flips", {}),
        ("normalize", {}),
        ("reduce", {"tolerance": 0.02}),
        ("smooth", {}),
        ("rotate", {"apply_to": "KEYS", "angle": 0.3}),
        ("spin", {"angle": 0.5, "frame_start": 5, "frame_end": 30}),
        ("mirror", {}),
        ("convert_mode", {"mode": "YZX", "tolerance": 0.02}),
    ],
)
def test_the_largest_change_is_what_blender_plays(api, tool, options):
    calm = keyed({1: q_z(0), 41: q_z(1)}, name="Calm", interpolation="LINEAR")
    if tool in ("reduce", "smooth"):
        frames = np.arange(1.0, 42)
        wild = dense(empty("Wild", "XYZ"), frames, wandering(frames, noise=0.5))
    else:
        wild = keyed(
            {1: (1, 0, 0, 0), 12: (0.9, 1.2, 0, 0.3), 41: (-0.5, 0.1, -0.6, 0)}, name="Wild"
        )
    before = {thing: played(thing, FRAMES) for thing in (calm, wild)}
    report = getattr(api, tool)([calm, wild], **options)
    changes = {
        each.name: (old.inv() * played(each, FRAMES)).magnitude() for each, old in before.items()
    }
    largest = max(each.max() for each in changes.values())
    assert report.largest_change == pytest.approx(largest, rel=0.01)
    where = changes[report.largest_change_target.split()[0]]
    assert np.interp(report.largest_change_frame, FRAMES, where) == pytest.approx(largest, rel=0.02)
    assert "largest change" in report.summary
    data = json.loads(json.dumps(report.as_dict()))
    assert data["largest_change_degrees"] == pytest.approx(np.degrees(largest), rel=0.01)


def test_a_blocking_pass_is_not_counted_as_edited(api):
    armature = rig("A", "B", "C")
    for bone in armature.pose.bones:
        set_keys(key(bone, {1: q_z(0), 9: q_z(50), 17: q_z(10)}), interpolation="CONSTANT")
    before, report = snapshot(), api.interpolate(armature)
    assert (report.edited, report.keys_after, report.segments) == ((), 0, 0)
    assert snapshot() == before
    set_keys(armature.pose.bones["B"], interpolation="LINEAR")
    assert api.interpolate(armature).edited == ("Rig/B (RigAction)",)


def test_like_warnings_are_counted_in_print_and_kept_for_programs(api):
    things = [keyed({1: q_z(0), 9 + n: q_z(50)}, name=f"Thing {n}") for n in range(30)]
    for thing in things[20:]:
        curves(thing)[0].lock = True
    report = api.interpolate(things)
    assert (len(report.warnings), len(report.as_dict()["skipped"]), len(report.notes)) == (
        20,
        10,
        30,
    )
    _, warned, skipped = str(report).splitlines()
    assert "17 more" in warned
    assert "7 more" in skipped


def test_the_sidebar_remembers_the_last_report_until_an_undo(api, ops):
    keyed({1: q_z(0), 25: q_z(90)})
    bpy.ops.ed.undo_push()
    ops.interpolate("EXEC_DEFAULT", True)
    last = api.operators.base.LAST_REPORTS
    assert "1 edited" in last["interpolate"].summary
    bpy.ops.ed.undo()
    assert not last


def test_a_range_tool_counts_the_breakdowns_that_it_replaces(api):
    thing = keyed({1: q_z(0), 10: q_z(20), 20: q_z(35), 40: q_z(50)})
    set_keys(thing, [10, 20], type="BREAKDOWN")
    (warning,) = api.spin(thing, frame_start=1, frame_end=40).warnings
    assert "2 Breakdowns" in warning


def test_auto_update_gives_each_target_its_own_warnings(api):
    cube, big = (
        keyed({1: euler(0, 0, 0), 21: euler(10, 20, 30)}, "XYZ", n) for n in ("Cube", "BigCube")
    )
    api.auto_update([cube, big])
    curves(big)[0].modifiers.new("NOISE")
    for thing in (cube, big):
        key(thing, {21: euler(30, 0, 10)})
    bpy.context.view_layer.update()
    notes = api.quat_rig.scene.stored.watch.WATCH.notes
    assert not notes[cube.session_uid, ""]
    assert "modifiers" in notes[big.session_uid, ""]


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ", "AXIS_ANGLE"])
@pytest.mark.parametrize("seed", range(6))
def test_reduce_does_not_warn_within_its_tolerance(api, mode, seed):
    frames = np.arange(1.0, 400)
    poses = about_z(9 * frames) * wandering(3 * frames, seed, noise=0.6)
    report = api.reduce(dense(empty(mode=mode), frames, poses), tolerance=np.radians(0.5))
    assert report.tolerance_met
    assert not report.warnings


def test_a_missed_location_in_reduce_misses_the_tolerance(api):
    thing = dense(empty(), np.arange(1.0, 9), about_z(np.arange(8)))
    frames = np.linspace(1, 4, 260)  # closer than keys can be
    dense(thing, frames, np.random.default_rng(0).normal(size=(260, 3)), "location")
    report = api.reduce(thing, location=True)
    assert not report.tolerance_met
    assert report.worst_error <= report.tolerance
