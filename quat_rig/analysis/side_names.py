"""Reads left and right out of bone names."""

import re

_WORD = r"(?i:left|right)"
# A letter on its own (arm.L, L_arm), before a capital (LHip, lThigh) or at the end (armL).
_LETTER = r"(?<![A-Za-z])[LRlr](?![a-z]|[A-Z]{2})|(?<=[a-z0-9])[LR](?![a-z])"
_CLEAR_MARK = re.compile(f"{_WORD}|{_LETTER}")
# Such as "lfemur". Many plain words start so too, and only a twin's name can tell.
_POSSIBLE_MARK = re.compile(f"{_CLEAR_MARK.pattern}|(?<![A-Za-z])[LRlr]")
_TRAILING_NUMBER = re.compile(r"[._ -]?\d+$")


def side_readings(name: str) -> list[tuple[str, bool]]:
    """The ways to read `name` as a pattern and a side, the likeliest first. True is left."""
    clear = list(_CLEAR_MARK.finditer(name))
    choices = [clear] * (len(clear) > 1) + [[mark] for mark in _POSSIBLE_MARK.finditer(name)]
    readings = []
    for marks in choices:
        if len(sides := {mark[0][0] in "Ll" for mark in marks}) == 1:
            pattern = name
            for mark in reversed(marks):
                pattern = f"{pattern[: mark.start()]}\0{pattern[mark.end() :]}"
            readings.append((pattern.lower(), sides.pop()))
    return readings


def without_number(pattern: str) -> str:
    """Exporters often number every bone, so that twins differ in their last digits."""
    return _TRAILING_NUMBER.sub("", pattern)
