"""The frames on which a property is keyed, and which stretches between them may change."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import UneditableError
from ..base.limits import SAME_FRAME
from .channels import Curves, distinct_frames
from .keys import Keys, KeyType, frames_of


@dataclass(frozen=True)
class KeyTimes:
    """The frames on which the animator keyed any channel of a track."""

    frames: Floats
    selected: Bools
    inside: Bools  # the pose itself is in the scope
    in_scope: Bools  # the segment that starts here; the last pose starts none
    whole: bool  # the scope also covers what lies before the first pose and after the last

    @classmethod
    def of(cls, curves: Curves, generated: bool = False) -> "KeyTimes":
        """All of them, wholly in the scope. With `generated`, such keys count as poses too."""
        own = [(curve.keys["type"] != KeyType.GENERATED) | generated for curve in curves]
        keyed = [curve.frames[mask] for curve, mask in zip(curves, own, strict=True)]
        if not len(frames := distinct_frames(keyed)):
            raise UneditableError("all its keys have the type Generated; make some Keyframes")
        selected = np.zeros(len(frames), dtype=bool)
        for curve, mask, some in zip(curves, own, keyed, strict=True):
            picked = curve.keys["select_control_point"][mask]
            is_full = len(some) == len(frames)
            selected[picked if is_full else frames.searchsorted(some[picked], "right") - 1] = True
        return cls.whole_of(frames, selected)

    @classmethod
    def whole_of(cls, frames: Floats, selected: Bools) -> "KeyTimes":
        """These frames, wholly in the scope."""
        return cls(frames, selected, np.ones(len(frames), bool), frames < frames[-1], True)

    def within(self, *choices: Bools) -> "KeyTimes":
        """With a scope of the segments whose two poses are both in one of the `choices`."""
        chosen = np.array(choices).reshape(-1, len(self.frames))
        in_scope = np.append((chosen[:, :-1] & chosen[:, 1:]).any(axis=0), False)
        return replace(self, inside=chosen.any(axis=0), in_scope=in_scope, whole=False)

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

    def around(self, frames: Floats, reach: int, wraps: bool) -> "KeyTimes":
        """With a scope of the segments that touch `frames`, and `reach` more on each side.

        If it `wraps`, the first segment follows the last.
        """
        if not (count := len(self.frames) - 1):
            return self
        sides = np.add.outer(frames, [-SAME_FRAME, SAME_FRAME])
        touched = np.clip(self.frames.searchsorted(sides) - 1, 0, count - 1)
        reached = np.add.outer(touched, np.arange(-reach, reach + 1))
        in_scope = np.zeros(count + 1, dtype=bool)
        in_scope[reached % count if wraps else np.clip(reached, 0, count - 1)] = True
        return replace(self, in_scope=in_scope)
