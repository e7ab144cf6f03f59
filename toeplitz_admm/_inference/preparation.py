"""From the caller's array to a model, and from a fit to which samples count and by how much."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._kernels.digits import rounding_step
from .._model.observations import prepare_observations
from .._solver.effort import Effort
from .._solver.limits import check_admm_shape, check_size
from .groups import group_scatters
from .model import Model, Prior
from .options import Options, Sampled
from .refit import HELD, LineFit, known_fit
from .robust import extra_scatter, lone_surprises, screen
from .sources import most_sources, suits_sources

_SETTLED_SCATTER = 0.1  # Of the smallest total error bar.
_SETTLED_OUTLIERS = 0.02  # Of the residual's energy, which moves the noise level by 1%.
_MANY_SNAPSHOTS = 4  # For each row.
_MOST_SPOILED = 0.25  # Of the snapshots, or the rows.
_LEAST_SPARE_SHARE = 0.3  # Lines that leave less freedom can absorb an outlier, so the data itself is screened.
_ABOVE_ROUNDING = 2.0  # Steps of the last digit. A smaller misfit is never an outlier.
_ENVELOPE_ERROR = 1e-3  # Of the tones' peak. Their splines may leave so much, at the record's ends above all.
_MOST_TREND_ENTRIES = 1 << 25  # The refit holds two complex copies of the trend's columns: 1 GB at this size.
_MOST_TREND_TERMS = 1024  # Each step of a refit costs their cube.
_DIGITS_SAMPLED = 256
_CHANNELS_SAMPLED = 8
_TREND_ROUNDING = 1e-14  # Of the largest value: what subtracting a trend leaves behind.


class Prepared(NamedTuple):
    """A model of the samples less a rough trend, whose coefficients are in the caller's scale and channels."""

    sampled: Sampled
    options: Options
    model: Model
    trend: ndarray
    outliers: ndarray
    scatter: float | ndarray = 0.0  # With groups, a column that holds each row's.
    has_bursts: bool = False
    hidden: ndarray | bool = False  # The outliers that only the noise model showed. Once aside, it cannot judge them.


