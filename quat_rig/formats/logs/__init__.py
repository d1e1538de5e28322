"""Text tables of time, position and rotation, as sensors and trackers write them."""

from .conventions import AXES
from .dialogue import Answers, Remarks
from .reading import Log, read_log
from .text import whole_lines
from .writing import log_text

__all__ = ["AXES", "Answers", "Log", "Remarks", "log_text", "read_log", "whole_lines"]
