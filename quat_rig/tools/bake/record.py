"""Keeps what was seen of a shot, for the judge to hold the bake against."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...analysis.cuts import with_middles
from ...base.arrays import Bools, Floats
from ...scene.characters.characters import Character
from ...scene.targets import Target
from ..judging.intent import Shot
from ..judging.playing import recorded
from .capture import Capture
from .filming import Filming
from .keying import judged


@dataclass
class Record:
    """What was seen of some joints in all takes."""

    joints: dict[Target, int]
    flips: dict[Target, list[float]] = field(default_factory=lambda: defaultdict(list))
    _times: list[Floats] = field(default_factory=list)
    _middles: list[Floats] = field(default_factory=list)
    _world: dict[int, list[Floats]] = field(default_factory=lambda: defaultdict(list))

    def add(self, filming: Filming, capture: Capture) -> None:
        """Keep the next take."""
        take = capture.take
        self._keep(with_middles(take.frames), capture.seen, judged(take))
        is_plain = judged(take)[1::2]
        if looks := take.looks:
            is_plain[take.frames.searchsorted(looks.frames) - 1] = False
            self._keep(
                looks.frames, filming.matrices(looks)[1], np.ones(len(looks.frames), dtype=bool)
            )
        self._middles.append(with_middles(take.frames)[1::2][is_plain])
        for target, steps in take.flips.items():
            self.flips[target] += np.unique(np.floor(take.frames[:-1][steps])).tolist()

    def _keep(self, times: Floats, world: list[Floats], rows: Bools) -> None:
        self._times.append(times[rows])
        for number in self.joints.values():
            seen = np.broadcast_to(world[number], (len(rows), 4, 4))
            self._world[number].append(seen[rows].astype(np.float32))  # as Blender has them

    def shot(self, character: Character, cause: Callable[[Target], str]) -> Shot:
        """All of it, for the judge. This empties the record."""
        times, order = np.unique(np.concatenate(self._times), return_index=True)
        world = [np.concatenate(self._world.pop(each))[order] for each in self.joints.values()]
        places = {target: place for place, target in enumerate(self.joints)}
        return Shot(
            places,
            times,
            recorded(times, world),
            character.skeleton.size,
            cause,
            middles=np.concatenate(self._middles),
        )
