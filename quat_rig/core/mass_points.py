"""Quaternions read as mass-points: `(m, m P)` is the point `P` with the mass `m`.

Mass 0 is a vector. Mass-points add as plain arrays, and a sum sits at the centre of mass.
"""

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._arrays import Floats, join
from .errors import QuatRigError


def mass_point(point: ArrayLike, mass: ArrayLike = 1.0) -> Floats:
    """The mass-points `(..., 4)` at `point` `(..., 3)` with `mass` `(...)`.

    >>> mass_point([1, 2, 3], mass=2).tolist()
    [2.0, 2.0, 4.0, 6.0]
    """
    point, mass = _checks.finite(point, "point", 3), _checks.finite(mass, "mass")
    _checks.broadcast(point=point.shape[:-1], mass=mass.shape)
    return join(mass, mass[..., None] * point)


def mass(p: ArrayLike) -> Floats:
    """The mass of each mass-point, of shape `(...)`."""
    return _checks.finite(p, "p", 4)[..., 0].copy()


def location(p: ArrayLike) -> Floats:
    """Where each mass-point sits, of shape `(..., 3)`."""
    p = _checks.finite(p, "p", 4)
    if not p[..., 0].all():
        raise QuatRigError("p must have a mass other than 0: a vector has no location")
    return p[..., 1:] / p[..., :1]


def mass_sum(p: ArrayLike) -> Floats:
    """The sum of the mass-points `(..., n, 4)`: their whole mass, at their centre of mass."""
    return np.asarray(np.atleast_2d(_checks.finite(p, "p", 4)).sum(axis=-2))


def center_of_mass(points: ArrayLike, masses: ArrayLike = 1.0) -> Floats:
    """The centre `(..., 3)` of `points` `(..., n, 3)` with `masses` `(..., n)`.

    >>> center_of_mass([[0, 0, 0], [4, 0, 0]], masses=[1, 3]).tolist()
    [3.0, 0.0, 0.0]
    """
    points, masses = _checks.finite(points, "points", 3), _checks.finite(masses, "masses")
    _checks.broadcast(points=points.shape[:-1], masses=masses.shape)
    total = mass_sum(mass_point(points, masses))
    if not total[..., 0].all():
        raise QuatRigError("masses must not add up to 0: such points have no centre")
    return location(total)
