"""Hypothesis strategies that favour zeros, half turns and other exact cases."""

import numpy as np
from hypothesis import strategies as st

_numbers = st.sampled_from([0.0, 1.0, -1.0]) | st.floats(-4, 4)


def _rows(size):
    return st.tuples(*[_numbers] * size).map(np.array)


def _long_enough(row):
    return np.linalg.norm(row) > 0.1


def _unit(row):
    return row / np.linalg.norm(row)


vectors = _rows(3)
directions = vectors.filter(_long_enough).map(_unit)
quaternions = _rows(4).filter(_long_enough)
rotations = quaternions.map(_unit)
