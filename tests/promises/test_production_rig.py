"""On a Rigify character, what counts is where the deforming bones go."""

import numpy as np

from support.judge import subframes
from support.rigify import deform_matrices, keyed_shot


def test_convert_mode_keeps_the_deforming_bones_in_place(api):
    rig, frames = keyed_shot(), subframes(1, 25, 33)
    before = deform_matrices(rig, frames)
    for name in ("hand.L", "hand.R", "foot.L", "spine.006", "f_index.03.R"):
        assert np.ptp(before[f"DEF-{name}"][:, :3, 3], axis=0).max() > 0.1, name
    api.convert_mode(rig, mode="XYZ", tolerance=np.radians(0.01))
    assert {rig.pose.bones[name].rotation_mode for name in ("torso", "hand_ik.R")} == {"XYZ"}
    after = deform_matrices(rig, frames)
    errors = {name: np.abs(after[name] - before[name]).max() for name in before}
    # A millimetre, or 0.06°: the errors of the controls add up along a limb.
    assert {name: error for name, error in errors.items() if not error < 1e-3} == {}
