"""The result of a fit: selected lines, or a convex solution's own atoms, in the caller's scale."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray

from .._model.noise import WHITE, Noise
from .._model.observations import frobenius, row_norms
from .._solver.outcome import Outcome
from .detection import noise_variance
from .findings import Selection
from .model import MOST_LINES, Model
from .options import Options
from .pilot import left_by_lines
from .preparation import Prepared, to_caller
from .refit import HELD, LineFit
from .sources import measured_sources
from .stated import Solved
from .uncertainty import Lines, joined, measured_lines, with_uniform_errors

# Cells within which the mirror images of a real line count as one, in an exact solve and in any other.
_EXACT_REACH = 1e-6
_INEXACT_REACH = 1e-3


@dataclass(frozen=True)
class Estimate:
    """Everything that a fit found. Levels and coefficients are in the caller's scale.

    `noise_std` is the residual's. The noise's spectrum is `noise`'s times the square of `innovation_std`.
    """

    prepared: Prepared
    solved: Solved | None
    selection: Selection | None
    lines: Lines
    trend: ndarray
    noise_std: float
    innovation_std: float
    noise: Noise = WHITE


def refined_estimate(prepared: Prepared, solved: Solved | None, selection: Selection) -> Estimate:
    """Report the selected lines."""
    fit = selection.fit
    sources = selection.sources
    model = fit.model
    scale = fit.observations.scale
    trend = prepared.trend + to_caller(model, fit.trend_coefficients) if model.trend_terms else prepared.trend
    if sources is not None:
        noise_std = math.sqrt(sources.variance) * scale
        lines = measured_sources(sources, prepared.from_covariance)
        return Estimate(prepared, solved, selection, lines, trend, noise_std, noise_std)
    lines = joined([measured_lines(part) for part in (fit, *(tone.steady for tone in selection.tones))])
    innovation = noise_variance(fit)
    variance = innovation if model.noise is WHITE else fit.plain_variance
    if selection.tones:
        variance = frobenius(left_by_lines(selection)) ** 2 * model.parts / max(fit.freedom, 1)
    return Estimate(
        prepared, solved, selection, lines, trend, variance**0.5 * scale, innovation**0.5 * scale, model.noise
    )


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
    kept = (kept if options.band is None else kept[options.is_reported(parameters)[kept]])[: options.n_lines]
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
    if noise_std is None:
        noise_std = math.sqrt(selection.fit.variance if selection else _mean_misfit(solved.outcome, model))
        noise_std *= observations.scale
    return Estimate(prepared, solved, selection, lines, trend, noise_std, noise_std)


def _mean_misfit(outcome: Outcome, model: Model) -> float:
    observations = model.observations
    atoms = outcome.candidate
    misfit = frobenius(observations.residual(atoms.frequencies, atoms.amplitudes))
    return misfit**2 / (observations.per_channel * observations.n_channels)
