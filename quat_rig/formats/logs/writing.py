"""Writes a table that says what it holds."""

from io import StringIO

import numpy as np

from ...base.arrays import Floats
from .conventions import AXES, to_log_axes
from .header import METRES
from .times import SECONDS

_TIME_COLUMNS = {
    "FRAMES": ("frame", "%.6f"),
    "SECONDS": ("time[s]", "%.9f"),
    "MILLISECONDS": ("time[ms]", "%.6f"),
    "MICROSECONDS": ("time[us]", "%.3f"),
    "NANOSECONDS": ("time[ns]", "%.0f"),
}


def log_text(
    frames: Floats,
    q: Floats,
    points: Floats,
    axes: str,
    order: str,
    time_unit: str,
    fps: float,
    is_csv: bool,
) -> str:
    """The table. Its times start at 0. With spaces, the header is a comment, as in TUM files."""
    name, time_format = _TIME_COLUMNS[time_unit]
    times = (frames - frames[0]) / (1.0 if time_unit == "FRAMES" else SECONDS[time_unit] * fps)
    q, points = to_log_axes(axes, q, points)
    unit = AXES[axes].length_unit
    position = [f"t{axis}" + f"[{unit}]" * (unit != "m") for axis in "xyz"]
    rows = np.column_stack(
        [times, points / METRES[unit], q[:, ["WXYZ".index(axis) for axis in order]]]
    )
    delimiter, text = "," if is_csv else " ", StringIO()
    header = delimiter.join([name, *position, *(f"q{axis}" for axis in order.lower())])
    np.savetxt(
        text,
        rows + 0.0,
        [time_format] + ["%.9g"] * 7,
        delimiter,
        header=header,
        comments="" if is_csv else "# ",
    )
    return text.getvalue()
