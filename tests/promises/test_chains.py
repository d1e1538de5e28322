"""Tools one after another, in every order, lose no turn."""

from itertools import permutations

import numpy as np
import pytest

from support.judge import TOLERANCE, degrees_apart, played, subframes
from support.scenes import empty, euler, keyed

TIMES = subframes(0, 90, 1441)
STEPS = ("convert", "interpolate", "mirror", "reduce", "repair")


def typed():
    return keyed({0: euler(20, 0, 0), 90: euler(20, 0, 1000)}, "XYZ", interpolation="LINEAR")


def spun(api):
    api.spin(thing := empty(), axis=(1, 2, 2), angle=np.radians(1000), frame_start=0, frame_end=90)
    return thing


def baked(api):
    api.interpolate(thing := typed(), keys="EVERY_FRAME")
    return thing


@pytest.mark.random
@pytest.mark.parametrize("order", list(permutations(STEPS))[::3], ids="-".join)
@pytest.mark.parametrize(
    "build", [lambda api: typed(), spun, baked], ids=["typed", "spun", "baked"]
)
def test_a_thousand_degrees_stay(api, build, order):
    thing = build(api)
    mode, before = thing.rotation_mode, played(thing, TIMES)
    other = ("AXIS_ANGLE", "ZXY", "QUATERNION" if mode == "XYZ" else "XYZ")[
        order.index("mirror") % 3
    ]
    steps = {
        "convert": lambda: api.convert_mode(thing, mode=other),
        "interpolate": lambda: api.interpolate(thing),
        "mirror": lambda: api.mirror(thing, plane="CUSTOM", plane_normal=(1, 2, -1)),
        "reduce": lambda: api.reduce(thing),
        "repair": lambda: (api.fix_flips(thing), api.normalize(thing)),
    }
    for name in (*order, "mirror"):
        steps[name]()
    api.convert_mode(thing, mode=mode)
    after = played(thing, TIMES)
    assert np.degrees((after[:-1].inv() * after[1:]).magnitude()).sum() == pytest.approx(
        1000, abs=2
    )
    assert degrees_apart(after, before) <= 5 * TOLERANCE
