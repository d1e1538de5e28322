"""A low-pass filter for evenly spaced samples, which leaves both ends where they are."""

import numpy as np

from ...base.arrays import Floats


def blurred(rows: Floats, width: float, rise: Floats | float | None = None) -> Floats:
    """`rows` `(n, columns)` under a bell that is `width` samples wide at half its height.

    The bell ends `width` samples from its middle. With a `rise`, the rows repeat, and each repeat
    is that much higher. A steady change stays as it is.
    """
    reach = min(int(width), len(rows) - 1)
    if reach < 1:
        return rows
    bell = np.cos(np.pi / 2 * np.arange(-reach, reach + 1) / min(width, len(rows))) ** 2
    if rise is None:
        padded = np.pad(rows, ((reach, reach), (0, 0)), "reflect", reflect_type="odd")
    else:
        padded = np.vstack([rows[-reach - 1 : -1] - rise, rows, rows[1 : reach + 1] + rise])
    size = len(padded)
    spectrum = np.fft.rfft(padded, axis=0) * np.fft.rfft(bell / bell.sum(), size)[:, None]
    return np.asarray(np.fft.irfft(spectrum, size, axis=0)[2 * reach :])
