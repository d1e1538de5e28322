"""Perspective and parallel projection, against the meeting of a line and a plane."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from quat_rig import QuatRigError, core
from support.mirroring import householder
from support.strategies import directions, quaternions, vectors

FLOOR = (0, 0, 10), (0, 0, 0), (0, 0, 1)


def close(actual, expected):
    assert_allclose(actual, expected, atol=1e-9, rtol=1e-9)


def meeting(start, along, plane_point, normal):
    return start + along * ((plane_point - start) @ normal) / (along @ normal)


def test_the_worked_cases():
    inside, level, behind = core.perspective([(1, 2, 5), (1, 2, 10), (1, 2, 12)], *FLOOR)
    close([*core.location(inside), core.mass(inside)], [2, 4, 0, 5])
    assert core.mass(behind) == -2
    with pytest.raises(QuatRigError, match="no location"):
        core.location(level)


@given(vectors, vectors, directions, st.sampled_from([-30, -0.01, 0.4, 1, 7]))
def test_any_eye_plane_and_distance(point, eye, normal, distance):
    depth = (point - eye) @ normal * np.sign(distance)
    assume(abs(depth) > 0.01)
    through = eye + distance * normal
    for seen in (
        core.perspective(point, eye, through, normal),
        core.perspective(point, [eye], through, normal)[0],
    ):
        close([*core.location(seen), seen[0]], [*meeting(eye, point - eye, through, normal), depth])


@given(vectors, vectors, directions, st.floats(0.1, 3))
def test_the_sandwich_for_any_angle(point, eye, normal, angle):
    depth = (point - eye) @ normal
    assume(abs(depth) > 0.01)
    seen = core.perspective_sandwich(normal, angle, point - eye)
    moved = core.location(seen) + eye - (1 / np.tan(angle) - 1 / np.sin(angle)) * normal
    close(moved, meeting(eye, point - eye, eye + normal / np.sin(angle), normal))
    close(seen[0], depth * np.sin(angle))


@given(directions, st.sampled_from([0, 1e-9, np.pi - 1e-9, np.pi]) | st.floats(-7, 7), vectors)
def test_the_matrix_both_ways(normal, angle, vector):
    matrix = core.perspective_matrix(normal, angle)
    close(matrix @ matrix.T, np.eye(4))
    close(matrix @ [0, *vector], core.perspective_sandwich(normal, angle, vector))
    close(core.perspective_matrix(*core.perspective_parameters(matrix)), matrix)
    close(core.perspective_matrix(normal, np.pi)[1:, 1:], householder(normal)[:3, :3])


def test_the_least_positive_mass_is_in_front():
    rays = [[(0, 0, 2), (0, 0, 12), (0, 0, 7)], [(0, 0, 11), (0, 0, 10), (0, 0, 15)]]
    assert core.frontmost(core.perspective(rays, *FLOOR)).tolist() == [2, -1]


@given(directions, st.floats(-3, 3), st.floats(-3, 3), vectors)
def test_a_rotorperspective_is_a_perspective_and_a_turn(normal, a, b, vector):
    seen = core.perspective_sandwich(normal, -(a + b), vector)
    expected = [seen[0], *Rotation.from_rotvec((a - b) * normal).apply(seen[1:])]
    close(core.rotorperspective(normal, a, b, [0, *vector]), expected)


@given(quaternions, quaternions, quaternions)
def test_any_sandwich_splits(p, q, x):
    factor, rotation = core.split_sandwich(p, q)
    close(core.left(factor, core.sandwich_s(rotation, x)), core.multiply(core.multiply(p, x), q))


@given(directions, directions, vectors)
def test_affine_maps(normal, direction, vector):
    across = vector - (vector @ normal) * normal
    close(core.orthogonal_projection(normal, vector), across)
    close(core.stretch(normal, 2.5, vector), across + 2.5 * (vector - across))
    assume(abs(normal @ direction) > 0.01)
    close(
        core.parallel_projection(normal, direction, vector), meeting(vector, direction, 0, normal)
    )
