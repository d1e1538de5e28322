"""Slerp and products on a million rotations, against SciPy and numpy-quaternion."""

import numpy as np
import quaternion
from _timing import best_times, show
from scipy.spatial.transform import Rotation, Slerp

from quat_rig import core

COUNT = 1_000_000


def slerp(rng: np.random.Generator) -> None:
    keys, key_times = core.normalize(rng.normal(size=(1000, 4))), np.arange(1000.0)
    times = np.linspace(0, 999, COUNT, endpoint=False)
    theirs = quaternion.as_quat_array(keys)
    rotations = Rotation.from_quat(np.roll(keys, -1, axis=1))

    def with_numpy_quaternion() -> np.ndarray:
        index = key_times.searchsorted(times, "right") - 1
        share = (times - key_times[index]) / np.diff(key_times)[index]
        return np.slerp_vectorized(theirs[index], theirs[index + 1], share)

    rivals = {
        "Quat Rig": lambda: core.slerp_keys(key_times, keys, times),
        "SciPy": lambda: Slerp(key_times, rotations)(times),
        "numpy-quaternion": with_numpy_quaternion,
    }
    reference = np.roll(rivals["SciPy"]().as_quat(), 1, axis=1)
    assert core.angle_between(rivals["Quat Rig"](), reference).max() < 1e-9
    show("A million slerp samples along 1,000 keys", best_times(rivals))


def products(rng: np.random.Generator) -> None:
    p, q = rng.normal(size=(2, COUNT, 4))
    their_p, their_q = quaternion.as_quat_array(p), quaternion.as_quat_array(q)
    assert np.allclose(core.multiply(p, q), quaternion.as_float_array(their_p * their_q))
    rivals = {
        "Quat Rig": lambda: core.multiply(p, q),
        "numpy-quaternion": lambda: their_p * their_q,
    }
    show("A million products", best_times(rivals, rounds=25))


if __name__ == "__main__":
    slerp(np.random.default_rng(0))
    products(np.random.default_rng(0))
