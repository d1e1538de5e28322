"""All the curves that play together on a skeleton."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise

import numpy as np

from ..base.arrays import Floats
from ..curves.channels import Curves, distinct_frames
from ..curves.measures.joined import JoinedCurves
from ..curves.playback import unrounded_values_at
from .joints import Local
from .skeleton import Skeleton

# The number of a joint, and LOCATION, ROTATION or SCALE.
Address = tuple[int, int]
# So few frames that nothing looks between them.
_BETWEEN_CLIPS = 2.0**-7
# With more keys or frames than this, tracks play faster one by one than together.
_LONG = 400


@dataclass(frozen=True)
class Clip:
    """What it has neither curves nor poses for stays at the skeleton's rest."""

    name: str
    curves: Mapping[Address, Curves]
    rate: float  # frames a second
    poses: Mapping[Address, Floats] = field(default_factory=dict)  # of what it holds still

    @property
    def frames(self) -> Floats:
        """Those on which it has any key."""
        return distinct_frames([np.zeros(0), *(each.frames for each in self.curves.values())])

    def world(self, skeleton: Skeleton, frames: Floats) -> list[Floats]:
        """The world matrix of each joint on `frames` `(n,)`."""
        return Reel(skeleton, [self]).world(frames)


class Reel:
    """Clips of one skeleton, end to end on one line of time, so that one pass plays them all.

    Each has the frames of its `grid`. The first keeps its own time.
    """

    def __init__(
        self, skeleton: Skeleton, clips: Sequence[Clip], grids: Sequence[Floats] = ()
    ) -> None:
        self.skeleton, self.clips, self._grids = skeleton, clips, grids
        steps = [before[-1] - after[0] + _BETWEEN_CLIPS for before, after in pairwise(grids)]
        self._delays = np.cumsum([0.0, *steps])
        self._starts = self._delays[1:] + [each[0] for each in grids[1:]] - _BETWEEN_CLIPS / 2
        # By mode: the number of the clip, the address and the curves of each track.
        self._tracks: dict[object, list[tuple[int, Address, Curves]]] = defaultdict(list)
        for number, clip in enumerate(clips):
            for address, curves in clip.curves.items():
                self._tracks[curves.mode, curves.slerps].append((number, address, curves))
        self._joined = cache(lambda kind: JoinedCurves([each[2] for each in self._tracks[kind]]))

    @property
    def times(self) -> Floats:
        """The frames of all grids, on its own line of time."""
        return np.concatenate([a + b for a, b in zip(self._grids, self._delays, strict=True)])

    def locate(self, time: float) -> tuple[str, float]:
        """The name of the clip that plays at this `time`, and its frame."""
        number = self._starts.searchsorted(time)
        return self.clips[number].name, float(time - self._delays[number])

    def channels(self, times: Floats) -> list[Local]:
        """What each joint's own channels play at `times` `(n,)`, which are in order."""
        bounds = np.concatenate([[0], times.searchsorted(self._starts), [len(times)]])
        frames = times - self._delays.repeat(np.diff(bounds))
        channels, poses = list(self.skeleton.rest), dict[Address, Floats]()

        def fill(address: Address, some: slice, played: Floats) -> None:
            if address not in poses:
                poses[address] = np.empty((len(times), played.shape[-1]), order="F")
                if some.stop - some.start < len(times):
                    poses[address][:] = self.skeleton.rest[address[0]].pose(address[1])
            poses[address][some] = played

        for clip, (start, stop) in zip(self.clips, pairwise(bounds.tolist()), strict=True):
            for address, pose in clip.poses.items() if start < stop else ():
                fill(address, slice(start, stop), pose)
        for kind, tracks in self._tracks.items():
            rows = [slice(*bounds[number : number + 2]) for number, _, _ in tracks]
            for (_, address, _), some, played in zip(
                tracks, rows, self._poses(kind, frames, rows), strict=True
            ):
                fill(address, some, played)
        for (joint, kind), pose in poses.items():
            pose = pose[0] if (pose == pose[0]).all() else pose
            channels[joint] = channels[joint].with_pose(kind, pose)
        return channels

    def world(self, times: Floats) -> list[Floats]:
        """The world matrix of each joint at `times` `(n,)`, which are in order."""
        return self.skeleton.world(self.channels(times))

    def _poses(self, kind: object, frames: Floats, rows: list[slice]) -> Iterable[Floats]:
        """Those of each track of one `kind`, on its `rows` of `frames`."""
        tracks = [each[2] for each in self._tracks[kind]]
        mode, counts = tracks[0].mode, np.array([each.stop - each.start for each in rows])
        if counts.mean() > _LONG or sum(each.key_count for each in tracks) > _LONG * len(tracks):
            pairs = zip(tracks, rows, strict=True)
            return (mode.pose(unrounded_values_at(each, frames[some])) for each, some in pairs)
        times = np.concatenate([frames[each] for each in rows])
        values = self._joined(kind).values(np.arange(len(rows)).repeat(counts), times)
        return np.split(mode.pose(values), np.cumsum(counts[:-1]))
