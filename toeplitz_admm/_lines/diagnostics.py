"""Signs that the data has more lines than can be judged, or the wrong layout."""

import numpy as np
from numpy import ndarray
from scipy import special

from .likelihood import LineFit


def is_saturated(fit: LineFit) -> bool:
    """Whether the fit holds as many lines as could be judged, and still leaves a residual."""
    full = len(fit) >= fit.model.most_lines
    return full and len(fit) > 0 and fit.energy > 1e-2 * fit.samples.norm**2 / len(fit) ** 2


def is_uneven_in_space(fit: LineFit) -> bool:
    """Whether many snapshots show the residual's covariance to be clearly unlike white noise's."""
    samples = fit.samples
    rows, channels = samples.per_channel - fit.coefficients.shape[1], samples.n_channels
    if channels < 2 * samples.n or samples.mask.shape[1] > 1 or fit.energy < 1e-4 * samples.norm**2 or rows < 2:
        return False
    return bool(rows * fit.concentration - 1 - rows / channels > max(0.1, 20 / channels))


def has_lines_across_channels(values: ndarray, free_rows: int, lines_explain_little: bool) -> bool:
    """Whether what the lines leave holds a strong sinusoid along its rows, as a transposed array would."""
    n, channels = values.shape
    is_wide = channels > n and channels >= 8
    if not (is_wide or (lines_explain_little and channels >= 4)):
        return False
    piece = np.nan_to_num(values[:256, :512])
    width = piece.shape[1]
    power = (np.abs(np.fft.fft(piece / (np.abs(piece).max() or 1), 2 * width)) ** 2).sum(axis=0)
    # The rows of a tall array may be correlated, and a peak at zero is more likely noise that its channels share.
    averaged = max(1, min(free_rows, 256) // (1 if is_wide else 4))
    by_chance = min(special.gammainccinv(averaged, 1e-3 / width) / averaged, max(0.4 * width, 7))
    return bool(power.max() > power.mean() * max(by_chance, 2, 0.1 * width) and (is_wide or power.argmax() > 0))
