"""Times rivals side by side, and prints ratios."""

import gc
from collections.abc import Callable
from time import perf_counter


def best_times(
    rivals: dict[str, Callable[[], object]],
    rounds: int = 7,
    prepare: Callable[[], object] = lambda: None,
) -> dict[str, float]:
    """The least seconds that each takes. They take turns, so that a busy spell hits them all."""
    best = dict.fromkeys(rivals, float("inf"))
    for _ in range(rounds):
        for name, work in rivals.items():
            prepare()
            gc.collect()
            start = perf_counter()
            work()
            best[name] = min(best[name], perf_counter() - start)
    return best


def show(title: str, times: dict[str, float]) -> None:
    """Print each time, and its ratio to the first, which is Quat Rig's."""
    print(f"\n{title}")
    ours = next(iter(times.values()))
    for name, seconds in times.items():
        print(f"  {name:<44}{1000 * seconds:>10.1f} ms{seconds / ours:>9.2f} x")
