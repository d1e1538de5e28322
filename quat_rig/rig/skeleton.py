"""A hierarchy of joints with their skin, and the one forward kinematics."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, length, transformed
from .joints import Joint, Local, Space, composed, sizes
from .skin import SHELL

# Without a mesh, the skin is taken to lie this share of the figure's size round each bone's head.
_SHELL_SHARE = 0.02
_WORLD = np.eye(4)

# One matrix for each joint: `(frames, 4, 4)`, or `(4, 4)` if it stands still.
Matrices = Sequence[Floats]


class Lens(NamedTuple):
    """What a camera, which looks along its own -Z, makes of a small move."""

    focal: float  # in pixels
    corner: tuple[float, float]  # from the middle of the picture, in focal lengths
    depth: float  # how far ahead the nearest thing in the picture is
    is_parallel: bool = False  # then `focal` is the pixels that the distance `depth` covers

    @property
    def pixels_a_radian(self) -> float:
        """The most by which a turn shifts any part of the picture."""
        return self.focal * (1 + self.corner[0] ** 2 + self.corner[1] ** 2)

    @property
    def pixels_a_unit(self) -> float:
        """The most by which a move shifts what is at its `depth`."""
        return float(np.sqrt(self.focal * self.pixels_a_radian)) / self.depth


@dataclass(frozen=True)
class Skeleton:
    """Objects and bones alike are joints. Parents come before their children."""

    names: Sequence[str]
    joints: Sequence[Joint]
    rest: Sequence[Local]  # what each plays where a clip has no keys for it
    # By joint: the `far_points` `(n, 3)` of the meshes that it moves, in its own axes.
    skin: Mapping[int, Floats] = field(default_factory=dict)
    lenses: Mapping[int, Lens] = field(default_factory=dict)  # by joint, for cameras

    def __len__(self) -> int:
        return len(self.joints)

    def walk(self, local_of: Callable[[int, Space], Local]) -> list[Floats]:
        """The world matrix of each joint. `local_of` is asked for their channels, parents first."""
        own, world = list[Floats](), list[Floats]()
        is_neutral: dict[int | None, bool] = {None: True}
        for number, joint in enumerate(self.joints):
            above = _WORLD
            if joint.parent is not None and joint.parent != joint.armature:
                above = (world if joint.armature is None else own)[joint.parent]
            space = joint.space(above)
            own.append(space.place(local_of(number, space)))
            armature = _WORLD if joint.armature is None else world[joint.armature]
            if joint.armature not in is_neutral:
                is_neutral[joint.armature] = np.array_equal(armature, _WORLD)
            world.append(own[-1] if is_neutral[joint.armature] else composed(armature, own[-1]))
        return world

    def world(self, channels: Sequence[Local]) -> list[Floats]:
        """The world matrix of each joint, if these are their `channels`."""
        return self.walk(lambda number, space: channels[number])

    @cached_property
    def links(self) -> list[tuple[int, int]]:
        """Each joint that has a parent, with that parent."""
        return [(n, each.parent) for n, each in enumerate(self.joints) if each.parent is not None]

    @cached_property
    def _at_rest(self) -> list[Floats]:
        return [each.reshape(-1, 4, 4)[0] for each in self.world(self.rest)]

    @cached_property
    def size(self) -> float:
        """The largest extent of one figure in the world: for a standing person, the height."""
        figures: dict[int, list[Floats]] = {}
        for number, (joint, matrix) in enumerate(zip(self.joints, self._at_rest, strict=True)):
            points = self.skin.get(number, np.zeros((1, 3)))
            figure = number if joint.armature is None else joint.armature
            if number in self.skin or joint.armature is not None:
                figures.setdefault(figure, []).append(transformed(matrix, points))
        if not figures:
            figures[0] = [each[None, :3, 3] for each in self._at_rest]
        extents = (np.ptp(np.vstack(each), axis=0).max() for each in figures.values())
        return float(np.nan_to_num(max(extents)))

    @cached_property
    def points(self) -> list[Floats]:
        """For each joint, the points `(n, 3)` at which distances count. The first is its origin."""
        skinned = {self.joints[each].armature for each in self.skin} | {None}
        found = []
        for number, (joint, matrix) in enumerate(zip(self.joints, self._at_rest, strict=True)):
            own = self.skin.get(number, SHELL[:0])
            if joint.armature not in skinned and (stretch := sizes(matrix).max()) > 0:
                own = SHELL * _SHELL_SHARE * self.size / stretch
            found.append(np.vstack([np.zeros(3), own]))
        return found

    def reaches(self, world: Matrices) -> Floats:
        """For each joint, how far from it anything is that it moves, in these poses."""
        pairs = zip(world, self.points, strict=True)
        reach = np.array([length(points * _largest(matrix)).max() for matrix, points in pairs])
        for number, parent in reversed(self.links):
            step = length(world[number][..., :3, 3] - world[parent][..., :3, 3]).max()
            reach[parent] = max(reach[parent], step + reach[number])
        return reach


def _largest(matrix: Floats) -> Floats:
    return np.asarray(sizes(matrix).reshape(-1, 3).max(axis=0))
