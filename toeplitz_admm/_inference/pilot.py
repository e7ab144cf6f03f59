"""What the selected lines tell a convex problem: where its weight dips, how deeply, and its penalty."""

import math

import numpy as np
from numpy import ndarray

from .._model.noise import WHITE
from .._model.observations import frobenius, row_norms
from .noise.periodogram import sensitivity
from .path import Pilot, noise_height, usable_noise_std
from .refit import LineFit
from .score import independent_channels, noise_variance
from .search import Selection
from .sources import admitting_level

# Sampling disturbs the covariance's eigenvalues by up to this many times the power over the root of the snapshots.
# With a smaller eps, faint atoms would follow that disturbance and fill T's rank.
_SAMPLING_ERROR = 4.0


def is_plain(selection: Selection) -> bool:
    """Whether the model is steady lines in white noise, by least squares."""
    model = selection.fit.model
    return model.noise is WHITE and not model.tones and selection.sources is None


def pilot_of(selection: Selection) -> Pilot:
    """Describe the selected lines to the convex problem."""
    fit = selection.fit
    sources = selection.sources
    observations = fit.observations
    if sources is not None:
        variance = sources.variance + _SAMPLING_ERROR * sources.powers.sum() / math.sqrt(observations.n_channels)
        height = max(noise_height(observations, variance, None), variance * admitting_level(sources))
        return Pilot(sources.lines, sources.powers, math.sqrt(variance), height)
    if is_plain(selection):
        lines, sizes, variance = fit.lines, fit.sizes, noise_variance(fit)
        is_spread = not fit.family.is_time_series and independent_channels(fit) < observations.n_channels
        uneven = fit.residual if is_spread else None
    else:
        lines, sizes, variance, uneven = _levelled_lines(fit)
    if fit.model.prior.wider:
        sizes = np.where(fit.model.is_outside(lines), 0.0, sizes)
    atoms, sizes = fit.family.atoms(lines, sizes[:, None])
    powers = sizes[:, 0] ** 2 / observations.n_channels
    order = (-powers).argsort()[: np.count_nonzero(powers)]
    height = noise_height(observations, variance, uneven)
    return Pilot(atoms.take(order, 0), powers.take(order), math.sqrt(variance), height)


def _levelled_lines(fit: LineFit) -> tuple[ndarray, ndarray, float, ndarray]:
    """Return steady lines, sizes for their dips in the weight, the quietest noise under any, and what they leave.

    Beside a deep dip, a large residual would call for a cluster of atoms. So each dip is only as deep as its line
    stands above what is left near it. A tone stands as its carrier, beside which its modulation is left.
    """
    model = fit.model
    observations = fit.observations
    lines = np.vstack([fit.lines, *(fit.family.steady(tone.envelope.frequency) for tone in model.tones)])
    sizes = row_norms(fit.amplitudes)
    shared = 1.0 if model.noise.channels is None else np.linalg.norm(model.noise.channels, -2) ** -2
    levels = shared * noise_variance(fit) / sensitivity(model)(fit.family.wrapped(lines)[:, 0])
    variance = float(levels.min(initial=fit.plain_variance))
    left = fit.residual
    for index, tone in enumerate(model.tones, len(fit)):
        atom = fit.family.columns(lines[[index]]) * observations.row_scale
        signal = observations.row_scale * tone.signal
        amplitudes = (atom.conj() * signal).sum(axis=0) * (2 / model.parts / observations.per_channel)
        modulation = signal - ((atom * amplitudes).real if fit.family.is_real else atom * amplitudes)
        sizes = np.append(sizes, frobenius(amplitudes))
        levels[index] = max(levels[index], frobenius(modulation) ** 2)
        left = left + modulation
    floor = usable_noise_std(observations, math.sqrt(variance))
    return lines, sizes * floor / np.maximum(np.sqrt(levels), floor or 1.0), variance, left
