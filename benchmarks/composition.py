"""Quaternions against matrices: the time to compose and to apply, and the drift of long chains."""

from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
from _timing import best_times, show
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

from quat_rig import core

COUNT = 1_000_000
CHECKPOINTS = [10**3, 10**4, 10**5, 10**6]
CHAINS = 16
RENORMALISE_EVERY = 100
PICTURE = Path("build/drift.png")


def speeds(rng: np.random.Generator) -> None:
    p, q = core.normalize(rng.normal(size=(2, COUNT, 4)))
    a, b, points = core.as_matrix(p), core.as_matrix(q), rng.normal(size=(COUNT, 3))
    vectors = core.mass_point(points, 1.0)
    jobs: dict[str, tuple[Callable[[], object], ...]] = {
        "Compose a million pairs": (lambda: core.multiply(p, q), lambda: a @ b),
        "Apply a million rotations, each to its own point": (
            lambda: core.sandwich_s(p, vectors),
            lambda: np.einsum("nij,nj->ni", a, points),
        ),
        "Apply one rotation to a million points": (
            lambda: core.sandwich_s(p[0], vectors),
            lambda: points @ a[0].T,
        ),
    }
    for title, rivals in jobs.items():
        show(title, best_times(dict(zip(("quaternions", "matrices"), rivals, strict=True))))


def drift(steps: Rotation, form: str, dtype: type, renormalise: bool) -> np.ndarray:
    """At each checkpoint, the median error of lengths, of right angles and of the orientation."""
    if form == "quaternion":
        # The product's own 16 multiplications, in the precision under test.
        step = core.left_matrix(np.roll(steps.as_quat(), 1, axis=1)).astype(dtype)
        state = np.tile(np.eye(4, 1, dtype=dtype), (CHAINS, 1, 1))
    else:
        step, state = (
            steps.as_matrix().astype(dtype),
            np.tile(np.eye(3, dtype=dtype), (CHAINS, 1, 1)),
        )
    errors = []
    for count in range(1, COUNT + 1):
        state = step @ state
        if renormalise and count % RENORMALISE_EVERY == 0:
            state = renormalised(state)
        if count in CHECKPOINTS:
            matrix = (
                core.sandwich_s_matrix(state[..., 0])[:, 1:, 1:] if form == "quaternion" else state
            )
            errors.append(
                distortion(matrix.astype(float), Rotation.from_rotvec(count * steps.as_rotvec()))
            )
    return np.array(errors)


def renormalised(state: np.ndarray) -> np.ndarray:
    if state.shape[-1] == 1:
        return state / np.linalg.norm(state, axis=1, keepdims=True)
    left, _, right = np.linalg.svd(state)
    return left @ right


def distortion(matrix: np.ndarray, true: Rotation) -> np.ndarray:
    lengths = np.linalg.norm(matrix, axis=1)
    axes = matrix / lengths[:, None]
    skew = np.abs(np.arcsin((axes * np.roll(axes, 1, axis=2)).sum(axis=1))).max(axis=1)
    turned = (true.inv() * Rotation.from_matrix(renormalised(matrix))).magnitude()
    return np.median(
        [np.abs(lengths - 1).max(axis=1), np.degrees(skew), np.degrees(turned)], axis=1
    )


def main() -> None:
    speeds(np.random.default_rng(0))
    steps = Rotation.random(CHAINS, random_state=0)
    figure = Figure(figsize=(10, 3.8), dpi=100, layout="constrained")
    plots = figure.subplots(1, 3)
    print("\n| Form | Renormalised | Length | Right angle | Orientation | (after 10³ and 10⁶)")
    for dtype, form, renormalise in product(
        (np.float32, np.float64), ("quaternion", "matrix"), (False, True)
    ):
        errors, name = drift(steps, form, dtype, renormalise), f"{dtype.__name__} {form}"
        cells = " | ".join(f"{first:.0e} to {last:.0e}" for first, last in errors[[0, -1]].T)
        print(f"| {name} | {'yes' if renormalise else 'no'} | {cells} |")
        for plot, column in zip(plots, errors.T, strict=True):
            plot.loglog(
                CHECKPOINTS,
                np.maximum(column, 1e-17),
                color="#1f6fb5" if form == "quaternion" else "#c8442c",
                linestyle=":" if renormalise else "-",
                marker="o" if dtype is np.float32 else "x",
                label=name + ", renormalised" * renormalise,
            )
    titles = (
        "Error of a unit length",
        "Error of a right angle, degrees",
        "Error of the orientation, degrees",
    )
    for plot, title in zip(plots, titles, strict=True):
        plot.set(title=title, xlabel="compositions")
    figure.legend(
        *plots[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4,
        fontsize=8,
        frameon=False,
    )
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE)
    print(f"\nPlot: {PICTURE}")


if __name__ == "__main__":
    main()
