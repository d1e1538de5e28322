"""The Clifford algebra, against its own laws, the quaternion route and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from quat_rig import QuatRigError, core
from quat_rig.core import clifford
from quat_rig.core.clifford import ORIGIN, Multivector, e1, e2, e3, i, j, k, plane, vector

SEEDS = st.integers(0, 2**32).map(np.random.default_rng)


def close(multivector):
    return pytest.approx(multivector.parts, abs=1e-12)


def test_the_basis():
    assert [e * e for e in (e1, e2, e3, i, j, k)] == [-1] * 6
    assert (e2 * e3, e3 * e1, e1 * e2, e2 * e1) == (i, j, k, -k)
    assert (i * j * k, -e1 * e2 * e3, ORIGIN * ORIGIN) == (-1, ORIGIN, 1)
    assert repr(2 - e1 + np.float64(0.5) * k) == "2 - 1 e1 + 0.5 e12"


@given(SEEDS)
def test_the_laws(rng):
    a, b, c = map(Multivector, rng.normal(size=(3, 8)))
    assert ((a * b) * c).parts == close(a * (b * c))
    assert ((a ^ b) ^ c).parts == close(a ^ (b ^ c))
    assert (a * (b + c)).parts == close(a * b + a * c)
    assert (a * ORIGIN).parts == close(ORIGIN * a)
    assert (a * b).conjugate().parts == close(b.conjugate() * a.conjugate())
    assert sum(map(a.grade, range(4))) == a.dual().dual() == a


@given(SEEDS)
def test_products_of_vectors(rng):
    rows = rng.normal(size=(3, 3))
    u, v, w = map(vector, rows)
    assert (u | v).parts == close(rows[0] @ rows[1] + 0 * u)
    assert (u ^ v).dual().parts == close(vector(np.cross(*rows[:2])))
    assert (u * v).parts == close(-(u | v) + (u ^ v))
    assert (u ^ v ^ w).parts == close(-np.linalg.det(rows) * ORIGIN)
    assert (u.dual() | v.dual()).parts == close(u | v)
    assert (u | (v ^ w)).parts == close((u | v) * w - (u | w) * v)


@given(SEEDS)
def test_it_agrees_with_the_quaternions(rng):
    (p, q), (normal, v), angle = (
        rng.normal(size=(2, 4)),
        rng.normal(size=(2, 3)),
        rng.uniform(-7, 7),
    )
    product = Multivector.from_quaternion(q) * Multivector.from_quaternion(p)
    assert product.as_quaternion() == pytest.approx(core.multiply(q, p))
    b, n = 3 * plane(normal), normal / np.linalg.norm(normal)
    turned = clifford.rotate(b, angle, Multivector.from_mass_point(p)).as_mass_point()
    assert turned == pytest.approx(core.sandwich_s(core.from_axis_angle(n, angle), p))
    assert turned[1:] == pytest.approx(Rotation.from_rotvec(angle * n).apply(p[1:]))
    mirrored = clifford.mirror(b, vector(v))
    assert mirrored.parts == close(vector(core.mirror_vectors(n, v)))
    assert mirrored.parts == close(vector(v - 2 * (v @ n) * n))
    seen = clifford.perspective(b, angle, vector(v)).as_mass_point()
    assert seen == pytest.approx(core.perspective_sandwich(n, angle, v))


@pytest.mark.parametrize("b", [e1, 0 * k, k + 1, (0, 0, 1)])
def test_a_plane_must_be_a_bivector(b):
    with pytest.raises(QuatRigError, match="b must be a plane"):
        clifford.mirror(b, e1)
