"""The scene of four tumbles."""

import bpy
import numpy as np

from support.judge import (
    TOLERANCE,
    degrees_apart,
    key_frames,
    played,
    slerp_error,
    subframes,
    velocity,
)


def test_four_monkeys_share_their_poses_and_differ_between(api, ops):
    first = bpy.context.scene
    ops.compare_tumbles()
    assert not first.objects
    objects = bpy.data.scenes["Tumbles"].objects
    euler, nlerp, slerp, smooth = (objects[name] for name in ("Euler", "Nlerp", "Slerp", "Smooth"))
    frames, times = key_frames(euler), subframes(1, 121)
    poses = played(euler, frames)
    assert all(degrees_apart(played(each, frames), poses) < 1e-3 for each in (nlerp, slerp, smooth))
    assert slerp_error(slerp, frames, poses) <= TOLERANCE
    assert all(
        degrees_apart(played(e, times), played(slerp, times)) > 3 for e in (euler, nlerp, smooth)
    )
    kinks = [np.linalg.norm(velocity(e, 40.9, 41) - velocity(e, 41, 41.1)) for e in (slerp, smooth)]
    assert kinks[1] < kinks[0] / 10
    assert api.compare_tumbles().created == ("Tumbles.001",)
