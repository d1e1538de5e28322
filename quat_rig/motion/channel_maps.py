"""Maps that are linear in the pose, and what they do to the channels that hold it."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, length
from ..core import euler_kernels
from ..core.conversions import as_matrix
from ..core.euler import as_euler
from ..core.kernels import conjugate, gap, product
from ..core.sandwiches import left_matrix, right_matrix
from ..fitting.modes import AXIS_ANGLE, QUATERNION, VECTOR, RotationMode

# Axes that differ by less than this many radians are the same, but for float32 rounding.
_SAME_AXIS = 1e-5
_TEST_ANGLES = np.array([[0.3, 0.7, -1.1], [-2.0, -0.4, 0.9]])

Linear = tuple[Floats, Floats]


@dataclass(frozen=True)
class ChannelMap:
    """`matrix @ pose + offset`, from the mode `old_mode` to the mode `mode`."""

    old_mode: RotationMode
    mode: RotationMode
    matrix: Floats
    offset: Floats
    linear: Linear | None  # the same map on the channels themselves, if there is one

    @classmethod
    def of_rotation(
        cls, old_mode: RotationMode, mode: RotationMode, left: Floats, right: Floats
    ) -> "ChannelMap":
        """`left q right`, for unit quaternions."""
        matrix, linear = left_matrix(left) @ right_matrix(right), None
        if old_mode == mode == QUATERNION:
            linear = matrix, np.zeros(4)
        elif old_mode == mode == AXIS_ANGLE and gap(left, conjugate(right)) < _SAME_AXIS:
            linear = matrix * np.sign(matrix[0, 0]), np.zeros(4)
        elif old_mode.is_euler and mode.is_euler:
            linear = _linear_in_angles(old_mode.name, mode.name, left, right)
        return cls(old_mode, mode, matrix, np.zeros(4), linear)

    @classmethod
    def of_vector(cls, matrix: Floats, offset: Floats | None = None) -> "ChannelMap":
        """For a location or a scale."""
        offset = np.zeros(3) if offset is None else offset
        return cls(VECTOR, VECTOR, matrix, offset, (matrix, offset))

    def keeps(self, neutral: Floats) -> bool:
        """Whether it leaves these values alone. Only then does it commute with the NLA's sums."""
        return bool(self.linear and np.allclose(self(neutral), neutral, atol=_SAME_AXIS))

    def near(self, values: Floats) -> Floats:
        """Values in the new mode that the image of these should stay close to."""
        mode = self.mode
        if self.old_mode == self.mode and mode.counts_turns:
            return values
        pose = self.matrix @ self.old_mode.pose(values)
        return np.zeros(3) if self.mode.is_euler else mode.principal(pose, np.zeros(4), 0.0)

    def __call__(self, values: Floats) -> Floats:
        """The new channel values for one set of old ones."""
        if self.linear:
            return self.linear[0] @ values + self.linear[1]
        pose = self.matrix @ self.old_mode.pose(values)
        return self.mode.nearest(pose, self.near(values), _SAME_AXIS)


def _linear_in_angles(old: str, new: str, left: Floats, right: Floats) -> Linear | None:
    """It takes that `left` carries the last axis to the new last, and `right` the first."""
    source, target = (["XYZ".index(axis) for axis in order] for order in (old, new))
    first, last = as_matrix(right)[source[0]], as_matrix(left)[:, source[2]]
    if max(length(np.delete(first, target[0])), length(np.delete(last, target[2]))) > _SAME_AXIS:
        return None
    wanted = product(product(left, euler_kernels.rotation(_TEST_ANGLES, old)), right)
    rest = as_euler(product(left, right), new, near=np.zeros(3))
    for middle in (1.0, -1.0):
        matrix = np.zeros((3, 3))
        matrix[target, source] = np.sign(first[target[0]]), middle, np.sign(last[target[2]])
        offset = np.where(np.abs(rest) < _SAME_AXIS, 0.0, rest)
        found = euler_kernels.rotation(_TEST_ANGLES @ matrix.T + offset, new)
        if gap(found, wanted).max() < 4 * _SAME_AXIS:
            return matrix, offset
    return None
