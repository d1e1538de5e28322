"""Means, swing and twist, nearest rotations and mirrors, against SciPy."""

import mathutils
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.linalg import polar
from scipy.spatial.transform import Rotation

from quat_rig import Quaternion, core
from support.judge import degrees_apart, from_wxyz
from support.strategies import directions, rotations


def test_the_mean_ignores_signs_and_lengths():
    rng = np.random.default_rng(0)
    q, weights = rng.normal(size=(5, 30, 4)), rng.uniform(0, 2, 30)
    for row, found in zip(q, core.mean(q, weights), strict=True):
        assert degrees_apart(from_wxyz(found), from_wxyz(row).mean(weights)) < 1e-9
    assert_allclose(core.mean(q * rng.choice([-3, 0.1], (5, 30, 1))), core.mean(q), atol=1e-12)


@given(rotations, directions)
def test_swing_and_twist(q, axis):
    swing, twist = core.swing_twist(q, 2 * axis)
    assert degrees_apart(from_wxyz(swing) * from_wxyz(twist), from_wxyz(q)) < 1e-9
    assert_allclose(np.cross(twist[1:], axis), 0, atol=1e-12)
    assert swing[1:] @ axis == pytest.approx(0, abs=1e-11)


def test_swing_and_twist_are_blenders():
    theirs = mathutils.Quaternion((1, 2, 2), 1.2)
    swing, twist = Quaternion.from_mathutils(theirs).swing_twist((0, 1, 0))
    their_swing, their_angle = theirs.to_swing_twist("Y")
    assert_allclose(swing, their_swing[:], atol=1e-6)
    assert_allclose(twist.as_rotation_vector(), (0, their_angle, 0), atol=1e-6)


def test_the_nearest_rotation_is_the_polar_factor():
    true = Rotation.random(40, random_state=3).as_matrix()
    drifted = 3 * true + np.random.default_rng(3).normal(scale=0.3, size=true.shape)
    found = from_wxyz(core.nearest_rotation(drifted)).as_matrix()
    assert_allclose(found, [polar(matrix)[0] for matrix in drifted], atol=1e-12)
    for scale in ([2, 3, 0], [2, 3, -1]):
        assert_allclose(
            from_wxyz(core.nearest_rotation(true * scale)).as_matrix(), true, atol=1e-12
        )


@given(directions, directions)
def test_two_mirrors(first, second):
    one, two = (np.eye(3) - 2 * np.outer(normal, normal) for normal in (first, second))
    assert_allclose(
        from_wxyz(core.from_mirrors(first, 5 * second)).as_matrix(), two @ one, atol=1e-12
    )
