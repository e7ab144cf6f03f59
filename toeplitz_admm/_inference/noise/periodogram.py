"""The periodogram of a residual in coloured noise, and what it is expected to be.

With P the noise's inverse covariance and a an atom, |a^H P r|^2 has the mean a^H P a, the sensitivity, times the
variance. That holds on any sampling, so the ratio of the two shows where the noise model is too low or too high.
"""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._kernels.whitening import whiten, whiten_adjoint
from ..._model.families import Family
from ..._model.mesh import once_per_family
from ..._model.observations import frobenius
from ..model import Model
from ..refit import LineFit
from ..score import Scored

MOST_SLICES = 256  # Up to the Nyquist frequency. Whitening from a few rows cannot follow a finer spectrum.
_SLICE_GROWTH = 0.25  # Near zero, a slice is this share of its frequency wide, so that 1/f noise is resolved.
_PROBED_ENTRIES = 1 << 14  # A longer record has more bins in each slice, and needs fewer probes.
_PROBES = (3, 16)  # The fewest and the most.
_NEIGHBOURS = 12  # Rows across which their density is measured.
_SMOOTHED_SLICES = 9
_LEAST_KEPT = 0.2  # Of a slice. If fitted columns take more of it, what is left says little.


class Slices(NamedTuple):
    """Runs of a family's `noise_frequencies`: where each starts, its points, its width in bins and its middle."""

    starts: ndarray
    points: ndarray
    bins: ndarray
    frequencies: ndarray

    def means(self, power: ndarray) -> ndarray:
        """Average a periodogram over each slice."""
        return np.add.reduceat(power, self.starts) / self.points


@once_per_family
def slices_of(family: Family) -> Slices:
    """Divide the spectrum into slices of a bin or more."""
    frequencies = family.noise_frequencies
    zero = int(np.searchsorted(frequencies, 0))
    half = len(frequencies) - zero
    edges = [0]
    while edges[-1] < half:
        edges.append(edges[-1] + max(2, round(min(_SLICE_GROWTH * edges[-1], half / MOST_SLICES))))
    outward = np.minimum(edges, half)
    starts = np.concatenate([zero - outward[:0:-1], zero + outward[:-1]]) if zero else outward[:-1]
    points = np.diff(starts, append=len(frequencies))
    bins = points * (frequencies[1] - frequencies[0]) * family.spans[0]
    return Slices(starts, points, bins, np.add.reduceat(frequencies, starts) / points)


def resolution(family: Family, frequencies: ndarray | float) -> ndarray:
    """Return the width in bins of the finest detail that a noise model can have at these frequencies."""
    slices = slices_of(family)
    return np.asarray(np.interp(frequencies, slices.frequencies, slices.bins))


def sensitivities(model: Model) -> ndarray:
    """Return a^H P a in each slice, for each observed row.

    It is the mean periodogram of random vectors with covariance P. Its inverse is the spectrum plus what the gaps let
    leak in, and the ratio of the two is smooth.
    """
    key = (model.noise.colour, model.noise.level, model.observations.mask)
    if (known := model.noise.cache.get("sensitivities")) and all(map(operator.is_, known[0], key)):
        return known[1]
    family = model.family
    whitener = model.whitening.whitener
    slices = slices_of(family)
    rows = model.observations.per_channel
    if model.noise.colour is None:
        return np.full(len(slices.bins), np.vdot(whitener.scale, whitener.scale) / len(whitener.scale) / rows)
    probes = _probes(model)
    rough = slices.means(family.periodogram(probes)) / rows
    spectrum = model.noise.spectrum(slices.frequencies) * fill(model)
    leakage = max(1 - np.average(rough * spectrum, weights=slices.bins), 0) / np.average(rough, weights=slices.bins)
    window = np.ones(_SMOOTHED_SLICES)
    ratios = np.convolve(rough * (spectrum + leakage) * slices.bins, window, "same")
    smooth = ratios / np.convolve(slices.bins, window, "same") / (spectrum + leakage)
    model.noise.cache["sensitivities"] = (key, smooth)
    return smooth


def _probes(model: Model) -> ndarray:
    """Return random rows whose outer products sum to P, on average."""
    whitener = model.whitening.whitener
    groups, size = whitener.scale.shape
    count = groups * math.ceil(np.clip(_PROBED_ENTRIES / model.observations.per_channel, *_PROBES) / groups)
    signs = np.random.default_rng(0).integers(2, size=(count, size, 2), dtype=np.int8) - 0.5
    return whiten_adjoint(whitener, signs.view(complex)[:, :, 0] * math.sqrt(2 / count))


class Roughness(NamedTuple):
    """|P r|^2 over its mean, the independent bins behind that, and the share of it that white noise accounts for."""

    ratio: float
    bins: float
    white_share: float


