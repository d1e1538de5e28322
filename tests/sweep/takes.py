"""What was seen to play, and how far apart two such takes are. Only NumPy and SciPy measure."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation


@dataclass(frozen=True)
class Take:
    """Each array has an axis of `frames` in front."""

    frames: np.ndarray
    joints: dict  # world matrices of objects, deforming bones or nodes
    parents: dict  # of each joint, the nearest one above it
    own: dict = field(default_factory=dict)  # the matrices of each one's own channels
    skin: dict = field(default_factory=dict)  # vertices in the world, by mesh

    @property
    def points(self):
        """The joints' heads and the vertices, as `(frames, points, 3)` by name."""
        heads = {name: matrices[:, None, :3, 3] for name, matrices in self.joints.items()}
        return heads | {f"the mesh {name}": each for name, each in self.skin.items()}

    @property
    def size(self):
        """The longest side of the figure's box on the first frame."""
        return np.ptp(np.vstack([each[0] for each in self.points.values()]), axis=0).max()

    @property
    def reach(self):
        """The largest coordinate, which decides how coarse float32 is."""
        return max(np.abs(each).max() for each in self.points.values())

    def moved(self, matrices):
        """With everything carried along by world matrices, one for each frame."""
        axes, shift = matrices[:, :3, :3].swapaxes(1, 2), matrices[:, None, :3, 3]
        return replace(
            self,
            joints={name: matrices @ each for name, each in self.joints.items()},
            skin={name: each @ axes + shift for name, each in self.skin.items()},
        )

    def at(self, frames):
        """On the nearest of its own frames."""
        rows = np.abs(self.frames - frames[:, None]).argmin(axis=1)
        joints, own, skin = (
            {name: each[rows] for name, each in arrays.items()}
            for arrays in (self.joints, self.own, self.skin)
        )
        return Take(frames, joints, self.parents, own, skin)

    def without(self, names):
        return replace(
            self,
            joints={name: each for name, each in self.joints.items() if name not in names},
            own={name: each for name, each in self.own.items() if name not in names},
        )


class Gap(NamedTuple):
    """Degrees, units of length or pixels, and where they were seen."""

    amount: float = 0.0
    name: str = ""
    frame: float = 0.0


def _square_axes(matrices):
    """The nearest unit axes at right angles. Shear is no turn, and shows in the distances."""
    axes = matrices[..., :3, :3]
    axes = axes / np.maximum(np.linalg.norm(axes, axis=-2, keepdims=True), 1e-30)
    is_sheared = np.abs(axes.swapaxes(-1, -2) @ axes - np.eye(3)).max(axis=(-2, -1)) > 1e-5
    if (is_sheared := is_sheared & (np.abs(np.linalg.det(axes)) > 1e-6)).any():
        left, _, right = np.linalg.svd(axes[is_sheared])
        axes[is_sheared] = left @ right
    return axes


def rotations(matrices):
    """Of matrices `(n, 4, 4)`, whatever their scale."""
    axes = _square_axes(matrices)
    volume = np.linalg.det(axes)[:, None, None]
    return Rotation.from_matrix(np.where(np.abs(volume) < 1e-6, np.eye(3), axes * np.sign(volume)))


def degrees_between(first, second):
    """For matrices `(..., 4, 4)`. The chord between unit axes resolves small angles too."""
    chord = np.linalg.norm(_square_axes(first) - _square_axes(second), axis=(-2, -1)) / np.sqrt(8)
    return np.degrees(2 * np.arcsin(np.minimum(chord, 1)))


def worst(amounts, frames):
    """The largest of arrays `(frames,)` by name."""
    found = Gap()
    for name, each in amounts.items():
        assert np.isfinite(each).all(), f"{name} is not a number"
        found = max(found, Gap(float(each.max()), name, float(frames[each.argmax()])))
    return found


def _shared(first, second):
    assert not (lost := first.keys() - second.keys()), f"{sorted(lost)} are gone"
    return [(name, each, second[name]) for name, each in first.items()]


def angle_gap(first, second, frames):
    """Between two takes' `joints`, or their `own`."""
    return worst({name: degrees_between(a, b) for name, a, b in _shared(first, second)}, frames)


def distance_gap(wanted, played):
    pairs = _shared(wanted.points, played.points)
    gaps = {name: np.linalg.norm(a - b, axis=-1).max(axis=1) for name, a, b in pairs}
    return worst(gaps, wanted.frames)


def gaps(wanted, played):
    """By unit and space, as a report names them."""
    return {
        ("DEGREES", "PARENT"): angle_gap(wanted.own, played.own, wanted.frames),
        ("DEGREES", "WORLD"): angle_gap(wanted.joints, played.joints, wanted.frames),
        ("DISTANCE", "WORLD"): distance_gap(wanted, played),
    }


def pixel_gap(wanted, played, camera, scenery, focal_pixels, resolution):
    """How far the points of `scenery` that the camera was to see are off in its picture."""

    def picture(take):
        matrices = take.joints[camera]
        seen = (scenery - matrices[:, None, :3, 3]) @ matrices[:, :3, :3]
        return focal_pixels * seen[..., :2] / -seen[..., 2:], seen[..., 2] < 0

    (meant, is_ahead), (shown, _) = picture(wanted), picture(played)
    is_seen = is_ahead & (np.abs(meant) <= np.divide(resolution, 2)).all(axis=-1)
    pixels = np.where(is_seen, np.linalg.norm(meant - shown, axis=-1), 0)
    return worst({camera: pixels.max(axis=1)}, wanted.frames)


def carriers(take):
    """The joints that stand still above one that moves. A root that takes the travel moves them."""
    least = 1e-5 * take.size
    moving = {
        name
        for name, each in take.joints.items()
        if np.ptp(each[:, :3, 3], axis=0).max() > least
        or degrees_between(each, each[0]).max() > 0.01
    }
    above = set()
    for name in moving:
        while name := take.parents.get(name):
            above.add(name)
    return above - moving
