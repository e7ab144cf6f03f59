"""What the selected lines tell a convex problem: where its weight dips, how deeply, and its penalty."""

import math

import numpy as np
from numpy import ndarray

from .._model.noise import WHITE
from .._model.observations import Observations
from .detection import independent_channels, noise_variance
from .findings import Selection
from .path import detrended, noise_height, usable_noise_std
from .sources import admitting_level
from .stated import Pilot

# Sampling disturbs the covariance's eigenvalues by up to this many times the power over the root of the snapshots.
# With a smaller eps, faint atoms would follow that disturbance and fill T's rank.
_SAMPLING_ERROR = 4.0


def is_plain(selection: Selection) -> bool:
    """Whether the story is steady lines in white noise, by least squares."""
    return selection.fit.model.noise is WHITE and not selection.tones and selection.sources is None


def whole_observations(selection: Selection) -> Observations:
    """Return the observations less the trend, with any tones that selection took out put back."""
    fit = selection.fit
    if not selection.tones:
        return detrended(fit)
    tones = np.sum([tone.signal for tone in selection.tones], axis=0)
    return fit.observations.less(fit.model.trend @ fit.trend_coefficients - tones)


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
        lines = fit.lines
        sizes = fit.sizes
        variance = noise_variance(fit)
    else:
        lines, sizes, variance = _levelled_lines(selection)
    atoms, sizes = fit.family.atoms(lines, sizes[:, None])
    powers = sizes[:, 0] ** 2 / observations.n_channels
    order = (-powers).argsort()[: np.count_nonzero(powers)]
    is_spread = not fit.family.is_time_series and independent_channels(fit) < observations.n_channels
    is_white = is_plain(selection) and not is_spread
    height = noise_height(observations, variance, None if is_white else left_by_lines(selection))
    return Pilot(atoms.take(order, 0), powers.take(order), math.sqrt(variance), height)


def _levelled_lines(selection: Selection) -> tuple[ndarray, ndarray, float]:
    """Return the lines and tones, with sizes for their dips in the weight, and the quietest noise under any of them.

    Beside a deep dip, a large residual would call for a cluster of atoms. So each dip is only as deep as its line
    stands above what is left near it.
    """
    fit = selection.fit
    steady = [tone.steady for tone in selection.tones]
    lines = np.vstack([part.lines for part in (fit, *steady)])
    sizes = np.concatenate([part.sizes for part in (fit, *steady)])
    levels = noise_variance(fit) * fit.model.noise.spectrum(lines[:, 0])
    variance = float(levels.min(initial=noise_variance(fit) if fit.model.noise is WHITE else fit.plain_variance))
    levels[len(fit) :] = np.maximum(levels[len(fit) :], [part.energy for part in steady])
    floor = usable_noise_std(fit.observations, math.sqrt(variance))
    return lines, sizes * floor / np.maximum(np.sqrt(levels), floor or 1.0), variance


def left_by_lines(selection: Selection) -> ndarray:
    """Return the residual of the reported lines, in which the modulation of any tone remains."""
    scale = selection.fit.observations.row_scale
    return selection.fit.residual + sum(scale * (tone.signal - tone.steady.signal()) for tone in selection.tones)
