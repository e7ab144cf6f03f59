"""Signs that the data has more lines than can be judged, or the wrong layout."""

import numpy as np
from numpy import ndarray

from .likelihood import MOST_LINES, LineFit


def is_saturated(fit: LineFit) -> bool:
    """Whether the fit holds as many lines as could be judged, and still leaves a residual."""
    full = len(fit) >= min(fit.model.capacity(strict=True), MOST_LINES)
    return full and len(fit) > 0 and fit.energy > 1e-2 * fit.samples.norm**2 / max(1, len(fit)) ** 2


def has_lines_across_channels(values: ndarray) -> bool:
    """Whether a wide array holds a strong sinusoid along its rows, as a transposed one would."""
    n, channels = values.shape
    if channels <= n or channels < 8:
        return False
    piece = np.nan_to_num(values[:64, :512])
    piece = piece / (np.abs(piece).max() or 1)
    power = (np.abs(np.fft.fft(piece, 2 * piece.shape[1])) ** 2).sum(axis=0)
    # In white noise a bin has a gamma law with at least one degree of freedom.
    return bool(power.max() > power.mean() * max(min(0.4 * piece.shape[1], 16), 0.1 * piece.shape[1]) > 0)
