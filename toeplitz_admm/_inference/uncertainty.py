"""Lines with their standard errors, from the Fisher information at the fit."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._kernels.errors import amplitude_errors, parameter_covariance
from .detection import noise_variance
from .refit import LineFit


class Lines(NamedTuple):
    """Lines in their family's units, with amplitudes in the caller's scale and channels, and the errors of both."""

    parameters: ndarray
    amplitudes: ndarray
    parameter_std: ndarray
    modulus_std: ndarray
    phase_std: ndarray

    def only(self, chosen: ndarray) -> "Lines":
        """Return the chosen lines."""
        indices = chosen.nonzero()[0] if chosen.dtype == bool else chosen
        return Lines(*[part.take(indices, 0) for part in self])


def joined(groups: list[Lines]) -> Lines:
    """Return the lines of several groups as one."""
    return groups[0] if len(groups) == 1 else Lines(*map(np.concatenate, zip(*groups, strict=True)))


def with_uniform_errors(parameters: ndarray, amplitudes: ndarray, error: float) -> Lines:
    """Return lines whose errors are all zero, or all infinite."""
    errors = np.full((2, *amplitudes.shape), error)
    return Lines(parameters, amplitudes, np.full(parameters.shape, error), errors[0], errors[1])


def _covariance(fit: LineFit) -> ndarray:
    per_group = fit.observations.n_channels / len(fit.swept)
    return parameter_covariance(fit.swept, fit.information, fit.held, noise_variance(fit) / fit.model.parts, per_group)


def _deviations(covariance: ndarray, fit: LineFit) -> ndarray:
    return np.sqrt(np.abs(covariance.diagonal())).reshape(fit.family.dimension, len(fit)).T


def parameter_errors(fit: LineFit) -> ndarray:
    """Return the standard errors of the lines' parameters."""
    return _deviations(_covariance(fit), fit)


def measured_lines(fit: LineFit) -> Lines:
    """Return a fit's lines under their standard names, with their errors."""
    observations = fit.observations
    family = fit.family
    covariance = _covariance(fit)
    amplitudes = np.array(observations.unmix(fit.amplitudes), order="C")
    levers = family.lattice.units * family.lattice.centre
    modulus, phase = amplitude_errors(fit.swept, amplitudes, covariance, levers, noise_variance(fit) / fit.model.parts)
    if fit.n_pinned:
        phase[fit.pinned] = 0.0
    parameters, amplitudes = family.standard_form(fit.lines, amplitudes)
    return Lines(
        parameters,
        observations.with_absent(amplitudes * observations.scale, 0.0),
        _deviations(covariance, fit),
        observations.with_absent(modulus * observations.scale, np.inf),
        observations.with_absent(phase, np.inf),
    )
