"""Lines with their standard errors, from the Fisher information at the fit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._kernels.errors import amplitude_errors, parameter_covariance
from .._model.envelope import Envelope
from .harmonics.ties import tied_covariance
from .refit import LineFit
from .score import noise_variance


class Lines(NamedTuple):
    """Lines in their family's units, with amplitudes in the caller's scale and channels, and the errors of both.

    `envelopes` holds an `Envelope` for each unsteady line, and None for the others.
    """

    parameters: ndarray
    amplitudes: ndarray
    parameter_std: ndarray
    modulus_std: ndarray
    phase_std: ndarray
    envelopes: ndarray

    @property
    def is_steady(self) -> ndarray:
        """Marks the lines that have no envelope."""
        return np.array([envelope is None for envelope in self.envelopes], bool)

    def mapped_envelopes(self, change: Callable[[Envelope], Envelope]) -> ndarray:
        """Return `envelopes`, with each one changed."""
        envelopes = self.envelopes.copy()
        for index in np.flatnonzero(~self.is_steady):
            envelopes[index] = change(envelopes[index])
        return envelopes

    def only(self, chosen: ndarray) -> "Lines":
        """Return the chosen lines."""
        indices = chosen.nonzero()[0] if chosen.dtype == bool else chosen
        return Lines(*[part.take(indices, 0) for part in self])


def with_uniform_errors(parameters: ndarray, amplitudes: ndarray, error: float) -> Lines:
    """Return lines whose errors are all zero, or all infinite."""
    errors = np.full((2, *amplitudes.shape), error)
    return Lines(
        parameters,
        amplitudes,
        np.full(parameters.shape, error),
        errors[0],
        errors[1],
        np.empty(len(parameters), object),
    )


def _covariance(fit: LineFit) -> ndarray:
    if fit.model.prior.series:
        return tied_covariance(fit, noise_variance(fit))
    per_group = fit.observations.n_channels / len(fit.swept)
    return parameter_covariance(fit.swept, fit.information, fit.held, noise_variance(fit) / fit.model.parts, per_group)


def _deviations(covariance: ndarray, fit: LineFit) -> ndarray:
    return np.sqrt(np.abs(covariance.diagonal())).reshape(fit.family.dimension, len(fit)).T


def parameter_errors(fit: LineFit) -> ndarray:
    """Return the standard errors of the lines' parameters."""
    return _deviations(_covariance(fit), fit)


def channel_deviations(fit: LineFit) -> ndarray | float:
    """Return the noise's deviation in each of the caller's channels, over that in an independent one."""
    if fit.model.noise.channels is None:
        return 1.0
    return np.linalg.norm(fit.observations.unmix(fit.model.recoloured(np.eye(len(fit.white))).T), axis=0)


def measured_lines(fit: LineFit) -> Lines:
    """Return a fit's lines under their standard names, with their errors."""
    observations = fit.observations
    family = fit.family
    covariance = _covariance(fit)
    amplitudes = np.array(observations.unmix(fit.amplitudes), order="C")
    levers = family.lattice.units * family.lattice.centre
    variance = noise_variance(fit) / fit.model.parts
    deviations = channel_deviations(fit)
    modulus, phase = amplitude_errors(fit.swept, amplitudes / deviations, covariance, levers, variance)
    if fit.n_pinned:
        phase[fit.pinned] = 0.0
    parameters, amplitudes = family.standard_form(fit.lines, amplitudes)
    return Lines(
        parameters,
        observations.with_absent(amplitudes * observations.scale, 0.0),
        _deviations(covariance, fit),
        observations.with_absent(modulus * (deviations * observations.scale), np.inf),
        observations.with_absent(phase, np.inf),
        np.empty(len(fit), object),
    )
