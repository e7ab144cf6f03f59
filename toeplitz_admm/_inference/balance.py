"""Searching again with each receiver's gain divided out and its noise as an error bar, if the receivers differ."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.observations import prepare_observations
from .._stages import announce
from .._warnings import ModelWarning, warn
from .calibration import FEWEST_SNAPSHOTS, looks_miscalibrated
from .options import Options, Sampled
from .search import LastFrame, Search
from .sources import MOST_ROWS, Array, Mismatch, error_inflation, fit_with_receivers

_FEWEST_ELEMENTS = 4  # Three leave a covariance no numbers to tell a mismatch from a second source.
_GROSS = 6.0  # Times an element's median size. A complex Gaussian passes it in one sample of 7e10.
_PLAUSIBLE_GAIN = 2.0  # 6 dB from the median.
_LEAST_NOISE = 1e-10  # Of the mean power. It is added to the covariance, so that noiseless data has a likelihood.


class Balance(NamedTuple):
    """The search of the balanced samples, and each row's gain, with a median of one.

    `inflation` holds, for each of `lines`, the factors by which not knowing the gains widens its standard errors.
    """

    search: Search
    gains: ndarray
    lines: ndarray
    inflation: ndarray


def balanced(search: Search, options: Options) -> Balance | None:
    """Compare the receivers, unless the caller has stated the noise or the problem. Return None if they are alike."""
    sampled = search.sampled
    is_open = options.refine and not options.states_problem and options.noise_std is None and sampled.sigma is None
    selection = search.found[0] if is_open and not options.trend_terms else None
    # Rows along one axis may be a time series, so only a sign of false sources makes them an array's receivers.
    if selection is None or (sampled.family.is_time_series and not looks_miscalibrated(selection)):
        return None
    if (array := _array_of(search)) is None:
        return None
    announce("comparing the receivers")
    strongest = np.argsort(-selection.fit.sizes)[: len(array.rows) - 1]
    fit = fit_with_receivers(array, selection.fit.lines[strongest], selection.sources)
    receivers = fit.receivers
    if receivers.mismatch is Mismatch.NONE:
        return None

    gains = np.ones(len(sampled.data))
    gains[array.rows] = receivers.gains / np.median(receivers.gains)
    if receivers.mismatch is Mismatch.BOTH:
        _review_gains(gains)
    sigma = np.full((len(gains), 1), np.nan)
    sigma[array.rows, 0] = np.sqrt(receivers.variances) * array.observations.scale / gains[array.rows]
    sampled = replace(sampled, data=sampled.data / gains[:, None], sigma=sigma, may_scatter=False)
    noise_std = float(np.nanmin(sigma) / np.sqrt(np.nanmean((np.nanmin(sigma) / sigma) ** 2)))
    fits_least_squares = len(fit.lines) <= search.prepared.model.most_lines and not len(options.known)
    start = LastFrame(fit.lines, noise_std) if fits_least_squares else None
    return Balance(Search(sampled, options, start), gains, fit.lines, error_inflation(fit))


def _review_gains(gains: ndarray) -> None:
    """Warn of gains that nothing but the signal shows, if they are too unequal for working receivers."""
    if len(rows := np.flatnonzero((gains > _PLAUSIBLE_GAIN) | (gains < 1 / _PLAUSIBLE_GAIN))):
        warn(
            f"The signal at elements {rows.tolist()} is over {_PLAUSIBLE_GAIN:g} times weaker or stronger than the "
            "lines predict, and gains_ allows for that. If those receivers are faulty, mark them with NaN. If they "
            "are sound, coherent sources may be missing: pass sigma to keep every gain at one.",
            ModelWarning,
        )


def _array_of(search: Search) -> Array | None:
    """Return the covariance by which to judge the receivers, if the samples allow that."""
    sampled = search.sampled
    is_live = ~np.isnan(sampled.data).all(axis=1)
    if sampled.family.is_real or not _FEWEST_ELEMENTS <= np.count_nonzero(is_live) <= MOST_ROWS:
        return None
    data = sampled.data if sampled.n_snapshots else _clean_snapshots(sampled, is_live)
    snapshots = sampled.n_snapshots or data.shape[1]
    if snapshots < FEWEST_SNAPSHOTS or not data[is_live].any():
        return None
    observations = replace(prepare_observations(data, sampled.family), n_channels=snapshots)
    array = Array(observations, search.prepared.model.effort)
    array.covariance += _LEAST_NOISE * array.covariance.diagonal().real.mean() * np.eye(len(array.rows))
    return array


def _clean_snapshots(sampled: Sampled, is_live: ndarray) -> ndarray:
    """Return the snapshots with no gap, and no entry that is gross for its own element.

    The search's outliers will not do, as all that a noisy receiver gives may be among them.
    """
    data = sampled.data[:, ~np.isnan(sampled.data[is_live]).any(axis=0)]
    if not data.size:
        return data
    sizes = np.abs(data[is_live])
    return data[:, (sizes <= _GROSS * np.median(sizes, axis=1, keepdims=True)).all(axis=0)]
