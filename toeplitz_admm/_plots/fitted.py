"""What a fitted estimator saw, rebuilt from its results."""

from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._estimators.lines import LineEstimator
from .._estimators.record import FitRecord, family_of, synthesise
from .._estimators.validation import numeric_array

_SAME_VALUE = 1e-9  # Relative: what subtracting a model from a sample and adding it back can change.


class Samples(NamedTuple):
    """Values in the family's rows, with NaN in the gaps, and the share of each in its channel's mean.

    `n_channels` is how many they stand for: a covariance's factor has fewer columns.
    """

    values: ndarray
    shares: ndarray
    n_channels: int


def checked_record(fit: Any) -> FitRecord:
    """Return the record of a fitted estimator of any kind."""
    if not isinstance(fit, LineEstimator):
        raise TypeError(
            f"Expected a fitted ToeplitzADMM, HarmonicLines, DampedLines or PlanarLines, not {type(fit).__name__}."
        )
    return fit._fitted()


def solved_record(fit: Any, subject: str) -> FitRecord:
    """Return the record of a fit that has a convex solve, whose `subject` is to be drawn."""
    record = checked_record(fit)
    if not hasattr(fit, "solution_"):
        raise TypeError(f"{type(fit).__name__} solves no convex problem, so it has no {subject}. Use plot_lines.")
    return record


def fitted_lines(fit: LineEstimator) -> ndarray:
    """Return the reported lines as rows of parameters, in their family's units."""
    return fit._lines().reshape(-1, family_of(fit._fitted()).dimension)


def line_signal(fit: LineEstimator, chosen: ndarray | slice = slice(None)) -> ndarray:
    """Return the sum of some reported lines in the family's rows, without the trend."""
    record = fit._fitted()
    amplitudes = np.zeros_like(fit.amplitudes_)
    amplitudes[chosen] = fit.amplitudes_[chosen]
    return synthesise(record | {"trend": record["trend"][:0]}, family_of(record), fitted_lines(fit), amplitudes)


def residual_samples(fit: LineEstimator) -> Samples:
    """Return what the lines and the trend leave, with the outliers as gaps."""
    record = fit._fitted()
    residual = np.where(fit.outliers_, np.nan, fit.residual_)
    return _weighed(fit, _in_family_rows(record, residual.reshape(-1, fit.amplitudes_.shape[1])), record["n_channels"])


def detrended_samples(fit: LineEstimator, Y: Any) -> Samples:
    """Return the fitted samples, or others at the same places, less the trend and with the outliers as gaps."""
    if Y is None:
        residual = residual_samples(fit)
        return residual._replace(values=residual.values + line_signal(fit))
    record = fit._fitted()
    family = family_of(record)
    values = _in_family_rows(record, _checked_columns(fit, Y))
    if values.shape[1] == fit.amplitudes_.shape[1]:
        values = values - synthesise(record, family, fitted_lines(fit), 0 * fit.amplitudes_)
        spikes = np.where(fit.outliers_, fit.residual_, np.nan).reshape(-1, values.shape[1])
        spikes = _in_family_rows(record, spikes) + line_signal(fit)
        values = np.where(np.isclose(values, spikes, rtol=_SAME_VALUE, atol=0), np.nan, values)
    return _weighed(fit, values, values.shape[1])


def _checked_columns(fit: LineEstimator, Y: Any) -> ndarray:
    """Return the caller's samples with a column per channel."""
    record = fit._fitted()
    samples = numeric_array("Y", Y)
    places = fit.residual_.shape if record["is_vector"] else fit.residual_.shape[:-1]
    has_places = samples.size > 0 and places in (samples.shape, samples.shape[:-1])
    is_per_channel = len(record["trend"]) > 0 or ("sigma" in record and record["sigma"].shape[1] > 1)
    if not has_places or (is_per_channel and samples.size != fit.residual_.size):
        raise ValueError(
            f"Y has shape {samples.shape}, but the fit was to {' x '.join(map(str, places))} samples of "
            f"{record['n_channels']} channels. Leave Y out to use the fitted samples."
        )
    if np.isinf(samples).any():
        raise ValueError("Y holds infinite values. Mark unusable samples with NaN.")
    return samples.reshape(int(np.prod(places)), -1)


def _in_family_rows(record: FitRecord, columns: ndarray) -> ndarray:
    if (rows := record["axis"]["rows"]) is None:
        return columns
    spread = np.full((family_of(record).n_rows, columns.shape[1]), np.nan, columns.dtype)
    spread[rows] = columns
    return spread


def _weighed(fit: LineEstimator, values: ndarray, n_channels: int) -> Samples:
    """Count each sample by its precision, as the fit did."""
    record = fit._fitted()
    scatter = record["groups"]["scatters"][record["groups"]["rows"], None] if "groups" in record else fit.scatter_
    errors = np.hypot(record.get("sigma", 0.0 if np.any(scatter) else 1.0), scatter)
    precision = np.where(np.isnan(values) | np.isnan(errors), 0.0, (np.nanmin(errors) / errors) ** 2)
    totals = precision.sum(axis=0)
    return Samples(values, precision / np.where(totals > 0, totals, 1.0), n_channels)
