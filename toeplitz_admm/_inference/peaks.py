"""Where the residual suggests further lines."""

import numpy as np
from numpy import ndarray

from .._kernels.lattice import correlate
from .._kernels.neighbours import leakage_from_higher, least
from .._kernels.whitening import whiten_adjoint
from .._model.families import Family
from .model import MOST_LINES, Model
from .noise.periodogram import sensitivity
from .refit import LineFit

_LEAKAGE_MARGIN = 2.0  # A peak joins a higher one in a round only if it is this many times what that one leaks.
_SURROUNDINGS = np.r_[8:72:4, -8:-72:-4]  # Half bins from a peak.
_WIDE_PARTS = 64  # The wider surroundings reach over one of so many parts of the band, which clears a deep vibrato.
_ON_A_LINE = 0.01  # Bins.
_BESIDE_A_LINE = 0.5  # Bins.


def scan(model: Model, white: ndarray, most: int, family: Family | None = None) -> tuple[ndarray, ndarray]:
    """Return the highest peaks of whitened values, and about the energy that a line at each would remove."""
    family = family or model.family
    observations = model.observations
    is_plain = model.noise.is_white and observations.root_precision is None
    weighted = white if is_plain else whiten_adjoint(model.whitening.whitener, white)
    if model.noise.colour is None and model.noise.level is None:
        lines, heights = family.peaks(weighted, most)
    else:
        lines, heights = family.coloured_peaks(white * observations.whitener.scale, weighted, sensitivity(model), most)
    return lines, heights * (2 / model.parts / observations.per_channel)


def residual_peaks(fit: LineFit, most: int, least_energy: float) -> tuple[ndarray, ndarray]:
    """Return the residual's highest peak, and others that leakage cannot explain, with the energy of each."""
    family = fit.family
    lines, energies = scan(fit.model, fit.white, MOST_LINES if fit.model.tones else min(2 * most, MOST_LINES))
    if fit.model.tones:
        is_clear = is_clear_of_tones(fit.model, lines)
        lines = lines[is_clear]
        energies = energies[is_clear]
    if family.knee:  # The likeliest peak goes first, which may be a slower alias of the highest.
        order = np.argsort(fit.variance * 2 / fit.model.parts * family.rarity(lines) - energies)
        lines, energies = lines[order], energies[order]
    if len(energies) < 2 or not energies[1] > least_energy:
        return lines[:1], energies[:1]
    lines = lines[: np.count_nonzero(energies > least_energy)]
    sizes = np.sqrt(energies[: len(lines)])
    leakage = leakage_from_higher(sizes, family.distances(lines, lines), fit.observations.sidelobe_level)
    clear = (sizes >= _LEAKAGE_MARGIN * leakage).nonzero()[0][:most]
    return lines.take(clear, 0), energies.take(clear)


def is_clear_of_tones(model: Model, lines: ndarray, margin: float = 0.0) -> ndarray:
    """Mark the lines that no tone's envelope could imitate, by a margin of so many bins."""
    family = model.family
    frequencies = family.folded(lines) * family.oscillates
    is_clear = np.ones(len(lines), bool)
    for tone in model.tones:
        is_clear &= family.distances(frequencies, family.steady(tone.envelope.frequency))[:, 0] > tone.reach + margin
    return is_clear


def is_own_line(fit: LineFit) -> ndarray:
    """Mark the lines to report: all but the known ones that a tone has taken over."""
    return is_clear_of_tones(fit.model, fit.lines) | (np.arange(len(fit)) >= len(fit.model.prior.known))


def prominences(fit: LineFit, peaks: ndarray) -> tuple[ndarray, ndarray]:
    """Return each peak's power over the noise near it, and over that in wider surroundings."""
    family = fit.family
    frequencies = family.noise_frequencies
    power = family.periodogram(fit.weighted)
    places = np.rint((family.wrapped(peaks)[:, :1] - frequencies[0]) / (frequencies[1] - frequencies[0])).astype(int)
    heights = np.square(np.abs(correlate(*family.factors(peaks), fit.weighted))).sum(axis=0)
    levels = []
    for offsets in (_SURROUNDINGS, _SURROUNDINGS * max(len(frequencies) // _WIDE_PARTS // _SURROUNDINGS.max(), 1)):
        around = np.abs(places + offsets) if family.is_real else places + offsets
        levels.append(
            np.median(power.take(around, mode="wrap" if family.is_periodic > family.is_real else "clip"), axis=1)
        )
    return heights / (levels[0] + 1e-300), heights / (levels[1] + 1e-300)


def with_lines(fit: LineFit, peaks: ndarray) -> LineFit:
    """Refit with more lines. They start beside any that the model already has, since there they could not move."""
    family = fit.family
    if family.is_real or fit.model.trend_terms:
        taken = np.vstack([family.folded(fit.lines), np.zeros((min(fit.model.trend_terms, 1), family.dimension))])
    else:
        taken = fit.lines
    if len(taken) and least(distances := family.distances(peaks, taken)) < _ON_A_LINE:
        is_taken = distances.min(axis=1) < _ON_A_LINE
        peaks = peaks + is_taken[:, None] * family.oscillates * _BESIDE_A_LINE / family.spans_at(peaks)
    return LineFit(fit.model, np.concatenate([fit.lines, peaks]))
