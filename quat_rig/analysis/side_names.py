"""Reads left and right out of the names of bones, collections and properties."""

import re
from collections.abc import Collection
from functools import lru_cache

_WORD = r"(?i:left|right)|[左右]"
# A letter on its own (arm.L, L_arm), before a capital (LHip, lThigh) or at the end (armL).
_LETTER = r"(?<![A-Za-z])[LRlr](?![a-z]|[A-Z]{2})|(?<=[a-z0-9])[LR](?![a-z])"
_CLEAR_MARK = re.compile(f"{_WORD}|{_LETTER}")
# Such as "lfemur". Many plain words start so too, and only a twin's name can tell.
_POSSIBLE_MARK = re.compile(f"{_CLEAR_MARK.pattern}|(?<![A-Za-z])[LRlr]")
_TRAILING_NUMBER = re.compile(r"[._ -]?\d+$")


@lru_cache(maxsize=1 << 14)
def side_readings(name: str, only_clear: bool = False) -> tuple[tuple[str, bool], ...]:
    """The ways to read `name` as a pattern and a side, the likeliest first. True is left."""
    clear = list(_CLEAR_MARK.finditer(name))
    single = clear if only_clear else _POSSIBLE_MARK.finditer(name)
    choices = [clear] * (len(clear) > 1) + [[mark] for mark in single]
    readings = []
    for marks in choices:
        if len(sides := {mark[0][0] in "Ll左" for mark in marks}) == 1:
            pattern = name
            for mark in reversed(marks):
                pattern = f"{pattern[: mark.start()]}\0{pattern[mark.end() :]}"
            readings.append((pattern.lower(), sides.pop()))
    return tuple(readings)


def side_of(name: str) -> bool | None:
    """True if `name` clearly says left, False if right, and else None."""
    return next((is_left for _, is_left in side_readings(name, only_clear=True)), None)


def without_side(name: str) -> str:
    """What `name` has in common with that of its twin."""
    return _CLEAR_MARK.sub("", name).lower()


def opposite_name(name: str, names: Collection[str]) -> str | None:
    """The one of `names` that is `name` on the other side. "lock" and "rock" are no such pair."""
    for pattern, is_left in side_readings(name, only_clear=True):
        for other in names:
            if (pattern, not is_left) in side_readings(other, only_clear=True):
                return other
    return None


def without_number(pattern: str) -> str:
    """Exporters often number every bone, so that twins differ in their last digits."""
    return _TRAILING_NUMBER.sub("", pattern)
