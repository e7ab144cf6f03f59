"""Whether a greedy fit may have taken lines for noise.

Many similar lines hide each other, since none has a large share of the energy. But they are predictable and noise is
not, so a long linear predictor shows the true noise level without finding any of them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.linalg import lapack

from .._kernels.prediction import window_covariance
from .._model.observations import Observations
from .refit import LineFit

TALL_SIDELOBE = 0.4  # Of a line's height. Two false peaks of this size can add up to about a line.
MOSTLY_UNEXPLAINED = 0.2  # Of the energy. A fit that leaves more is poor.
_EQUATIONS_PER_UNKNOWN = 1.5
_LONGEST_PREDICTOR = 192  # Its cost is cubic. So many lines stand out by themselves in all but short records.
_ROWS_PREDICTED = 4096
_RESOLVED = 1e-13  # Of the power: a smaller prediction error is lost in the rounding of the covariance.
_DEVIATIONS = 3.0  # By so many standard errors the predictor must beat the fit.
_OVERLAP_BIAS = 1.5  # Overlapping windows make a long predictor look up to this much better on noise than it is.
_FEW_GAPS = 0.1  # With more rows missing than this, the predictor cannot be trusted.
_SHORT_RECORD = 256  # Rows. Up to here the path is cheap enough to run on any doubt.
_LONGEST_WITH_SIDELOBES = 1024  # Rows. With more, a line stands out from any likely sum of sidelobes.


class Prediction(NamedTuple):
    """An unbiased estimate of the power that prediction leaves, or zero if rounding hides it, and its freedom."""

    variance: float
    freedom: float


def predict_rows(values: ndarray, observations: Observations) -> Prediction:
    """Predict each row of complete, padded values from as many neighbours as the record can afford."""
    n = min(observations.n, _ROWS_PREDICTED)
    # In real data, as in complex, running backwards doubles the equations.
    rank = len(values)
    channels = rank if rank < observations.per_channel else observations.n_channels
    series = 2 * channels
    window = min(int(series * (n + 1) / (series + _EQUATIONS_PER_UNKNOWN)), n, _LONGEST_PREDICTOR)
    covariance = window_covariance(values, n, max(window, 1))
    power = covariance[0, 0].real
    factor, failed = lapack.zpotrf(covariance.T, overwrite_a=True, clean=False)
    energy = factor[-1, -1].real ** 2
    freedom = series * (n - window + 1) - (window - 1)
    if failed or energy <= _RESOLVED * power:
        return Prediction(0.0, freedom)
    return Prediction(
        energy / freedom * channels / observations.n_channels, freedom * (0.5 if observations.family.is_real else 1.0)
    )


def is_plain_grid(observations: Observations) -> bool:
    """Whether the rows are evenly spaced along one axis, with few enough gaps for prediction."""
    family = observations.family
    return family.is_periodic and family.is_time_series and observations.per_channel >= (1 - _FEW_GAPS) * family.n_rows


def may_hide_lines(fit: LineFit, prediction: Prediction | None, is_whitened: bool) -> bool:
    """Whether the reweighting path could find what greedy pursuit did not. Any `prediction` is of complete data."""
    observations = fit.observations
    is_short = observations.per_channel <= _SHORT_RECORD
    if fit.family.knee and fit.energy < MOSTLY_UNEXPLAINED * observations.norm**2:
        return False  # The default band of stamps is so wide that only a poor fit is worth the path's solves.
    if not is_plain_grid(observations):
        is_affordable = observations.per_channel <= _LONGEST_WITH_SIDELOBES and not is_whitened
        return is_short or (is_affordable and observations.sidelobe_level > TALL_SIDELOBE)
    if prediction is None:
        filled = np.where(observations.mask, fit.residual, 0) + fit.signal()
        prediction = predict_rows(fit.family.padded(filled), observations)
    # The gaps were filled without noise.
    ceiling = prediction.variance * observations.n / observations.per_channel
    ceiling *= _OVERLAP_BIAS * math.exp(_DEVIATIONS / math.sqrt(prediction.freedom))
    return fit.variance > ceiling
