"""The result of a fit: selected lines, or a convex solution's own atoms, in the caller's scale."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy import ndarray

from .._model.noise import WHITE
from .._model.observations import frobenius, row_norms
from .._solver.outcome import Outcome
from .model import MOST_LINES, Model
from .options import Options
from .preparation import Prepared, to_caller
from .refit import EXACT, HELD, LineFit
from .score import noise_variance
from .search import Selection
from .sources import measured_sources
from .stated import Solved
from .tones.results import with_measured_tones
from .uncertainty import Lines, channel_deviations, measured_lines, with_uniform_errors

# Bins within which the mirror images of a real line count as one, in an exact solve and in any other.
_EXACT_REACH = 1e-6
_INEXACT_REACH = 1e-3


@dataclass(frozen=True)
class Estimate:
    """Everything that a fit found. Levels and coefficients are in the caller's scale.

    `noise_std` is the residual's. The noise's spectrum is that of `noise` times the square of `innovation_std`.
    """

    prepared: Prepared
    solved: Solved | None
    selection: Selection | None
    lines: Lines
    trend: ndarray
    noise_std: float
    innovation_std: float
    noise: dict[str, Any] = field(default_factory=WHITE.stored)


def refined_estimate(prepared: Prepared, solved: Solved | None, selection: Selection) -> Estimate:
    """Report the selected lines."""
    fit = selection.fit
    sources = selection.sources
    model = fit.model
    scale = fit.observations.scale
    trend = prepared.trend + to_caller(model, fit.trend_coefficients) if model.trend_terms else prepared.trend
    if sources is not None:
        noise_std = math.sqrt(sources.variance) * scale
        lines = measured_sources(sources, bool(prepared.sampled.n_snapshots))
        return Estimate(prepared, solved, selection, lines, trend, noise_std, noise_std)
    lines = with_measured_tones(fit, measured_lines(fit)) if model.tones else measured_lines(fit)
    innovation = noise_variance(fit)
    variance = innovation if model.noise is WHITE else fit.plain_variance
    innovation *= float(np.mean(np.square(channel_deviations(fit)))) if model.noise.channels is not None else 1.0
    noise = model.noise.stored(1.0 if fit.family.is_periodic else fit.family.spans[0] / fit.observations.per_channel)
    return Estimate(prepared, solved, selection, lines, trend, variance**0.5 * scale, innovation**0.5 * scale, noise)


def known_noise(selection: Selection | None, options: Options) -> float | None:
    """Return the noise level that was stated or found, if either."""
    if options.noise_std is not None or selection is None:
        return options.noise_std
    return math.sqrt(selection.fit.plain_variance) * selection.fit.observations.scale


def atoms_as_lines(
    prepared: Prepared, solved: Solved, trend: ndarray, noise_std: float | None, options: Options
) -> Estimate:
    """Report the convex solution's own atoms."""
    atoms = solved.outcome.candidate
    problem = solved.outcome.problem
    observations = problem.samples
    family = observations.family
    reach = _EXACT_REACH if problem.is_exact else _INEXACT_REACH
    parameters, amplitudes = family.lines(atoms.frequencies, atoms.amplitudes, reach)
    kept = (-row_norms(amplitudes)).argsort()
    counted = kept if options.band is None else kept[options.is_reported(parameters)[kept]]
    kept = counted[: options.n_lines]
    model = prepared.model
    if observations is not model.observations:
        model = replace(model, observations=observations)
    most = model.capacity(strict=False)
    # Noiseless lines have no error. Too many lines for the data have no finite one.
    error = 0.0 if problem.is_exact and len(kept) <= most else np.inf
    named = family.folded(parameters.take(kept, 0))
    lines = with_uniform_errors(named, to_caller(model, amplitudes.take(kept, 0)), error)
    selection = None
    if not problem.is_exact and len(parameters) <= min(most, MOST_LINES):
        selection = Selection(LineFit(model, parameters, HELD))
        lines = measured_lines(selection.fit).only(kept)._replace(amplitudes=lines.amplitudes)
    if len(kept) < len(counted) and problem.is_exact:  # The lines that n_lines leaves out count as noise.
        rest = np.setdiff1d(np.arange(len(parameters)), counted[len(kept) :])
        selection = Selection(LineFit(model, parameters[rest], EXACT if options.refine else HELD))
        lines = measured_lines(selection.fit).only(np.searchsorted(rest, kept))
        noise_std = None
    if noise_std is None:
        noise_std = math.sqrt(selection.fit.variance if selection else _mean_misfit(solved.outcome, model))
        noise_std *= observations.scale
    return Estimate(prepared, solved, selection, lines, trend, noise_std, noise_std)


def _mean_misfit(outcome: Outcome, model: Model) -> float:
    observations = model.observations
    atoms = outcome.candidate
    misfit = frobenius(observations.residual(atoms.frequencies, atoms.amplitudes))
    return misfit**2 / (observations.per_channel * observations.n_channels)
