"""The frames on which a property is keyed, and which stretches between them may change."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.limits import SAME_FRAME
from .keys import Keys, frames_of


@dataclass(frozen=True)
class KeyTimes:
    """The frames on which the animator keyed any channel of a track."""

    frames: Floats
    selected: Bools
    inside: Bools  # the pose itself is in the scope
    in_scope: Bools  # the segment that starts here; the last pose starts none
    whole: bool  # the scope also covers what lies before the first pose and after the last

    def locate(self, keys: Keys) -> tuple[Ints, Bools]:
        """For each key, the pose at or before it (-1 for none), and whether it is on that pose."""
        frames = frames_of(keys)
        pose = self.frames.searchsorted(frames + SAME_FRAME, "right") - 1
        return pose, (pose >= 0) & (frames - self.frames[pose] <= SAME_FRAME)

    def lacked_by(self, keys: Keys) -> Bools:
        """The poses on which one channel has no key."""
        pose, on_pose = self.locate(keys)
        return np.asarray(np.bincount(pose[on_pose], minlength=len(self.frames)) == 0)

    def covers(self, segments: Bools, pose: Ints) -> Bools:
        """`segments` looked up at `pose`, which may lie before or after all segments."""
        return np.where((pose < 0) | (pose == len(self.frames) - 1), self.whole, segments[pose])

    def handles_in_scope(self, keys: Keys) -> Bools:
        """The left and right handles `(n, 2)` of one channel that shape nothing outside."""
        pose, on_pose = self.locate(keys)
        sides = np.stack([self.covers(self.in_scope, p) for p in (pose - on_pose, pose)], axis=1)
        if not self.whole and len(keys):
            # A channel's next key may lie many poses on.
            outside = np.concatenate([[0], np.cumsum(~self.in_scope)])
            inside = outside[np.maximum(pose[:-1], 0)] == outside[pose[1:] + ~on_pose[1:]]
            sides[:-1, 1] &= inside
            sides[1:, 0] &= inside
        return sides
