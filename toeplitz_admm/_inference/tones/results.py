"""Unsteady tones as lines: a frequency weighted by power, a root mean square amplitude, and their errors."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from ..._kernels.splines import spline_products
from ..._model.envelope import Envelope
from ..model import Model, Tone
from ..noise.periodogram import noise_level
from ..peaks import is_own_line
from ..refit import EXACT, LineFit
from ..score import Scored
from ..uncertainty import Lines, channel_deviations, measured_lines
from .smoothing import disturbances

_POINTS_PER_KNOT = 4
_FEWEST_POINTS = 256
_DRAWS = 64  # Of the envelope's error. The standard errors are then good to 9%.


def with_measured_tones(fit: LineFit, steady: Lines) -> Lines:
    """Add the tones to the steady lines. One that holds a known frequency is reported there, in that line's place."""
    is_kept = is_own_line(fit)
    known = fit.lines[~is_kept]
    groups = [steady.only(is_kept)]
    for tone in fit.model.tones:
        line = _measured(fit, tone)
        distances = fit.family.distances(known, fit.family.steady(tone.envelope.frequency))[:, 0]
        if len(known) and distances.min() <= tone.reach:
            line = line._replace(parameters=known[[distances.argmin()]], parameter_std=0 * line.parameter_std)
        groups.append(line)
    return Lines(*map(np.concatenate, zip(*groups, strict=True)))


def _measured(fit: LineFit, tone: Tone) -> Lines:
    observations = fit.observations
    envelope = tone.envelope._replace(coefficients=observations.unmix(tone.envelope.coefficients))
    seen = np.flatnonzero(observations.mask.any(axis=1))
    count = min(max(_POINTS_PER_KNOT * len(envelope.coefficients), _FEWEST_POINTS), len(seen))
    times = fit.family.positions[seen[(2 * np.arange(count) + 1) * len(seen) // (2 * count)], 0]
    if fit.family.decays:
        line = _nearest_mode(fit, tone)
    else:
        frequency, amplitudes = _mean_line(envelope, times)
        errors = _errors(fit, tone, envelope, times, (frequency, amplitudes))
        parameters, amplitudes = fit.family.standard_form(fit.family.steady(frequency), amplitudes[None])
        modulus_std = observations.with_absent(errors[1][None] * observations.scale, np.inf)
        phase_std = observations.with_absent(errors[2][None], np.inf)
        amplitudes = observations.with_absent(amplitudes * observations.scale, 0.0)
        line = Lines(parameters, amplitudes, np.array([[errors[0]]]), modulus_std, phase_std, np.empty(1, object))
    coefficients = observations.with_absent(envelope.coefficients * observations.scale, 0.0)
    line.envelopes[0] = envelope._replace(coefficients=coefficients)
    return line


def _mean_line(envelope: Envelope, times: ndarray) -> tuple[float, ndarray]:
    """Return the mean frequency, and root mean square amplitudes with the phase of the nearest steady line."""
    values = envelope.baseband(times)
    power = np.square(np.abs(values))
    frequency = float(np.average(envelope.frequencies(times), weights=power.sum(axis=1) + 1e-300))
    phases = np.angle(np.exp(2j * np.pi * (envelope.frequency - frequency) * times) @ values)
    return frequency, np.sqrt(power.mean(axis=0)) * np.exp(1j * phases)


def _errors(
    fit: LineFit, tone: Tone, envelope: Envelope, times: ndarray, mean: tuple[float, ndarray]
) -> tuple[float, ndarray, ndarray]:
    """Return the standard errors of the frequency, the moduli and the phases, from seeded draws of the envelope."""
    knots, channels = envelope.coefficients.shape
    level = noise_level(Scored(fit), envelope.frequency) * 2 / fit.model.parts**2
    weights = np.full((1, len(times)), fit.observations.per_channel / len(times) / max(level, 1e-200))
    bands = spline_products(envelope.places(times), weights, weights[:0], knots)[0][0]
    largest = float(np.abs(envelope.values(times)).max())
    draws = disturbances(bands.T, largest, 2 * _DRAWS * channels).view(complex).reshape(knots, _DRAWS, channels)
    draws = draws.swapaxes(0, 1) * channel_deviations(fit)
    lines = [_mean_line(envelope._replace(coefficients=envelope.coefficients + draw), times) for draw in draws]
    frequencies, amplitudes = map(np.array, zip(*lines, strict=True))
    turns = np.angle(amplitudes * mean[1].conj())
    return float(frequencies.std()), np.abs(amplitudes).std(axis=0), np.sqrt(np.mean(turns**2, axis=0))


def _nearest_mode(fit: LineFit, tone: Tone) -> Lines:
    """Return the one exponential mode that fits a tone best. What it leaves of the tone counts as noise."""
    observations = fit.observations
    alone = replace(observations, values=fit.residual + observations.row_scale * tone.signal)
    start = fit.family.peaks(fit.family.padded(observations.row_scale**2 * tone.signal), 1)[0]
    return measured_lines(LineFit(Model(alone), start, EXACT))
