"""The warnings that a finished fit deserves."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from .._lines.diagnostics import has_lines_across_channels, is_saturated, is_uneven_in_space
from .._lines.drift import unsteady_lines
from .._solver.notices import warn_of_solve
from .._warnings import ModelWarning, ResolutionWarning, warn
from .parameters import Parameters
from .pipeline import Estimate


def review_estimate(estimate: Estimate, given: Parameters, in_caller_units: Callable[[ndarray], ndarray]) -> None:
    """Warn of an uncertified solve, of lines that the samples do not determine, and of a poor model."""
    warn_of_solve(estimate.convex.outcome, given.sample_rate)
    if given.n_lines is not None and (found := len(estimate.lines.frequencies)) < given.n_lines:
        warn(
            f"n_lines={given.n_lines}, but the data supports only {found}, which are returned.",
            ResolutionWarning,
        )
    fit, noise = estimate.fit, estimate.noise
    if fit is None or noise is None or not given.refine:
        return
    if unsteady := unsteady_lines(fit, noise, estimate.modulated):
        places = ", ".join(f"{value:.6g}" for value in in_caller_units(np.array(unsteady[:5])))
        warn(
            f"Steady sinusoids fit badly near frequency {places}: the lines there may be one tone that drifts or "
            "decays, or lines too close to separate. Look at residual_, and try a shorter record.",
            ModelWarning,
        )
    if given.n_lines is None and is_saturated(fit):
        warn(
            f"The fit holds {len(fit)} lines, the most that can be judged here, and more may remain in residual_. "
            "Use more samples down the rows, or a narrower band.",
            ModelWarning,
        )
    elif given.n_lines is None and is_uneven_in_space(fit):
        warn(
            "What the lines leave is not white noise: there may be more sources than this array can hold, or spread "
            "sources, or unequal sensors. Look at residual_, and treat the number of lines as uncertain.",
            ModelWarning,
        )
    samples = fit.samples
    if given.noise_std and noise.exceeds(2 * given.noise_std / samples.scale):
        warn(
            f"The lines fit badly: the residual is {fit.noise_variance**0.5 * samples.scale:.3g} per sample, against "
            f"noise_std={given.noise_std:.3g}. Look at residual_, or use noise_std='auto'.",
            ModelWarning,
        )


def review_layout(data: ndarray, estimate: Estimate, residual: ndarray) -> None:
    """Warn if an array of samples is too small for its lines, or looks like a covariance or transposed."""
    n, channels = data.shape
    if n == channels > 2 and data[0, 0].real > 0 and np.abs(data - data.conj().T).max() <= 1e-6 * np.abs(data).max():
        warn("Y is square and Hermitian, so it looks like a covariance. Use fit_covariance for one.", ModelWarning)
    exact = estimate.convex.outcome.problem.is_exact
    count, most = len(estimate.lines.frequencies), estimate.model.capacity(strict=False)
    if count > most and estimate.convex.outcome.solution.unique:
        warn(
            f"The lines are not resolved: the solution needs {count}, and these samples determine at most {most}. "
            "Use smoothing or a smaller eps for close lines, or allow for noise.",
            ResolutionWarning,
        )
    if exact and count <= most:
        return
    free_rows = 1 if exact else len(data) - len(estimate.fit.owners if estimate.fit is not None else data)
    little = estimate.fit is not None and estimate.fit.energy > 0.8 * estimate.model.samples.norm**2
    if has_lines_across_channels(data if exact else residual, free_rows, little):
        warn(
            f"Y has {n} rows and {channels} columns, and what the lines leave is sinusoidal along each row, so Y may "
            "be transposed. Samples (or sensors) must run down the rows: pass Y.T.",
            ModelWarning,
        )
