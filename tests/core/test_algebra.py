"""The algebra's laws, and its results against mathutils."""

import mathutils
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from quat_rig import core
from support.judge import from_wxyz
from support.strategies import directions, quaternions, rotations, vectors

ONE, I, J, K = np.eye(4)  # noqa: E741


def close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-11 * max(1, np.abs(expected).max()))


def test_hamiltons_rules():
    for unit in (I, J, K):
        close(core.multiply(unit, unit), -ONE)
    close(core.multiply(core.multiply(I, J), K), -ONE)


@given(quaternions, quaternions)
def test_product_matches_mathutils(p, q):
    expected = np.array(mathutils.Quaternion(p) @ mathutils.Quaternion(q))
    assert_allclose(core.multiply(p, q), expected, atol=1e-4)


@given(quaternions, quaternions, quaternions)
def test_product_is_associative_and_distributes(p, q, r):
    close(core.multiply(core.multiply(p, q), r), core.multiply(p, core.multiply(q, r)))
    close(core.multiply(p, q + r), core.multiply(p, q) + core.multiply(p, r))


@given(quaternions, quaternions)
def test_conjugate_reverses_a_product_and_norm_multiplies(p, q):
    product = core.multiply(p, q)
    close(core.conjugate(product), core.multiply(core.conjugate(q), core.conjugate(p)))
    close(core.norm(product), core.norm(p) * core.norm(q))


@given(quaternions)
def test_inverse_and_logarithm_undo(q):
    close(core.multiply(q, core.inverse(q)), ONE)
    close(core.exp(core.log(q)), q)


@given(quaternions, st.floats(-2, 2), st.floats(-2, 2))
def test_powers_add(q, a, b):
    close(core.multiply(core.power(q, a), core.power(q, b)), core.power(q, a + b))
    close(core.power(q, 2), core.multiply(q, q))


@given(directions, st.floats(-10, 10))
def test_eulers_formula(axis, angle):
    close(core.exp([0, *(angle * axis)]), [np.cos(angle), *(np.sin(angle) * axis)])


@given(rotations, rotations)
def test_angle_between_matches_scipy(p, q):
    close(core.angle_between(-3 * p, q), (from_wxyz(p).inv() * from_wxyz(q)).magnitude())


def test_tiny_angles_and_lengths_keep_their_precision():
    assert core.angle_between(ONE, [1, 5e-13, 0, 0]) == pytest.approx(1e-12, rel=1e-9, abs=0)
    assert core.log([1, 1e-20, 0, 0])[1] == pytest.approx(1e-20, rel=1e-9, abs=0)
    for size in (1e-200, 1e200):
        close(core.normalize([3 * size, 0, 4 * size, 0]), [0.6, 0, 0.8, 0])
        assert core.norm([3 * size, 0, 4 * size, 0]) == pytest.approx(5 * size, rel=1e-9, abs=0)


def test_products_broadcast_over_many_blocks_and_any_memory_layout():
    rng = np.random.default_rng(0)
    p, q = rng.normal(size=(4, 9000)).T, rng.normal(size=(2, 1, 4))
    product = core.multiply(p, q)
    assert product.shape == (2, 9000, 4)
    assert (from_wxyz(product[1]).inv() * from_wxyz(p) * from_wxyz(q[1])).magnitude().max() < 1e-12
    assert core.multiply(np.zeros((0, 4)), ONE).shape == (0, 4)


@given(vectors, vectors, st.floats(0.1, 9), st.floats(0.1, 9))
def test_a_sum_sits_at_the_centre_of_mass(a, b, m, n):
    total = core.mass_sum(core.mass_point([a, b], [m, n]))
    expected = np.average([a, b], axis=0, weights=[m, n])
    close(core.mass(total), m + n)
    close(core.location(total), expected)
    close(core.center_of_mass([a, b], [m, n]), expected)


@pytest.mark.parametrize(
    ("linear_map", "conjugated", "mass_plane", "cross_plane"),
    [
        (core.left, False, 1, 1),
        (core.right, False, 1, -1),
        (core.right, True, -1, 1),
        (core.sandwich_s, False, 0, 2),
        (core.sandwich_t, False, 2, 0),
    ],
)
def test_each_map_turns_two_planes(linear_map, conjugated, mass_plane, cross_plane):
    angle = 0.3
    q = np.cos(angle) * ONE + np.sin(angle) * (-K if conjugated else K)
    for first, second, turn in ((ONE, K, mass_plane * angle), (I, J, cross_plane * angle)):
        close(linear_map(q, first), np.cos(turn) * first + np.sin(turn) * second)


@pytest.mark.parametrize("name", ["left", "right", "sandwich_s", "sandwich_t"])
@given(quaternions, quaternions)
def test_each_matrix_is_its_map(name, q, p):
    close(getattr(core, f"{name}_matrix")(q) @ p, getattr(core, name)(q, p))


@given(quaternions, vectors)
def test_sandwich_s_rotates_and_scales_by_the_squared_length(q, vector):
    turned = from_wxyz(q).apply(vector)
    close(core.rotate_vectors(q, vector), turned)
    close(core.rotate_vectors([q, -q], vector), [turned, turned])
    close(core.sandwich_s(q, [0, *vector])[1:], (q @ q) * turned)
