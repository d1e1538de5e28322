import numpy as np
import pytest

from support.judge import channels, degrees_apart, key_frames, played, snapshot, subframes
from support.scenes import curves, empty, euler, key, keyed, q_z, select_keys, set_keys

POSES = {0: euler(0, 0, 0), 20: euler(70, 20, 90), 40: euler(0, 70, 0), 60: euler(80, 0, -50)}
TIMES = subframes(-5, 65)


def test_it_takes_interpolate_back(ops):
    thing = keyed(POSES, "XYZ")
    before = channels(thing, TIMES)
    ops.interpolate()
    assert key_frames(thing, types={"GENERATED"})
    assert ops.clear_generated() == {"FINISHED"}
    assert key_frames(thing) == list(POSES)
    points = [point for curve in curves(thing) for point in curve.keyframe_points]
    assert {(p.handle_left_type, p.handle_right_type) for p in points} == {("AUTO_CLAMPED",) * 2}
    assert channels(thing, TIMES) == pytest.approx(before, abs=1e-6)


def test_it_removes_filled_in_keys_and_added_curves(api):
    thing = key(key(empty(mode="XYZ"), {0: 0, 30: 1.5}, index=0), {0: 0, 10: 1, 30: 1.5}, index=2)
    thing.rotation_euler.y = 0.25
    before = channels(thing, TIMES)
    api.interpolate(thing)
    thing.rotation_euler.y = curves(thing)[1].evaluate(20)
    assert api.clear_generated(thing).keys_after == 5
    assert len(curves(thing)) == 2
    assert channels(thing, TIMES) == pytest.approx(before, abs=1e-6)


def test_it_keeps_to_its_scope(api):
    thing = keyed(POSES, "XYZ")
    api.interpolate(thing)
    outside = np.concatenate([subframes(0, 20), subframes(40, 60)])
    before = played(thing, outside)
    select_keys(thing, 20, 40)
    api.clear_generated(thing, scope="SELECTED")
    assert not [frame for frame in key_frames(thing) if 20 < frame < 40]
    assert degrees_apart(played(thing, outside), before) < 1e-4


def test_it_keeps_the_keys_that_a_sign_change_depends_on(api):
    thing = keyed({0: q_z(20), 20: -q_z(90)})
    key(thing, {10: -0.5}, index=0)
    api.interpolate(thing)
    before = played(thing, [0, 10, 20])
    api.clear_generated(thing)
    assert degrees_apart(played(thing, [0, 10, 20]), before) < 1e-4


@pytest.mark.parametrize("tool", ["interpolate", "clear_generated"])
def test_a_bake_of_only_generated_keys_is_not_thrown_away(api, tool):
    thing = keyed(POSES, "XYZ")
    set_keys(thing, type="GENERATED")
    before = snapshot()
    with pytest.raises(api.QuatRigError, match="type Generated"):
        getattr(api, tool)(thing)
    assert snapshot() == before
