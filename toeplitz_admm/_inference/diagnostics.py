"""Signs that a fit is not what it seems, or that the data is not what the model expects."""

import math

import numpy as np
from numpy import ndarray
from scipy import special

from .._model.families import grid_family
from .._model.noise import CENTRE, WIDTH
from .._model.observations import frobenius
from .estimate import Estimate
from .refit import LineFit
from .score import Scored, concentration
from .sources import Sources
from .uncertainty import Lines

_LEFT_OVER = 1e-2  # Of the energy, over the square of the count: a full fit that leaves more may lack lines.
_SNAPSHOTS_PER_ROW = 2
_NEGLIGIBLE_RESIDUAL = 1e-4  # Of the energy. The shape of a smaller residual changes no conclusion.
_UNEVEN = 0.1  # The squared relative spread of the residual's eigenvalues, beyond what sampling gives.
_UNEVEN_BY_CHANCE = 20.0  # Over the number of snapshots.
_DEVIATIONS = 6.0  # Of a chi-squared statistic. Its tail is heavier than a normal one.
_CLIPPED_SHARE = 0.03  # A sinusoid with noise puts fewer of its samples than this on exactly its extreme values.
_FEWEST_CLIPPED = 6
_LEVEL_DIGITS = 9  # Values that differ by rounding alone are one level.
_FEWEST_LEVELS = 12  # Data with fewer distinct values is a square wave or a code, not a clipped signal.
_PIECE = (256, 512)  # Rows and columns that are searched for sinusoids along the rows.
_CROWDED = 1 / 3  # Of the most lines that selection will hold.
_EXPLAINS_LITTLE = 0.8  # Of the energy is left.
_EXPLAINS_NEARLY_ALL = 0.01
_TRANSPOSED_BY_CHANCE = 1e-3
_NARROW_PEAK = 8.5  # Bins of half width. What is left of a sharper peak, once lines have taken its top, is no wider.
_ON_PEAK = 3.0  # Bins.
_MODEST = 2.0  # A margin. The top of a resonance seldom gives a line with more.


def undetermined_lines(lines: Lines, fit: LineFit) -> ndarray:
    """Return the lines that are not located to within a bin, or whose amplitudes are mostly error."""
    family = fit.family
    is_unlocated = lines.parameter_std * family.spans_at(lines.parameters) > 1
    is_vague = is_unlocated[:, 0] if family.is_time_series else is_unlocated.any(axis=1)
    if fit.observations.n_channels == 1 or fit.closest < 1:
        sizes = np.abs(lines.amplitudes)
        is_mostly_error = np.add.reduce(np.where(sizes, lines.modulus_std, 0.0) - sizes, axis=1) > 0
        known = len(fit.model.prior.known)
        is_vague[known:] |= is_mostly_error[known:]
    return lines.parameters.compress(is_vague, 0)


def lines_under_a_cycle(lines: Lines, fit: LineFit) -> ndarray:
    """Return the free lines of a real time series that do not complete a cycle."""
    family = fit.family
    if not (family.is_real and family.is_time_series):
        return family.no_lines
    free = lines.parameters[len(fit.model.prior.known) :]
    cycles = free[:, 0] * family.spans[0]
    return free[(cycles > 0) & (cycles < 1)]


def lines_on_noise_peaks(fit: LineFit) -> ndarray:
    """Return the modest lines on a narrow peak of the noise, whose height only a few bins can show."""
    family = fit.family
    if (colour := fit.model.noise.colour) is None or family.decays:
        return family.no_lines
    lines = family.folded(fit.lines)
    bumps = colour.bumps[colour.bumps[:, WIDTH] * family.spans[0] <= _NARROW_PEAK]
    is_on_peak = (family.distances(lines, bumps[:, [CENTRE]]) < _ON_PEAK).any(axis=1)
    return lines[is_on_peak & (Scored(fit).margins < _MODEST) & ~fit.pinned]


def is_saturated(fit: LineFit) -> bool:
    """Whether the fit holds as many lines as could be judged, and still leaves a residual."""
    is_full = len(fit) >= fit.model.most_lines and len(fit) > len(fit.model.prior.known)
    return is_full and fit.energy > _LEFT_OVER * fit.observations.norm**2 / len(fit) ** 2


def _has_many_snapshots(fit: LineFit) -> bool:
    observations = fit.observations
    return observations.mask.shape[1] == 1 and observations.n_channels >= _SNAPSHOTS_PER_ROW * observations.per_channel


