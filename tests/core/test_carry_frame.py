"""The frame that two mirrors a step carry along a curve."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quat_rig import core

START = np.array([0.5, 0.5, -0.5, 0.5])


def helix_error(steps, pitch=0.5, sweep=4 * np.pi):
    """The twist-free frame is the turn about Z, less the torsion's turn about the tangent."""
    a = np.linspace(0, sweep, steps + 1)
    points = np.column_stack([np.cos(a), np.sin(a), pitch * a])
    tangents = np.column_stack([-np.sin(a), np.cos(a), pitch + 0 * a])
    found = Rotation.from_quat(np.roll(core.carry_frame(START, points, tangents)[-1], -1))
    torsion = Rotation.from_rotvec(-sweep * pitch * tangents[0] / (1 + pitch**2))
    wanted = Rotation.from_rotvec([0, 0, sweep]) * torsion * Rotation.from_quat(np.roll(START, -1))
    return (wanted.inv() * found).magnitude()


def test_half_the_step_gives_a_sixteenth_of_the_error_on_a_helix():
    errors = np.array([helix_error(steps) for steps in (32, 64, 128, 256)])
    assert errors[:-1] / errors[1:] == pytest.approx(16, rel=0.03)
    assert errors[-1] < 1e-7


def test_a_stop_a_corner_and_a_reversal_keep_the_tangent():
    points = [(0, 0, 0), (1, 0, 0), (1, 0, 0), (1, 0, 0), (1, 1, 0)]
    tangents = np.array([(1, 0, 0), (1, 0, 0), (1, 0, 0), (0, 1, 0), (0, -1, 0)])
    frames = core.carry_frame([1, 0, 0, 0], points, tangents)
    assert core.rotate_vectors(frames, [1, 0, 0]) == pytest.approx(tangents)
    assert core.rotate_vectors(frames[:4], [0, 0, 1])[:, 2] == pytest.approx(1)


@pytest.mark.parametrize("tangents", [np.ones((3, 3)), np.zeros((2, 3)), np.ones(3)])
def test_bad_tangents_are_refused(tangents):
    with pytest.raises(core.QuatRigError, match="tangents"):
        core.carry_frame(START, np.eye(2, 3), tangents)
