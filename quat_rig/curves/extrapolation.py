"""How a curve goes on beyond its keys: level, in a straight line, or in cycles."""

from typing import Any, NamedTuple

Cycles = dict[str, Any]


class Extrapolation(NamedTuple):
    """How one channel goes on beyond its keys."""

    cycles: Cycles | None
    extrapolates: bool


_MODES = ("mode_before", "mode_after")


def adds_offset(cycles: Cycles | None) -> bool:
    """Whether each repeat is shifted by the difference between the last key and the first."""
    return cycles is not None and any(cycles[mode] == "REPEAT_OFFSET" for mode in _MODES)


def endless_sides(cycles: Cycles) -> list[bool]:
    """Before and after: whether the repeats never give way to the curve's own extrapolation."""
    is_whole = not cycles["use_restricted_range"] and not cycles["use_influence"]
    sides = ("before", "after")
    return [is_whole and cycles[f"mode_{s}"] != "NONE" and not cycles[f"cycles_{s}"] for s in sides]


def without_offset(cycles: Cycles) -> Cycles:
    """The same settings with plain repeats."""
    return cycles | {mode: "REPEAT" for mode in _MODES if cycles[mode] == "REPEAT_OFFSET"}
