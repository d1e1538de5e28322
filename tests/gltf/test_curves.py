"""Samplers as `Curves`, and the solvers under glTF's rules of playback."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quat_rig.base.tolerance import Tolerance
from quat_rig.curves.key_times import KeyTimes
from quat_rig.curves.keys import Interpolation
from quat_rig.curves.playback import values_at
from quat_rig.curves.ranges import range_in_scope
from quat_rig.curves.refit import Request, refit
from quat_rig.curves.replay import Replayed
from quat_rig.curves.segments import playback_of
from quat_rig.formats.gltf.samplers import Sampler, as_curves, as_sampler
from quat_rig.formats.gltf.timing import timings
from support.gltf import File, degrees_apart, finely, play, wander, with_slopes, worst_error

TIMES = np.float32([0.1, 0.5, 0.6, 1.7, 2.0, 3.1]).astype(float)
(TIMING,) = timings([TIMES])
KINDS = ("STEP", "LINEAR", "CUBICSPLINE")


def track_of(kind):
    rows = wander(TIMES, reach=1.0)
    if kind == "CUBICSPLINE":
        return kind, TIMES, with_slopes(TIMES, rows)
    return kind, TIMES, rows * [[1], [1], [-1], [1], [-1], [-1]]


def curves_of(track):
    kind, times, rows = track
    return as_curves(Sampler(kind, times, np.roll(rows, 1, 1).reshape(len(times), -1, 4)), TIMING)


def written(curves):
    kind, times, values = as_sampler(curves, TIMING)
    return kind, times, np.roll(values.reshape(-1, 4), -1, 1)


def played(curves, times):
    return np.roll(values_at(curves, times * TIMING.rate), -1, 1)


@pytest.mark.parametrize("kind", KINDS)
def test_curves_play_as_the_sampler_does_and_give_it_back(kind):
    curves, times = curves_of(track := track_of(kind)), np.linspace(-1.0, 4.0, 333)
    assert degrees_apart(played(curves, times), play(track, times)).max() < 1e-4
    again = written(curves)
    assert again[0] == kind
    assert np.array_equal(again[1], TIMES)
    assert degrees_apart(play(again, times), play(track, times)).max() < 1e-4


def test_keys_of_mixed_kinds_become_one_cubic_that_plays_the_same():
    curves, times = curves_of(track_of("CUBICSPLINE")), np.linspace(0.0, 3.2, 777)
    for curve in curves:
        curve.keys["interpolation"][[1, 2]] = Interpolation.CONSTANT, Interpolation.LINEAR
        for field in ("co", "handle_left", "handle_right"):
            curve.keys[field][3:, 1] *= -1
    assert degrees_apart(play(written(curves), times), played(curves, times)).max() < 1e-3


@pytest.mark.parametrize("style", ["BEZIER", "LINEAR", "EVERY_FRAME"])
@pytest.mark.parametrize("kind", KINDS[1:])
def test_refit_holds_its_tolerance_by_the_rules_of_gltf(kind, style):
    curves = curves_of(track := track_of(kind))
    cleared, motion = (
        range_in_scope(curves, KeyTimes.of(curves)),
        Replayed(playback_of(curves, [0.0])),
    )
    (result,) = refit([Request(cleared, motion, Tolerance(np.radians(0.1)), style=style)])
    new = written(result.curves)
    times = finely(track, new)
    worst = degrees_apart(play(new, times), play(track, times)).max()
    assert worst <= 0.1
    assert worst == pytest.approx(np.degrees(result.deviation.worst_error), rel=0.1, abs=1e-3)
    assert new[0] == (kind if style == "BEZIER" else "LINEAR")
    if kind == "LINEAR" and style != "EVERY_FRAME":
        assert np.array_equal(new[1], TIMES)


@pytest.mark.parametrize("rate", [24, 25, 30000 / 1001, 30, 60, 72, 120, 1000])
def test_a_clip_has_the_rate_of_its_keys_and_a_sparse_one_that_of_the_others(rate):
    dense, sparse = (
        np.float32(each / rate).astype(float) for each in (np.arange(900), np.arange(3) * rate // 1)
    )
    found, other = timings([dense, sparse])
    assert found.rate == other.rate == rate
    assert np.array_equal(found.frames(dense), np.arange(900))
    assert np.array_equal(found.seconds(found.frames(dense)), dense)


def test_a_steady_spin_reduces_to_keys_less_than_a_half_turn_apart(edit):
    times = np.arange(241) / 120
    rows = Rotation.from_rotvec(np.outer(times, [0, 2 * np.pi, 0])).as_quat()
    file = File([{}]).add_clip("Spin", times, {(0, "rotation"): rows})
    new, _ = edit(file, "reduce")
    assert len(new.tracks()[0, "rotation"][1]) == 6
    assert worst_error(file, new) < 1e-3
