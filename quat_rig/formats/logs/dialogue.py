"""What the reader is told about a log, and what it has to say about it."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Answers:
    """What a file may leave open. The fields are options of Import Track."""

    order: str = "AUTO"
    time_unit: str = "AUTO"
    rate: float = 0.0
    axes: str = "BLENDER"
    body: str = ""
    invert: bool = False
    angles: str = "AUTO"
    angle_unit: str = "AUTO"


@dataclass
class Remarks:
    """Filled in as a log is read, so that there is something to show even if reading fails."""

    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    questions: dict[str, str] = field(default_factory=dict)  # by the option that answers each
    bodies: list[str] = field(default_factory=list)

    @property
    def question(self) -> str:
        """All the questions in one message."""
        return ". Also, ".join(self.questions.values())
