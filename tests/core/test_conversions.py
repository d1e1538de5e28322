"""Conversions and interpolation, against SciPy and mathutils."""

import mathutils
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial import geometric_slerp
from scipy.spatial.transform import Rotation, Slerp

from quat_rig import core
from support import judge
from support.judge import about_z, as_wxyz, degrees_apart, from_wxyz
from support.scenes import EULER_ORDERS, q_z
from support.strategies import directions, quaternions, rotations, vectors

EXACT = 1e-9  # degrees


@given(quaternions)
def test_matrices(q):
    matrix = from_wxyz(q).as_matrix()
    assert_allclose(core.as_matrix(q), matrix, atol=1e-14)
    assert degrees_apart(from_wxyz(core.from_matrix(matrix)), from_wxyz(q)) < EXACT


@given(directions)
def test_the_matrix_of_a_half_turn(axis):
    q = core.from_matrix(2 * np.outer(axis, axis) - np.eye(3))
    assert abs(q[1:] @ axis) == pytest.approx(1, abs=1e-14)


@given(vectors)
def test_rotation_vectors_and_axis_angle(vector):
    expected = Rotation.from_rotvec(vector)
    q = core.from_rotation_vector(vector)
    axis, angle = core.as_axis_angle(q)
    assert 0 <= angle <= np.pi
    assert np.linalg.norm(axis) == pytest.approx(1)
    for result in (
        from_wxyz(q),
        from_wxyz(core.from_axis_angle(7 * axis, angle)),
        Rotation.from_rotvec(core.as_rotation_vector(q)),
    ):
        assert degrees_apart(result, expected) < EXACT


@pytest.mark.parametrize("order", EULER_ORDERS)
def test_euler_angles_are_blenders(order):
    angles = np.random.default_rng(1).uniform(-7, 7, (200, 3))
    q = core.from_euler(angles, order)
    blenders = [mathutils.Euler(row, order).to_quaternion() for row in angles]
    assert degrees_apart(from_wxyz(q), from_wxyz(blenders)) < 1e-3
    assert degrees_apart(from_wxyz(q), judge.rotations(angles, order)) < EXACT
    principal = core.as_euler(q, order)
    assert degrees_apart(judge.rotations(principal, order), from_wxyz(q)) < EXACT
    assert np.abs(principal).max() <= np.pi
    assert np.abs(principal[:, "XYZ".index(order[1])]).max() <= np.pi / 2
    assert_allclose(core.as_euler(-q, order, near=angles + 0.01), angles, atol=1e-9)


@pytest.mark.parametrize("offset", [0, 1e-14, 1e-11, 1e-8, -1e-5])
@pytest.mark.parametrize("pole", [np.pi / 2, -np.pi / 2])
@pytest.mark.parametrize("order", EULER_ORDERS)
def test_gimbal_lock_loses_no_precision(order, pole, offset):
    angles = np.array([0.4, -1.1, 2.3])
    angles["XYZ".index(order[1])] = pole + offset
    expected = judge.rotations(angles, order)
    for near in (None, angles):
        found = core.as_euler(as_wxyz(expected), order, near)
        assert degrees_apart(judge.rotations(found, order), expected) < EXACT
    assert_allclose(found, angles, atol=1e-3)


@given(directions, directions, st.sampled_from([0, 1e-13, 1e-7, 1]), st.sampled_from([1, -1]))
def test_shortest_arc(start, nudge, size, side):
    end = side * start + 0.9 * size * nudge
    end /= np.linalg.norm(end)
    arc = from_wxyz(core.shortest_arc(3 * start, end))
    assert_allclose(arc.apply(start), end, atol=1e-12)
    apart = np.arctan2(np.linalg.norm(np.cross(start, end)), start @ end)
    assert arc.magnitude() == pytest.approx(apart, abs=1e-12)


def test_slerp_matches_scipy():
    start, end = Rotation.random(50, random_state=1), Rotation.random(50, random_state=2)
    t = np.linspace(0, 1, 9)
    found = core.slerp(2 * as_wxyz(start)[:, None], as_wxyz(end)[:, None], t)
    for row, first, second in zip(found, start, end, strict=True):
        assert degrees_apart(from_wxyz(row), judge.slerp_between(first, second, t)) < EXACT


@given(rotations, st.sampled_from([1, -1]), st.floats(0, 1))
def test_equal_ends_of_either_sign_hold_still(q, sign, t):
    assert_allclose(core.slerp(q, sign * q, t), q, atol=1e-14)
    assert_allclose(core.nlerp(q, sign * q, t), q, atol=1e-14)


@pytest.mark.parametrize(
    ("end", "t", "shortest", "expected"),
    [(120, 0.25, True, 30), (270, 0.5, True, -45), (270, 0.5, False, 135), (40, 3, True, 120)],
)
def test_slerp_cases(end, t, shortest, expected):
    q = core.slerp(q_z(0), q_z(end), t, shortest=shortest)
    assert degrees_apart(from_wxyz(q), about_z(expected)) < EXACT


def test_slerp_resolves_a_tiny_turn():
    assert core.slerp(q_z(0), q_z(1e-10), 0.25)[3] == pytest.approx(q_z(2.5e-11)[3], abs=0)


def test_nlerp_lags_behind_slerp():
    assert degrees_apart(from_wxyz(core.nlerp(q_z(0), -q_z(120), 0.25)), about_z(27.8)) < 0.01


def test_slerp_of_vectors():
    start, end, t = np.array([2, -1, 2]) / 3, np.array([0, 0.6, -0.8]), np.linspace(0, 1, 7)
    assert core.slerp_vectors(5 * start, end, t) == pytest.approx(geometric_slerp(start, end, t))
    assert core.slerp_vectors(start, -start, t) @ start == pytest.approx(np.cos(np.pi * t))
    assert_allclose(core.slerp_vectors(start, start, 0.3), start)


def test_slerp_along_keys():
    rng = np.random.default_rng(4)
    key_times, keys = np.cumsum(rng.uniform(0.1, 3, 40)), rng.normal(size=(40, 4))
    times = np.linspace(key_times[0] - 5, key_times[-1] + 5, 20_000)
    found = core.slerp_keys(key_times, keys, times)
    expected = Slerp(key_times, from_wxyz(keys))(np.clip(times, *key_times[[0, -1]]))
    assert degrees_apart(from_wxyz(found), expected) < EXACT
    assert (found[1:] * found[:-1]).sum(axis=1).min() > 0.9
    assert_allclose(core.slerp_keys([3], [q_z(20)], [[0, 9]]), [[q_z(20)] * 2])
