"""Every public function refuses bad input by name, and leaves good input alone."""

import inspect

import numpy as np
import pytest

from quat_rig import QuatRigError, core

Q, V = [[0.5, -1, 2, 0.1]] * 2, [[1.0, 2, -3]] * 2
GOOD = {
    **dict.fromkeys(["p", "q", "start", "end", "keys"], Q),
    **dict.fromkeys(
        [
            "axis",
            "vector",
            "vectors",
            "point",
            "points",
            "angles",
            "near",
            "first",
            "second",
            "normal",
            "tangents",
            "plane_point",
            "flip_axis",
        ],
        V,
    ),
    **dict.fromkeys(
        ["angle", "t", "exponent", "mass", "masses", "times", "key_times", "weights"], (0.2, 0.7)
    ),
    **dict.fromkeys(["left_angle", "right_angle", "factor"], (0.2, 0.7)),
    **dict.fromkeys(["eye", "direction"], [[3.0, 0, 0]] * 2),
    "matrix": [np.eye(3)] * 2,
}
OF_VECTORS = {"shortest_arc", "slerp_vectors"}
FUNCTIONS = [name for name in core.__all__ if inspect.isfunction(getattr(core, name))]


def good_arguments(function):
    names = set(inspect.signature(getattr(core, function)).parameters) - {"order", "shortest"}
    good = GOOD | ({"start": V, "end": V} if function in OF_VECTORS else {})
    good |= {"matrix": [np.diag([1.0, -1, 1, 1])] * 2} if function == "mirror_plane" else {}
    good |= {"start": Q[0]} if function == "carry_frame" else {}
    good |= {"matrix": [np.eye(4)] * 2} if function == "perspective_parameters" else {}
    return {name: np.array(good[name]) for name in sorted(names)}


CASES = [(function, name) for function in FUNCTIONS for name in good_arguments(function)]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_inputs_are_neither_changed_nor_returned(function):
    arguments = good_arguments(function)
    for array in arguments.values():
        array.flags.writeable = False
    result = getattr(core, function)(**arguments)
    for part in result if isinstance(result, tuple) else [result]:
        assert part.dtype == (np.intp if function == "frontmost" else np.float64)
        assert not any(np.shares_memory(part, array) for array in arguments.values())


@pytest.mark.parametrize(("function", "name"), CASES)
def test_bad_values_are_refused_by_name(function, name):
    arguments = good_arguments(function)
    good = arguments[name]
    spoilt = [good * np.nan, good + np.inf, "text", good * 1j, [[1, 2], [3]]]
    spoilt += [np.ones((2, 5))] if good.ndim > 1 else []
    for bad in spoilt:
        with pytest.raises(QuatRigError, match=rf"^{name} must"):
            getattr(core, function)(**arguments | {name: bad})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: core.normalize([0, 0, 0, 0]), "q must not be zero"),
        (lambda: core.inverse([Q[0], [0, 0, 0, 0]]), "q must not be zero"),
        (lambda: core.log([0, 0, 0, 0]), "q must not be zero"),
        (lambda: core.slerp(Q, [0, 0, 0, 0], 0.5), "end must not be zero"),
        (lambda: core.from_axis_angle([0, 0, 0], 1), "axis must not be zero"),
        (lambda: core.shortest_arc([0, 0, 0], V), "start must not be zero"),
        (lambda: core.multiply(Q, [Q[0]] * 3), r"\(2,\) of p and \(3,\) of q"),
        (lambda: core.multiply([1e200] * 4, [1e200] * 4), "too large"),
        (lambda: core.exp([1e4, 0, 0, 0]), "too large"),
        (lambda: core.from_euler(V, "xyz"), "order must be one of XYZ"),
        (lambda: core.from_matrix(2 * np.eye(3)), "scales or shears"),
        (lambda: core.from_matrix(-np.eye(3)), "mirrors"),
        (lambda: core.mean(Q, [1, -1]), "weights must not be negative"),
        (lambda: core.mean(Q, 0), "above 0"),
        (lambda: core.nearest_rotation(np.diag([1, 0, 0])), "to a line"),
        (lambda: core.mirror_points([0, 0, 0], V), "normal must not be zero"),
        (lambda: core.mirror_plane(np.eye(4)), "must be a mirror"),
        (lambda: core.mirror_plane(np.diag([-1, 1, 1, 1]) + np.eye(4, k=1)[2]), "must be a mirror"),
        (lambda: core.perspective(V, [1, 0, 0], [0, 0, 0], [0, 0, 1]), "eye must not be on"),
        (lambda: core.parallel_projection([0, 0, 1], [1, 0, 0], V), "direction must not lie"),
        (lambda: core.perspective_parameters(2 * np.eye(4)), "must be a perspective"),
        (lambda: core.location([0, 1, 2, 3]), "a vector has no location"),
        (lambda: core.center_of_mass(V, [1, -1]), "masses must not add up to 0"),
        (lambda: core.slerp_keys([1, 1], Q, 0), "key_times must increase"),
        (lambda: core.slerp_keys([1, 2, 3], Q, 0), "key_times and keys"),
    ],
)
def test_impossible_requests(call, message):
    with pytest.raises(QuatRigError, match=message):
        call()
