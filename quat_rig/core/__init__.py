"""Quaternions and mass-points in NumPy alone.

Functions take anything array-like, compute in float64, broadcast over leading axes and leave
their inputs alone. Quaternions are `(w, x, y, z)`, angles are radians, and `p q` applies `q`
first. The names listed here are public; the modules that hold them are not.
"""

from ..base.errors import QuatRigError
from . import clifford
from .algebra import angle_between, conjugate, exp, inverse, log, multiply, norm, normalize, power
from .combining import from_mirrors, mean, nearest_rotation, swing_twist
from .conversions import (
    as_axis_angle,
    as_matrix,
    as_rotation_vector,
    from_axis_angle,
    from_matrix,
    from_rotation_vector,
    shortest_arc,
)
from .euler import EULER_ORDERS, as_euler, from_euler
from .interpolation import nlerp, slerp, slerp_keys, slerp_vectors
from .mass_points import MassPoint, center_of_mass, location, mass, mass_point, mass_sum
from .mirrors import (
    as_mirrors,
    carry_frame,
    mirror_matrix,
    mirror_orientation,
    mirror_plane,
    mirror_points,
    mirror_vectors,
    rotoreflect,
)
from .projections import (
    frontmost,
    orthogonal_projection,
    parallel_projection,
    perspective,
    perspective_matrix,
    perspective_parameters,
    perspective_sandwich,
    projection_matrix,
    rotorperspective,
    split_sandwich,
    stretch,
)
from .quaternion import Quaternion
from .sandwiches import (
    left,
    left_matrix,
    right,
    right_matrix,
    rotate_vectors,
    sandwich_s,
    sandwich_s_matrix,
    sandwich_t,
    sandwich_t_matrix,
)

__all__ = [
    "EULER_ORDERS",
    "MassPoint",
    "QuatRigError",
    "Quaternion",
    "angle_between",
    "as_axis_angle",
    "as_euler",
    "as_matrix",
    "as_mirrors",
    "as_rotation_vector",
    "carry_frame",
    "center_of_mass",
    "clifford",
    "conjugate",
    "exp",
    "from_axis_angle",
    "from_euler",
    "from_matrix",
    "from_mirrors",
    "from_rotation_vector",
    "frontmost",
    "inverse",
    "left",
    "left_matrix",
    "location",
    "log",
    "mass",
    "mass_point",
    "mass_sum",
    "mean",
    "mirror_matrix",
    "mirror_orientation",
    "mirror_plane",
    "mirror_points",
    "mirror_vectors",
    "multiply",
    "nearest_rotation",
    "nlerp",
    "norm",
    "normalize",
    "orthogonal_projection",
    "parallel_projection",
    "perspective",
    "perspective_matrix",
    "perspective_parameters",
    "perspective_sandwich",
    "power",
    "projection_matrix",
    "right",
    "right_matrix",
    "rotate_vectors",
    "rotoreflect",
    "rotorperspective",
    "sandwich_s",
    "sandwich_s_matrix",
    "sandwich_t",
    "sandwich_t_matrix",
    "shortest_arc",
    "slerp",
    "slerp_keys",
    "slerp_vectors",
    "split_sandwich",
    "stretch",
    "swing_twist",
]
