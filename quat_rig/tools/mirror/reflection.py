"""What a reflection does to the channels of one object or bone."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Floats, join
from ...core import mirror_plane
from ...motion.channel_maps import ChannelMap
from ...scene.objects.planes import Plane
from ...scene.poses.placement import Placement
from ...scene.targets import Target, delta_property, rotation_property

# A mirror seen through an evenly scaled parent is one again, to within float32 rounding.
_SHEAR = 1e-5


def reflection_maps(target: Target, mirror: Floats, flip_axis: Floats) -> dict[str, ChannelMap]:
    """The maps, by property, for an affine `mirror` in the space of the target's parent.

    The target is flipped back along its own `flip_axis`, so its scale needs no map.
    """
    n, f, mode = join(0.0, mirror_plane(mirror)[0]), join(0.0, flip_axis), target.mode
    maps = {
        rotation_property(mode): ChannelMap.of_rotation(mode, mode, n, -f),
        "location": ChannelMap.of_vector(mirror[:3, :3], mirror[:3, 3]),
    }
    if target.has_deltas and target.bone is None:
        maps["delta_location"] = ChannelMap.of_vector(mirror[:3, :3])
    if delta := delta_property(target, mode):
        maps[delta] = ChannelMap.of_rotation(mode, mode, n, -n)
    return maps


def seen_from_parent(placement: Placement, plane: Plane) -> Floats:
    """The affine matrix of the mirror in `plane`, in the space of an object's parent."""
    return np.asarray(
        np.linalg.solve(placement.parent_space, plane.mirror @ placement.parent_space)
    )


def shears(mirror: Floats) -> bool:
    """Whether an unevenly scaled parent has made `mirror` something that no channels can hold."""
    return bool(np.abs(mirror[..., :3, :3] - mirror[..., :3, :3].swapaxes(-1, -2)).max() > _SHEAR)