def last_digit(data: ndarray) -> float:
    """Return the step that the values were rounded to, as integers, decimals or float32, or else zero."""
    sampled = np.array(data[:: 1 + len(data) // _DIGITS_SAMPLED | 1, :_CHANNELS_SAMPLED], order="C")
    return rounding_step(sampled.view(float).reshape(-1))


def prepare(sampled: Sampled, options: Options, effort: Effort, outliers: ndarray | None = None) -> Prepared:
    """Build the model, with any outliers as gaps. Refuse options that the samples are too few for."""
    _check_before_work(sampled, options)
    data = sampled.data if outliers is None else np.where(_left_out(outliers), np.nan, sampled.data)
    step = max(last_digit(data), options.least_step) if options.refine or options.needs_search else 0.0
    model = _model_of(data, sampled, options, effort, step)
    check_size(model.observations, options.settings.method)
    _check_counts(model, options)
    trend = np.zeros((options.trend_terms, data.shape[1]))
    if options.trend_terms:  # A large offset would otherwise use up the digits that the lines need.
        bare = replace(model, prior=Prior())
        trend = to_caller(model, LineFit(bare, model.family.no_lines, HELD).trend_coefficients)
        step = max(step, _TREND_ROUNDING * float(np.nanmax(np.abs(data))))
        model = _model_of(data - model.trend @ trend, sampled, options, effort, step)
    return Prepared(sampled, options, model, trend, np.zeros(data.shape, bool) if outliers is None else outliers)


def _left_out(outliers: ndarray) -> ndarray:
    """Return the entries to treat as gaps: the whole snapshot or row of each outlier, if few hold any.

    The channels then still share their gaps, which compression and their joint likelihood need.
    """
    is_array = outliers.shape[1] >= _MANY_SNAPSHOTS * len(outliers)
    is_spoiled = outliers.any(axis=0 if is_array else 1, keepdims=True)
    return outliers | is_spoiled if is_spoiled.mean() <= _MOST_SPOILED else outliers


def to_caller(model: Model, rows: ndarray) -> ndarray:
    """Return coefficients in the caller's scale and channels."""
    return model.observations.expand(rows * model.observations.scale)


def _model_of(data: ndarray, sampled: Sampled, options: Options, effort: Effort, step: float) -> Model:
    observations = prepare_observations(data, sampled.family, sampled.sigma)
    if sampled.n_snapshots:
        observations = replace(observations, n_channels=sampled.n_snapshots)
    noise_std = min(options.noise_std / observations.scale, 1e50) if options.noise_std else None
    known = options.known.reshape(-1, sampled.family.dimension)
    prior = Prior(noise_std, min(step / observations.scale, 1e100), known, options.may_be_coloured, wider=sampled.wider)
    return Model(observations, options.trend_terms, prior, effort=effort, groups=sampled.groups)


def _check_before_work(sampled: Sampled, options: Options) -> None:
    """Refuse from the shape alone what would otherwise fail only after a long wait."""
    n = len(sampled.data)
    if options.settings.method == "admm":
        check_admm_shape(sampled.data)
    if options.trend_terms * n > _MOST_TREND_ENTRIES or options.trend_terms > _MOST_TREND_TERMS:
        most = min(_MOST_TREND_ENTRIES // n, _MOST_TREND_TERMS) - 1
        raise ValueError(
            f"detrend={options.trend_terms - 1} is over the limit of {most} for {n:,} samples. Use a lower degree: "
            "slow wander beyond it is modelled as coloured noise."
        )


def _check_counts(model: Model, options: Options) -> None:
    observations = model.observations
    seen = round(observations.per_channel)
    if options.smoothing and options.smoothing > observations.n:
        raise ValueError(f"smoothing={options.smoothing} is longer than the {observations.n} samples. Use about 2N/3.")
    if options.trend_terms >= observations.per_channel:
        degree = options.trend_terms - 1
        raise ValueError(f"detrend={degree} would fit all {seen} observed samples. Use a lower degree.")
    if len(options.known) and model.freedom(len(options.known)) <= 0:
        count = len(options.known)
        raise ValueError(f"{count} known_frequencies would fit all {seen} observed samples. Give fewer.")
    if options.n_lines:
        most = max(model.capacity(strict=False), most_sources(observations) if suits_sources(model) else 0)
        if options.n_lines > max(most, len(options.known)):
            raise ValueError(
                f"n_lines={options.n_lines} is more than {seen} observed samples in {observations.n_channels} "
                f"channel(s) can hold, which is {most}. Ask for fewer, or check that samples run down the rows of Y."
            )


def reweighed(prepared: Prepared, fit: LineFit, is_first: bool) -> Prepared:
    """Return the preparation that a fit's residual calls for. It has a new model if outliers or error bars changed."""
    sampled, options = prepared[:2]
    revised = _revised(prepared, fit)
    if is_first and not sampled.family.decays and (revised.has_bursts or np.count_nonzero(revised.outliers)):
        # Lines smear the outliers that they were fitted to, so the data itself is screened too.
        bare = _revised(prepared, known_fit(prepared.model))
        revised = revised._replace(outliers=revised.outliers | bare.outliers)
    sigma = error_bars(revised)
    is_rescaled = False
    if sigma is not None:
        smallest = np.fmin.reduce(sigma, axis=None if sampled.groups is None else 1, keepdims=True)
        is_rescaled = bool(np.any(abs(revised.scatter - prepared.scatter) > _SETTLED_SCATTER * smallest))
    effort = prepared.model.effort
    if not (is_rescaled or _outliers_differ(prepared, revised, fit)) or effort.is_spent:
        return prepared._replace(has_bursts=revised.has_bursts)
    fresh = prepare(replace(sampled, sigma=sigma), options, effort, revised.outliers)
    return revised._replace(model=fresh.model, trend=fresh.trend)


def _outliers_differ(old: Prepared, new: Prepared, fit: LineFit) -> bool:
    """Whether the first outliers were found, or later ones that matter. Among many, a few always come and go."""
    is_changed = old.outliers != new.outliers
    if not np.count_nonzero(is_changed):
        return False
    energy = float(np.nansum(np.abs(_whole_residual(old, fit)[is_changed] / fit.observations.scale) ** 2))
    return not old.outliers.any() or energy > _SETTLED_OUTLIERS * fit.plain_variance * fit.freedom


def error_bars(prepared: Prepared) -> ndarray | None:
    """Return the stated error bars with the scatter added. Without any, the scatters of groups stand for them."""
    if prepared.sampled.sigma is None:
        return prepared.scatter if isinstance(prepared.scatter, ndarray) else None
    return np.hypot(prepared.sampled.sigma, prepared.scatter)


def _revised(prepared: Prepared, fit: LineFit) -> Prepared:
    """Return the outliers and the extra scatter that a fit's residual shows. The model stays as it is."""
    sampled, options = prepared[:2]
    screens = options.screens_outliers and not sampled.n_snapshots
    has_levels = sampled.sigma is not None or sampled.groups is not None
    scatters = has_levels and sampled.may_scatter and not options.states_form and options.noise_std is None
    if not (screens or scatters):
        return prepared
    model = fit.model
    observations = fit.observations
    spare_share = max(fit.freedom, 1) / (model.parts * observations.per_channel * observations.n_channels)
    if spare_share < _LEAST_SPARE_SHARE and len(fit) > len(model.prior.known) and not scatters:
        return _revised(prepared, known_fit(model))
    residual = _whole_residual(prepared, fit)
    if scatters:
        kept = np.where(prepared.outliers, np.nan, residual)
        if sampled.groups is not None:
            prepared = prepared._replace(scatter=group_scatters(kept, sampled, fit))
        elif sampled.sigma is not None:
            prepared = prepared._replace(scatter=extra_scatter(kept, sampled.sigma, spare_share))
    if (sigma := error_bars(prepared)) is not None:
        residual = residual * (np.nanmedian(sigma) / sigma)
    if not screens:
        return prepared
    if model.noise.level is not None:
        residual = residual / model.noise.level[:, None]
    floor = _ABOVE_ROUNDING * max(model.prior.step, fit.rounding_energy**0.5) * observations.scale
    if model.tones:
        floor = max(floor, _ENVELOPE_ERROR * float(np.abs(model.tone_signal).max()) * observations.scale)
    outliers, has_bursts = screen(residual, prepared.outliers, spare_share, floor)
    hidden = prepared.hidden
    if model.noise.colour is not None or model.noise.channels is not None:
        hidden = hidden | lone_surprises(_surprises(fit), spare_share, floor)
    return prepared._replace(outliers=outliers | hidden, hidden=hidden, has_bursts=has_bursts)


def _surprises(fit: LineFit) -> ndarray:
    """Return each entry's leave-one-out residual, (P r)_i / sqrt(P_ii), up to a factor for each channel."""
    observations = fit.observations
    whitener = fit.model.whitening.whitener
    weighted = fit.weighted
    if (channels := fit.model.noise.channels) is not None:
        weighted = channels.conj().T @ weighted
    precisions = whitener.scale**2
    if fit.model.noise.colour is not None:
        squares = np.abs(whitener.taps) ** 2
        totals = np.zeros(len(whitener.rows))
        for delay in range(min(squares.shape[1], len(totals))):
            totals[: len(totals) - delay] += squares[whitener.patterns[delay:], delay]
        precisions[precisions > 0] *= totals
    surprises = to_caller(fit.model, weighted[:, : observations.n].T)
    roots = np.sqrt(np.where(precisions > 0, precisions, np.nan))[:, : observations.n].T
    roots = roots if roots.shape[1] == 1 else observations.with_absent(roots, np.nan)
    return (surprises.real if fit.family.is_real else surprises) * (1 / roots)


def _whole_residual(prepared: Prepared, fit: LineFit) -> ndarray:
    """Return what the fit leaves of the caller's array, at the entries that were set aside too."""
    model = fit.model
    if model.observations.is_complete and model.observations.present is None:
        return to_caller(model, fit.residual)
    signal = model.family.superpose(fit.lines, to_caller(model, fit.amplitudes))
    if model.tones:
        signal = signal + to_caller(model, model.tone_signal)
    sampled = prepared.sampled
    residual = sampled.data - (signal.real if model.family.is_real else signal)
    if (present := model.observations.present) is not None:  # A snapshot that was left out keeps its outliers.
        residual[:, ~present] = np.where(prepared.outliers, sampled.data, np.nan)[:, ~present]
    if model.trend_terms:
        residual -= model.trend @ (prepared.trend + to_caller(model, fit.trend_coefficients))
    return residual
