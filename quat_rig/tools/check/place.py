"""Where a finding is in the file, and a plan to mend it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...curves.key_times import KeyTimes
from ...scene.actions.clips import ObjectClip
from ...scene.actions.edits import Edit
from ...scene.actions.tracks import Track, writable_track
from ...scene.targets import Target
from ..job import Job
from .findings import Finding

# Keys this few frames apart are samples, which may be moved. Others are the animator's poses.
DENSE = 1.001


class Place(NamedTuple):
    """A finding, with the target and the clip that it names."""

    job: Job
    target: Target
    clip: ObjectClip
    finding: Finding

    def track(self, target: Target | None = None) -> Track:
        """The curves of the finding, or the rotation of another `target` in the same clip."""
        name = target.rotation_property if target else self.finding.channels
        return writable_track(
            target or self.target, self.clip, name, self.job.animation(self.target)
        )


class Fix(NamedTuple):
    """What is to be written, with the label for its button and the figures for its report."""

    label: str
    edits: Sequence[Edit]
    segments: int = 0
    detail: str = ""


# One fix may mend several findings, which a script then goes on to fix.
ALREADY_MENDED = Fix("Check Again", (), detail="it has been mended already")


def all_of(frames: Floats) -> KeyTimes:
    """These frames, as poses that may all change."""
    return KeyTimes.whole_of(frames, np.zeros(len(frames), dtype=bool))
