"""Reflections, against Householder matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from quat_rig import core
from quat_rig.analysis.side_names import side_readings
from support.judge import from_wxyz
from support.mirroring import householder
from support.strategies import directions, rotations, vectors


def close(actual, expected):
    assert_allclose(actual, expected, atol=1e-11)


@given(directions, vectors, vectors)
def test_vectors_points_and_the_matrix(normal, point, through):
    expected = householder(normal, through)
    close(core.mirror_vectors(3 * normal, point), expected[:3, :3] @ point)
    close(core.mirror_points(normal, point, through), expected[:3] @ [*point, 1])
    close(core.mirror_matrix(normal, through), expected)
    close(householder(*core.mirror_plane(expected)), expected)


@given(directions, vectors)
def test_the_plain_sandwich_of_a_point_is_a_half_turn(normal, point):
    n, p = [0, *normal], core.mass_point(point)
    close(core.location(core.sandwich_t(n, p)), Rotation.from_rotvec(np.pi * normal).apply(point))
    close(core.location(core.sandwich_t(n, p - [2, 0, 0, 0])), householder(normal)[:3, :3] @ point)


@given(directions, rotations, directions)
def test_orientations(normal, q, flip_axis):
    mirror, flip = (householder(each)[:3, :3] for each in (normal, flip_axis))
    found = from_wxyz(core.mirror_orientation(normal, q, flip_axis))
    close(found.as_matrix(), mirror @ from_wxyz(q).as_matrix() @ flip)


@given(rotations)
def test_a_rotation_is_two_mirrors(q):
    first, second = map(householder, core.as_mirrors(q))
    close((second @ first)[:3, :3], from_wxyz(q).as_matrix())


@given(directions, st.floats(-7, 7), vectors)
def test_rotoreflection(normal, angle, vector):
    expected = Rotation.from_rotvec(angle * normal).apply(householder(normal)[:3, :3] @ vector)
    close(core.rotoreflect(normal, angle, vector), expected)


@pytest.mark.parametrize(
    "pair",
    [
        "arm.L arm.R",
        "hand_l_ik hand_r_ik",
        "mixamorig:LeftArm mixamorig:RightArm",
        "upperLEFTleg upperRIGHTleg",
        "LHipJoint RHipJoint",
        "lThigh rThigh",
        "lfemur rfemur",
        "rig:L_leg.L rig:R_leg.R",
        "armL.001 armR.001",
        "LLowerLeg RLowerLeg",
        "左足D 右足D",
    ],
)
def test_names_of_twins(pair):
    left, right = map(side_readings, pair.split())
    assert {pattern for pattern, is_left in left if is_left} & {
        p for p, is_left in right if not is_left
    }
