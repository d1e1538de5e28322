"""What the motion check found."""

from collections import Counter
from dataclasses import asdict, dataclass
from math import degrees
from typing import Any

from ...base.words import counted
from ..report import Report

NOUNS = {
    "FLIP": "flip",
    "LONG_WAY": "long-way turn",
    "NON_UNIT": "non-unit key",
    "POP": "pop",
    "GIMBAL": "gimbal lock",
    "IGNORED": "ignored rotation",
}
_HEADINGS = ("Finding", "Object", "Bone", "Action", "Frame", "Degrees")


@dataclass(frozen=True)
class Finding:
    """One thing that looks wrong in a rotation.

    Attributes:
        kind: "FLIP", "LONG_WAY", "NON_UNIT", "POP", "GIMBAL" or "IGNORED".
        object, bone, action: names. The bone is "" for an object's own rotation.
        frame: where the scene shows it, with the offset and the scale of a strip.
        size: in radians: the turn that is made, the shift of the pose by non-unit keys, the angle
            left to gimbal lock, or how far the ignored keys are from what plays.
        start, end: its extent, in the action's own frames.
        slot, channels: the identifier of the action's slot, or ""; the property that is keyed.
    """

    kind: str
    object: str
    bone: str
    action: str
    frame: float
    size: float
    start: float
    end: float
    slot: str
    channels: str

    def __str__(self) -> str:
        return f"{NOUNS[self.kind].capitalize()} of {degrees(self.size):.1f}°"


@dataclass(frozen=True, kw_only=True)
class Analysis(Report):
    """The `Report` of `analyze`: the names of what it `checked`, and its `findings`."""

    checked: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    @property
    def tally(self) -> str:
        """How many findings there are of each kind."""
        counts = Counter(each.kind for each in self.findings)
        kinds = (counted(counts[kind], NOUNS[kind]) for kind in NOUNS if counts[kind])
        return ", ".join(kinds) or "nothing found"

    @property
    def summary(self) -> str:
        """The outcome in one line."""
        skipped = f", {len(self.skipped)} skipped" if self.skipped else ""
        return f"Analyze: {len(self.checked):,} checked, {self.tally}{skipped}"

    def as_dict(self) -> dict[str, Any]:
        """The report as plain data for JSON. Its angles are degrees, and say so in their names."""
        findings = [asdict(each) for each in self.findings]
        for each in findings:
            each["size_degrees"] = degrees(each.pop("size"))
        return super().as_dict() | {"findings": findings}

    def __str__(self) -> str:
        return "\n".join((self.summary, *self._table(), *self.notes))

    def _table(self) -> list[str]:
        rows = [
            (f.kind, f.object, f.bone or "-", f.action, f"{f.frame:.7g}", f"{degrees(f.size):.1f}")
            for f in self.findings
        ]
        widths = [max(map(len, column)) for column in zip(_HEADINGS, *rows, strict=True)]
        line = "  ".join(
            f"{{:{side}{width}}}" for side, width in zip("<<<<>>", widths, strict=True)
        )
        return [line.format(*row) for row in (_HEADINGS, *rows) if rows]
