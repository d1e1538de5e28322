"""`Quaternion` and `MassPoint`, and the examples in the core's docstrings."""

import copy
import doctest
import importlib
import pickle
import pkgutil

import mathutils
import numpy as np
import pytest

from quat_rig import MassPoint, Quaternion, QuatRigError, core

TURN = Quaternion.from_axis_angle((1, 2, 2), 1.2)
BLENDERS = mathutils.Quaternion((1, 2, 2), 1.2)


def near(value, expected):
    return np.allclose(np.asarray(value), np.asarray(expected), atol=1e-6)


def test_quaternions_agree_with_mathutils():
    other = mathutils.Euler((0.3, -0.8, 2), "ZXY")
    ours, theirs = Quaternion.from_euler(other), other.to_quaternion()
    assert near(TURN * ours, BLENDERS @ theirs)
    assert near(TURN.slerp(ours, 0.3), BLENDERS.slerp(theirs, 0.3))
    assert near(TURN.nlerp(ours, 0.5), BLENDERS.slerp(theirs, 0.5))
    assert near(TURN.angle_to(ours), BLENDERS.rotation_difference(theirs).angle)
    assert near(TURN.rotate((1, 0, 5)), BLENDERS @ mathutils.Vector((1, 0, 5)))
    assert near(TURN.as_matrix(), BLENDERS.to_matrix())
    assert near(TURN.as_euler("YZX"), BLENDERS.to_euler("YZX"))
    assert near(TURN.as_rotation_vector(), BLENDERS.to_exponential_map())
    assert near((2 * TURN).inverse(), (2 * BLENDERS).inverted())
    assert near(TURN.conjugate(), BLENDERS.conjugated())
    assert (TURN.w, TURN.x, TURN.y, TURN.z) == pytest.approx(BLENDERS[:])


def test_quaternions_come_from_every_form():
    for same in (
        Quaternion.from_mathutils(BLENDERS),
        Quaternion.from_matrix(BLENDERS.to_matrix()),
        Quaternion.from_rotation_vector((0.4, 0.8, 0.8)),
        Quaternion.from_shortest_arc((0, 1, -1), TURN.rotate((0, 1, -1))),
        (TURN * 3).normalized(),
        TURN.log().exp(),
        (TURN**0.5) ** 2,
        TURN.as_mathutils(),
    ):
        assert near(same, BLENDERS)
    assert isinstance(TURN.as_mathutils(), mathutils.Quaternion)
    assert (np.float64(2) * TURN / 4).norm() == pytest.approx(0.5)


def test_mass_points():
    light, heavy = MassPoint.from_mathutils(mathutils.Vector((0, 0, 4))), MassPoint((4, 0, 0), 3)
    total = sum([light, heavy])
    assert (total.mass, total.as_mathutils()) == (4, mathutils.Vector((3, 0, 1)))
    assert heavy / 3 - light == MassPoint.from_vector((4, 0, -4))
    turned = MassPoint.from_quaternion(TURN * heavy * TURN.conjugate())
    assert near(turned.location, BLENDERS @ mathutils.Vector((4, 0, 0)))
    assert (heavy * 2).as_quaternion() == Quaternion(6, 24, 0, 0)
    assert heavy.vector.tolist() == [12, 0, 0]


@pytest.mark.parametrize("value", [TURN, MassPoint((1, 2, 3), 2), MassPoint.from_vector((1, 0, 0))])
def test_values_are_immutable_and_survive_copying(value):
    with pytest.raises(AttributeError, match="cannot be changed"):
        value.w = 1
    copies = [copy.deepcopy(value), pickle.loads(pickle.dumps(value)), eval(repr(value))]
    assert {value, *copies} == {value}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Quaternion(1, np.nan), "x must be finite"),
        (lambda: Quaternion((1, 0, 0, 0)), "w must have shape"),
        (lambda: TURN.slerp(TURN, [0, 1]), "functions of quat_rig.core"),
        (lambda: TURN / 0, "divisor"),
        (lambda: MassPoint((1, 2)), "location must have shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(QuatRigError, match=message):
        call()


def test_the_examples_in_docstrings_run():
    names = (module.name for module in pkgutil.walk_packages(core.__path__, "quat_rig.core."))
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)
