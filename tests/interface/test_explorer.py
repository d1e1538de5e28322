"""What the sandwich explorer says."""

from math import cos, radians, sin

import numpy as np
import pytest

from quat_rig import Quaternion

PRODUCTS = {"Q_V": "q v", "V_Q": "v q", "V_QC": "v q*", "Q_V_QC": "q v q*", "Q_V_Q": "q v q"}


@pytest.fixture
def explore(installed):
    return installed.panels.overlay.exploration.Exploration.of


def test_one_factor_leaks_into_mass(explore):
    explored = explore("Q_V", (0, 0, 1), 0.4, (1, 0, 1))
    assert explored.result == pytest.approx([-sin(0.4), cos(0.4), sin(0.4), cos(0.4)])
    assert "leaks into mass" in explored.lesson


@pytest.mark.parametrize("product", PRODUCTS)
def test_each_plane_turns_by_what_it_says(explore, product):
    axis, vector = np.array([1, -2, 2]) / 3, (0.3, 1.5, -0.4)
    q, v = Quaternion(cos(0.7), *sin(0.7) * axis), Quaternion(0, *vector)
    factors = {"q": q, "v": v, "q*": Quaternion(cos(0.7), *-sin(0.7) * axis)}
    expected = Quaternion()
    for name in PRODUCTS[product].split():
        expected *= factors[name]
    explored = explore(product, 5 * axis, 0.7, vector)
    assert explored.result == pytest.approx(list(expected))
    for plane in (explored.mass_plane, explored.cross_plane):
        turned = complex(*plane.before) * np.exp(1j * plane.angle)
        assert plane.axes @ explored.result == pytest.approx([turned.real, turned.imag])


@pytest.mark.parametrize(
    ("product", "degrees", "verdict"),
    [
        ("Q_V_QC", 30, "Rotation by 60°"),
        ("Q_V_QC", 180, "No change"),
        ("Q_V_Q", 90, "Mirror across the axis"),
        ("Q_V_Q", -45, "Perspective along the axis"),
        ("Q_V", 30, "Rotorperspective, turning 30°"),
        ("V_Q", 30, "Rotorperspective, turning -30°"),
        ("V_QC", 180, "Mirror, and rotation by 180°"),
    ],
)
def test_the_verdict(explore, product, degrees, verdict):
    assert explore(product, (0, 1, 0), radians(degrees), (1, 1, 0)).verdict == verdict