def roughness(fit: LineFit) -> Roughness:
    """Measure the white part by the differences of close stamps, which no frequency in the band sees."""
    model = fit.model
    if (colour := model.noise.colour) is None:
        return Roughness(1.0, fit.freedom / fit.observations.n_channels / 2, 1.0)
    probes = _probes(model)
    trace = frobenius(probes) ** 2
    trace_of_square = frobenius(whiten(model.whitening.whitener, probes)[0]) ** 2
    ratio = frobenius(fit.weighted) ** 2 / trace / (fit.energy / fit.observations.per_channel)
    typical = float(np.median(model.whitening.whitener.scale[:, : fit.observations.n])) ** 2
    share = min(colour.white * trace_of_square / trace / typical, 1)
    return Roughness(ratio, trace**2 / trace_of_square * model.parts / 2, share)


def fill(model: Model) -> float:
    """Return the usual density of the observed rows, over that of the complete grid on which noise is modelled.

    Long gaps do not count. They blur the spectrum a little, where scattered ones leak across all of it.
    """
    observations = model.observations
    if observations.per_channel == observations.n and model.family.is_periodic:
        return 1.0
    times = model.family.positions[observations.mask.any(axis=1), 0]
    spacing = float(np.median(times[_NEIGHBOURS:] - times[:-_NEIGHBOURS])) / _NEIGHBOURS
    return model.family.noise_step / max(spacing, model.family.noise_step) * observations.per_channel / len(times)


@once_per_family
def crowding(family: Family) -> float:
    """Return how much of the noise in the band leaks to each of its frequencies, because stamps lie close together."""
    steps = family.positions[:, 0] / family.noise_step
    return (
        2 * sum(float(np.sum(np.sinc(steps[lag:] - steps[:-lag]) ** 2)) for lag in range(1, _NEIGHBOURS)) / len(steps)
    )


def sensitivity(model: Model) -> Callable[[ndarray], ndarray]:
    """Return those values as a function of frequency."""
    centres = slices_of(model.family).frequencies
    values = sensitivities(model)
    return lambda frequencies: np.interp(frequencies, centres, values)


def noise_level(state: Scored, frequency: float) -> float:
    """Return the noise's variance at a frequency."""
    return state.variance / float(sensitivity(state.fit.model)(np.array(frequency)))


def observed_ratios(fit: LineFit) -> tuple[ndarray, ndarray]:
    """Return each slice's power over what the noise model expects, and the independent bins behind it.

    Fitted columns cut notches in the residual, which are allowed for as in restricted maximum likelihood.
    """
    model = fit.model
    slices = slices_of(fit.family)
    white = fit.white
    share = 1.0
    if fit.family.decays:  # Noise can imitate modes. Unlike them, it is still there in the record's second half.
        seen = np.flatnonzero(fit.observations.mask.any(axis=1))
        white = white * (np.arange(white.shape[1]) >= seen[len(seen) // 2])
        share = 0.5
    weighted = whiten_adjoint(model.whitening.whitener, white) if fit.family.decays else fit.weighted
    kept = np.maximum(1 - _notched_bins(fit, slices) / slices.bins, 0)
    share *= min(fit.observations.per_channel * fit.family.noise_step / fit.family.spans[0] / fill(model), 1)
    counts = np.where(kept > _LEAST_KEPT, kept * slices.bins * share, 0.0)
    ratios = slices.means(fit.family.periodogram(weighted)) / sensitivities(model) / np.maximum(kept, _LEAST_KEPT)
    if fit.family.is_periodic:
        return ratios * (counts.sum() / (counts @ ratios or 1)), counts
    return ratios / _expected_energy(fit), counts


def _expected_energy(fit: LineFit) -> float:
    """Return the whitened noise's energy, with what the fitted columns took of it."""
    return fit.variance * fit.observations.per_channel * fit.observations.n_channels or 1.0


def _notched_bins(fit: LineFit, slices: Slices) -> ndarray:
    """Return how many bins of each slice the lines, the tones and the trend have taken."""
    model = fit.model
    family = fit.family
    lines = family.wrapped(fit.lines)[:, 0]
    centres = np.concatenate([lines, [tone.envelope.frequency for tone in model.tones], [0.0]])
    of_line = 1 + 0.5 / fit.observations.n_channels  # Each channel's amplitude, and a frequency between them all.
    widths = [*np.where(fit.pinned, 1.0, of_line), *(2 * tone.reach for tone in model.tones), model.trend_terms]
    offsets = slices.frequencies - (np.abs(centres) if family.is_real else centres)[:, None]
    distances = family.spans[0] * (offsets - np.rint(offsets) if family.is_periodic else offsets)
    reach = np.array(widths)[:, None] / 2
    overlaps = np.minimum(distances + slices.bins / 2, reach) - np.maximum(distances - slices.bins / 2, -reach)
    return np.maximum(overlaps, 0).sum(axis=0)
