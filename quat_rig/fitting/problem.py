"""What goes into the fitter and what comes out.

Many tracks lie end to end in one set of arrays. A segment has the number of the anchor at
which it starts.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..base.arrays import Bools, Floats, Ints, Table


@dataclass(frozen=True)
class Anchors(Table):
    """The frames that must stay keys."""

    frames: Floats
    values: Floats  # (n, channels), as keyed
    first: Bools  # starts a track
    fitted: Bools  # the segment that starts here is to be fitted
    held: Bools  # the segment that starts here is a hold
    rigid: Bools  # a stretch that is not fitted depends on these very values

    @property
    def last(self) -> Bools:
        """Ends a track, so starts no segment."""
        return np.roll(self.first, -1)

    @property
    def following(self) -> Ints:
        """The anchor at which each segment ends. A track's last anchor follows itself."""
        return np.arange(len(self)) + ~self.last

    @property
    def track(self) -> Ints:
        """The number of the track that each belongs to."""
        return np.cumsum(self.first) - 1

    @property
    def durations(self) -> Floats:
        """The length of each segment in frames."""
        return self.frames[self.following] - self.frames


@dataclass(frozen=True)
class Waypoints(Table):
    """Channel values along segments, in order and both ends included, joined by straight lines."""

    segment: Ints
    fraction: Floats
    values: Floats

    @cached_property
    def _places(self) -> Floats:
        return 2 * self.segment + self.fraction

    def at(self, segment: Ints, fraction: Floats) -> Floats:
        """The values `(n, k, channels)` at `fraction` `(n, k)` of each `segment` `(n,)`."""
        places, place = self._places, 2 * segment[:, None] + fraction
        return np.stack([np.interp(place, places, channel) for channel in self._channels], axis=-1)

    @cached_property
    def _channels(self) -> Floats:
        return np.ascontiguousarray(self.values.T)


@dataclass(frozen=True)
class BatchMotion:
    """The motions of many tracks, as a function of their segments."""

    # Segments (n,) and fractions of them (n, k) to points, or unit quaternions of either sign.
    sample: Callable[[Ints, Floats], Floats]
    # For each segment, about the angle that its top speed would cover. It sets the sampling.
    turn: Floats
    poses: Floats | None = None  # on each anchor, unless it passes through the keys as they are
    smooth: bool = False  # every key must keep the motion's own velocity
    # So must each segment's start and its end: all alike, or as an array (n, 2).
    rests: Bools | tuple[bool, bool] = (False, False)
    unit_length: bool = True  # the raw quaternion must stay near length 1
    short_turns: bool = True  # quaternion keys alone must tell the way round
    # The samples that spans need where the timing is intricate, from segments, starts and ends.
    detail: Callable[[Ints, Floats, Floats], Floats] | None = None
    corners: tuple[Ints, Floats] | None = None  # segments and frames where the speed jumps
    # The same motion through anchors whose values have been moved by whole turns, and rounded.
    through: Callable[[Anchors], "BatchMotion"] | None = None
    # The rest are for each segment.
    reach: Floats | None = None  # of a moving point: what the tolerance is multiplied by
    straight: Bools | None = None  # it is gentle, and linear keys are welcome if they will do
    flags: dict[str, Bools] = field(default_factory=dict)  # what the tool is to report

    def reach_of(self, segment: Ints) -> Floats:
        """The gap between poses that counts as one radian in these segments."""
        return np.ones(len(segment)) if self.reach is None else self.reach[segment]


@dataclass(frozen=True)
class BezierSpans(Table):
    """Cubic Bézier spans between neighbouring keys, rounded as Blender stores them."""

    segment: Ints
    frames: Floats  # (n, 4): key, its right handle, the next key's left handle, the next key
    values: Floats  # (n, 4, channels), likewise
    linear: Bools
    error: Floats  # the worst angle from the motion, in radians
    error_ratio: Floats  # the worst of all limits, as a multiple of what is allowed

    @property
    def start(self) -> Floats:
        """The frame of the first key."""
        return self.frames[:, 0]

    @property
    def end(self) -> Floats:
        """The frame of the second key."""
        return self.frames[:, 3]
