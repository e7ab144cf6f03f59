"""Least squares for tied lines, whose frequencies are T theta.

The harmonics are the model's known lines, so every other move holds them, and only this fit moves them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ..._kernels.lattice import correlate
from ..._kernels.refit import DEPENDENT
from ..model import Model, Series
from ..refit import HELD, ROUGH, LineFit

_MOST_STEPS = 20
_LONGEST_MOVE = 0.4  # Bins, as in the compiled refit.
_MOST_HALVINGS = 2
_PINNED_WITHIN = 4.0  # Standard errors from zero or Nyquist. So near, the data cannot give a real harmonic a phase.
_LEAST_SIGNAL = 0.5  # Of a harmonic's energy. The correction for the noise in it is not trusted further.


def series_of(fit: LineFit) -> list[Series]:
    """Return a fit's series."""
    return list(fit.model.prior.series)


def free_lines(fit: LineFit) -> ndarray:
    """Return the lines that belong to no series."""
    return fit.lines[len(fit.model.prior.known) :]


def _ties(series: Sequence[Series], n_free: int) -> ndarray:
    """Return T, with a column for each fundamental and then for each free line."""
    multiples = [*(one.orders for one in series), *[np.ones(1)] * n_free]
    columns = np.repeat(np.arange(len(multiples)), [len(orders) for orders in multiples])
    return (columns[:, None] == np.arange(len(multiples))) * np.concatenate([[], *multiples])[:, None]


def _held_fit(model: Model, series: Sequence[Series], theta: ndarray, lines: ndarray) -> LineFit:
    moved = tuple(Series(float(fundamental), one.orders) for fundamental, one in zip(theta, series, strict=False))
    known = lines[: sum(len(one.orders) for one in series), None]
    tied = replace(model, prior=replace(model.prior, known=known, series=moved))
    for name in ("trend", "whitening", "data"):  # They are costly, and do not depend on the prior.
        object.__setattr__(tied, name, getattr(model, name))
    return LineFit(tied, lines[:, None], HELD)


def _slope(fit: LineFit) -> ndarray:
    """Return half of the energy's downhill slope in each line's frequency."""
    lattice = fit.family.lattice
    products = correlate(*fit.family.factors(fit.lines), fit.weighted * (lattice.units[0] * lattice.offsets[0]).conj())
    return (fit.coefficients.view(complex)[:, fit.model.trend_terms :].conj() * products).real.sum(axis=0)


def _inverse(matrix: ndarray) -> ndarray:
    """Invert an information matrix whose diagonal may span many decades, or hold zeros for held parameters."""
    scales = np.where(matrix.diagonal() > 0, matrix.diagonal(), np.inf) ** -0.5
    scales = scales * scales[:, None]
    return np.linalg.inv(matrix * scales + DEPENDENT * np.eye(len(matrix))) * scales


def outside_lines(fit: LineFit) -> ndarray:
    """Return the free lines beyond the band, which would leak into it if they were dropped."""
    free = free_lines(fit)
    return free[fit.model.is_outside(free)]


def tied_fit(model: Model, series: Sequence[Series], free: ndarray, tolerance: float = ROUGH) -> LineFit:
    """Move the fundamentals and the free lines to the nearest optimum, by Gauss-Newton steps."""
    family = model.family
    ties = _ties(series, len(free))
    theta = np.concatenate([[one.fundamental for one in series], free[:, 0]])
    is_free = np.arange(len(theta)) >= len(series)
    moving = ties * np.concatenate([np.ones(len(series)), ~family.is_pinned(free)])
    fit = _held_fit(model, series, theta, ties @ theta)
    for _ in range(_MOST_STEPS if len(theta) else 0):
        slope = _slope(fit) @ moving
        step = _inverse(moving.T @ fit.information @ moving) @ slope
        if not step @ slope > tolerance * fit.variance or model.effort.is_spent:
            break
        step /= max(np.abs(ties @ step).max() * family.spans[0] / _LONGEST_MOVE, 1)
        for halvings in range(_MOST_HALVINGS + 1):
            moved = theta + step / 2**halvings
            moved[is_free] = moved[is_free].clip(model.limits.lower, model.limits.upper)
            if (trial := _held_fit(model, series, moved, ties @ moved)).energy < fit.energy:
                break
        else:
            break
        fit, theta = trial, moved
    if not (series and family.is_real and family.is_periodic):
        return fit
    edges = family.nearest_pinned(fit.lines)[:, 0]
    errors = ties[:, : len(series)] @ fundamental_errors(fit, fit.variance)
    distances = np.abs(fit.lines[:, 0] - edges)
    is_pinned = distances < np.minimum(_PINNED_WITHIN * errors, _LONGEST_MOVE / family.spans[0])
    return _held_fit(model, series, theta, np.where(is_pinned, edges, fit.lines[:, 0])) if is_pinned.any() else fit


def _covariance(fit: LineFit, variance: float) -> tuple[ndarray, ndarray]:
    """Return T and the covariance of theta. Noise in the amplitudes adds variance but no information, as for lines."""
    ties = _ties(series_of(fit), len(free_lines(fit))) * ~fit.pinned[:, None]
    variance /= fit.model.parts
    of_noise = 2 * fit.observations.n_channels * variance
    signal = (
        ties * np.sqrt(np.maximum(1 - of_noise / np.maximum(fit.removed, of_noise + 1e-300), _LEAST_SIGNAL))[:, None]
    )
    inverse = _inverse(signal.T @ fit.information @ signal)
    return ties, variance * (inverse @ (ties.T @ fit.information @ ties)) @ inverse


def fundamental_errors(fit: LineFit, variance: float) -> ndarray:
    """Return the standard error of each fundamental, in noise of this variance."""
    return np.sqrt(np.abs(_covariance(fit, variance)[1].diagonal()[: len(fit.model.prior.series)]))


def tied_covariance(fit: LineFit, variance: float) -> ndarray:
    """Return the covariance of the lines' frequencies."""
    ties, covariance = _covariance(fit, variance)
    return ties @ covariance @ ties.T
