"""Writes and reads logs without Blender."""

from types import SimpleNamespace

import numpy as np

from quat_rig.formats.logs import Answers, Remarks, read_log


def read(text, *answers, **named):
    """The log and the remarks on it in one object, at 24 frames a second."""
    remarks, data = Remarks(), text if isinstance(text, bytes) else text.encode()
    log = read_log(data, Answers(*answers, **named), 24, remarks)
    return SimpleNamespace(**vars(log), **vars(remarks), said=", ".join(remarks.understood))


def table(header, *columns, delimiter=","):
    """A header, and rows from columns or blocks of columns."""
    count = max(len(each) for each in columns if not np.isscalar(each))
    rows = (
        [cell for each in columns for cell in np.ravel(each if np.isscalar(each) else each[row])]
        for row in range(count)
    )
    return "\n".join([header, *(delimiter.join(map(str, row)) for row in rows)]) + "\n"