def is_uneven_in_space(fit: LineFit) -> bool:
    """Whether many snapshots show the residual's covariance to be clearly unlike white noise's (John's test)."""
    channels = fit.observations.n_channels
    rows = fit.freedom / fit.model.parts / channels
    if not _has_many_snapshots(fit) or fit.energy < _NEGLIGIBLE_RESIDUAL * fit.observations.norm**2 or rows < 1.5:
        return False
    return rows * concentration(fit) - 1 - rows / channels > max(_UNEVEN, _UNEVEN_BY_CHANCE / channels)


def misfits_covariance(sources: Sources) -> bool:
    """Whether the covariance is further from its model than so many snapshots allow."""
    deviance, freedom = sources.deviance()
    return deviance > freedom + _DEVIATIONS * math.sqrt(2 * max(freedom, 1))


def clipped_share(data: ndarray) -> float:
    """Return the share of the samples that sit on their extreme values, if that looks like clipping, or zero."""
    values = np.ascontiguousarray(data).view(float).reshape(-1)
    at_extreme = (values == np.fmax.reduce(values)) | (values == np.fmin.reduce(values))
    count = np.count_nonzero(at_extreme)
    if count < max(_FEWEST_CLIPPED, _CLIPPED_SHARE * len(values)) or count == np.count_nonzero(values == values):
        return 0.0
    levels, counts = np.unique(
        np.round(values[values == values] / np.nanmax(np.abs(values)), _LEVEL_DIGITS), return_counts=True
    )
    # A rounded sinusoid lingers on its extremes too, but also on the levels just inside them.
    is_pile = len(levels) >= _FEWEST_LEVELS and max(counts[0], counts[-1]) > 4 * counts[1:-1].max()
    return count / len(values) if is_pile else 0.0


def looks_like_covariance(data: ndarray) -> bool:
    """Whether an array of samples is square and Hermitian, to single precision."""
    is_square = data.shape[0] == data.shape[1] > 2 and data[0, 0].real > 0
    return bool(is_square and np.abs(data - data.conj().T).max() <= 1e-6 * np.abs(data).max())


def looks_transposed(estimate: Estimate, data: ndarray) -> bool:
    """Whether what the credible lines leave holds a strong sinusoid along its rows."""
    n, channels = data.shape
    is_wide = channels > n and channels >= 8
    if estimate.selection is None:
        is_unresolved = len(estimate.lines.parameters) > estimate.prepared.model.capacity(strict=False)
        return is_wide and is_unresolved and _peaks_along_rows(np.nan_to_num(data), 1, is_wide)
    fit = estimate.selection.fit
    is_crowded = len(fit) > _CROWDED * fit.model.most_lines
    if is_crowded and not is_wide and len(undetermined_lines(estimate.lines, fit)):
        # The columns of a transposed array share one waveform, and enough lines fit any.
        return _peaks_along_rows(np.nan_to_num(data), n, is_wide)
    left = frobenius(fit.residual) ** 2 / (fit.observations.norm**2 or 1)
    is_explained = left < _EXPLAINS_NEARLY_ALL and len(fit) <= fit.model.most_lines / 2
    if is_explained or not (is_wide or left > _EXPLAINS_LITTLE):
        return False
    residual = fit.observations.expand(fit.residual[: _PIECE[0]])
    return _peaks_along_rows(residual, fit.freedom / fit.model.parts / fit.observations.n_channels, is_wide)


def _peaks_along_rows(values: ndarray, free_rows: float, is_wide: bool) -> bool:
    piece = values[: _PIECE[0], : _PIECE[1]]
    width = piece.shape[1]
    piece = piece / (np.abs(piece).max() or 1)
    places, heights = grid_family(width, False).peaks(np.asarray(piece, complex), 1)
    if not len(heights):
        return False
    height = heights[0] / np.vdot(piece, piece).real
    # The rows of a tall array may be correlated, and a peak at zero is more likely noise that its channels share.
    averaged = max(1.0, min(free_rows, _PIECE[0]) / (1 if is_wide else 4))
    by_chance = min(special.gammainccinv(averaged, _TRANSPOSED_BY_CHANCE / width) / averaged, max(0.4 * width, 7))
    is_constant = min(places[0, 0], 1 - places[0, 0]) * width < 0.25
    return bool(height > max(by_chance, 2, 0.1 * width) and (is_wide or not is_constant))
