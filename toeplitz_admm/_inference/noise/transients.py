"""Signs that what the noise model describes is a burst or a sweep, and not noise."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..refit import LineFit

_BURST_BLOCKS = 16
_BURST_POWER = 20.0  # Times the median block's power, after whitening.
_BURST_LEVEL = 15.0  # Times the median level. Noise that only grows louder for a while stays under it.
_SHORTEST_FRAME = 16  # Rows.
_SWEEP_DEVIATIONS = 4.5  # Of the mean height of a frame's peak. Gaussian noise hardly ever passes it.
# In Gaussian noise a frame's peak is about the logarithm of its bins, plus 0.58. These are the bias and the spread of
# the logarithm of that peak, when it is measured against medians.
_MEDIAN_BIAS = 0.5
_LOG_SPREAD = 0.5


def is_bursty(fit: LineFit) -> bool:
    """Whether a few stretches of the record hold far more of the residual than the others."""
    is_seen = fit.observations.mask.any(axis=1)
    if (level := fit.model.noise.level) is not None:
        sizes = np.linalg.norm(fit.residual[is_seen], axis=1)
        is_loudest = level[is_seen] > level[is_seen].max() / 2
        if np.median(sizes[is_loudest]) > _BURST_LEVEL * np.median(sizes):
            return True
    power = np.square(np.abs(fit.white[:, : fit.observations.n])).sum(axis=0)[is_seen]
    blocks = np.array([block.mean() for block in np.array_split(power, min(_BURST_BLOCKS, len(power)))])
    return bool(blocks.max() > _BURST_POWER * np.median(blocks))


def has_sweep(fit: LineFit) -> bool:
    """Whether coloured noise is at one frequency at a time, as a chirp is. Noise fills its band in every frame."""
    if fit.model.noise.colour is None:
        return False
    white = fit.white[:, : fit.observations.n][:, fit.observations.mask.any(axis=1)]
    length = max(round(math.sqrt(4 * white.shape[1])), _SHORTEST_FRAME)
    frames = sliding_window_view(white, length, axis=1)[:, :: length // 2] * np.hanning(length + 2)[1:-1]
    power = np.square(np.abs(np.fft.fft(frames))).sum(axis=0)
    power = power[:, 1 : length // 2] if fit.family.is_real else power
    # A sweep stands above the median at its frequency, which it passes only briefly.
    power = power / (np.median(power, axis=0) + 1e-300)
    peaks = power.max(axis=1) / (np.median(power, axis=1) + 1e-300)
    usual = math.log(math.log(power.shape[1]) + 0.58) + _MEDIAN_BIAS
    return bool(np.log(peaks + 1e-300).mean() > usual + _SWEEP_DEVIATIONS * _LOG_SPREAD / math.sqrt(len(peaks)))
