"""Choosing sources: add or drop them while the description of the covariance shrinks."""

import numpy as np
from numpy import ndarray

from ..._model.noise import WHITE
from ..._stages import announce
from ..options import Options
from ..path import Step
from ..refit import LineFit
from .array import Array, Receivers, most_sources, suits_sources
from .likelihood import LEAST_VARIANCE, CovarianceFit, Sources, correlated_sources
from .scoring import EXACT, Fit, negligible, refitted

POOR_FIT = 3.0  # A dispersion that neither chance nor slight errors of calibration give.
_PEAKS_TRIED = 12
_LEAST_EXCESS = 1e-3  # A new source starts with at least this share of the power that the model has in its direction.
_SOURCES_PER_NEW = 4  # A round adds one source for each so many that there are, since its refit costs their cube.
_MOST_ROUNDS = 100
_IDLE_STEPS = 2
# Times the highest excess that the sources leave. Just above it, a diffuse sky would still give hundreds of atoms.
_ABOVE_UNEXPLAINED = 8.0
# More sources than this, with all but this share of the covariance's numbers, would fit anything.
_FEW_SOURCES = 8
_SHARE_TO_TEST = 0.25


def better_sources(fit: LineFit, step: Step | None, options: Options) -> Sources | None:
    """Return uncorrelated sources, if they describe the covariance better than a fit's lines or must outnumber them.

    They start from the lines, and from the atoms of any step of the reweighting path.
    """
    model = fit.model
    if not suits_sources(model) or model.tones or model.noise is not WHITE:
        return None
    announce("fitting the covariance")
    array = Array(model.observations, model.effort)
    most = most_sources(model.observations)
    starts = [(fit.lines, fit.sizes**2 / array.snapshots, fit.variance)]
    if step is not None:
        atoms = step.outcome.candidate
        starts.append((atoms.atoms, atoms.sizes**2 / array.snapshots, max(step.variance, fit.variance / 100)))
    candidates = []
    for lines, powers, variance in starts:
        strongest = np.argsort(-powers)[:most]
        receivers = Receivers.alike(array, max(variance, LEAST_VARIANCE * powers.sum()))
        candidates.append(selected(refitted(Sources(array, lines[strongest], powers[strongest], receivers)), most))
    best = refitted(min(candidates, key=lambda sources: sources.length), EXACT)
    if not _beats_least_squares(best, fit) and (options.n_lines or 0) <= model.capacity(strict=False):
        return None
    return best if options.n_lines is None else refitted(_with_count(best, options), EXACT)


def _beats_least_squares(sources: Sources, fit: LineFit) -> bool:
    if len(sources.lines) == len(fit) and not sources.unexplained():
        return False  # They are the same lines, and least squares assumes less.
    return best_description([correlated_sources(sources.array, fit.lines), sources]) is sources


def best_description(fits: list[CovarianceFit]) -> CovarianceFit:
    """Return the first fit of least length, with the misfits divided by the dispersion (Wedderburn's quasi-likelihood).

    If no model is true, as of a diffuse sky, enough snapshots would otherwise always favour the most parameters.
    """
    least_freedom = _SHARE_TO_TEST * fits[0].array.covariance.size
    testable = [fit for fit in fits if len(fit.lines) <= _FEW_SOURCES or fit.freedom >= least_freedom]
    dispersion = min((fit.dispersion() for fit in testable), default=1.0)
    return min(fits, key=lambda fit: _quasi_length(fit, dispersion))


def selected(start: Fit, most: int) -> Fit:
    """Drop and add sources, up to `most`, for as long as that shortens the description.

    If even a crowd of them leaves the covariance unexplained, they are chosen again at a price that allows for that.
    """
    fit = _descended(start, most, 1.0)
    dispersion = fit.dispersion()
    if dispersion < POOR_FIT or len(fit.lines) <= max(len(fit.array.rows) // 2, _FEW_SOURCES):
        return fit
    fits = (_descended(first, most, dispersion) for first in (start, fit))
    return min(fits, key=lambda fit: _quasi_length(fit, dispersion))


def _descended(fit: Fit, most: int, dispersion: float) -> Fit:
    for _ in range(_MOST_ROUNDS):
        if fit.array.effort.is_spent:
            break
        trial = _without_weakest(fit, dispersion)
        room = most - len(fit.lines) if fit.misfit - fit.array.least_misfit > fit.array.price else 0
        batch = min(room, len(fit.lines) // _SOURCES_PER_NEW)
        if batch > 1 and not _is_shorter(trial, fit, dispersion):
            trial = _with_best_peaks(fit, batch, dispersion)
        if room > 0 and not _is_shorter(trial, fit, dispersion):
            trial = _with_best_peaks(fit, 1, dispersion)
        if not _is_shorter(trial, fit, dispersion):
            break
        fit = trial
    return fit


def _quasi_length(fit: CovarianceFit, dispersion: float) -> float:
    return fit.misfit + dispersion * (fit.length - fit.misfit)


def _is_shorter(trial: Fit, fit: Fit, dispersion: float) -> bool:
    """Whether a trial saves more than a few further steps of the fit's own refit might have."""
    return _quasi_length(trial, dispersion) < _quasi_length(fit, dispersion) - _IDLE_STEPS * negligible(trial)


def _with_count(sources: Sources, options: Options) -> Sources:
    """Drop or add sources until `n_lines` of them lie in the band."""
    count = options.n_lines or 0
    while (surplus := len(counted := np.flatnonzero(options.is_reported(sources.lines))) - count) > 0:
        faintest = counted[np.argsort(sources.powers[counted])][:_PEAKS_TRIED]
        if surplus > _PEAKS_TRIED:
            sources = _without(sources, faintest[: len(counted) // _SOURCES_PER_NEW])
        else:
            sources = min((_without(sources, index) for index in faintest), key=lambda trial: trial.misfit)
    for _ in range(-surplus):
        sources = _with_best_peaks(sources, 1, peaks=options.reported(_unexplained_peaks(sources)))
    return sources


def with_source_moved(sources: Sources, index: int, line: ndarray) -> Sources:
    """Return the refit with a source taken from its place, and put last at another."""
    lines = np.vstack([np.delete(sources.lines, index, axis=0), line])
    powers = np.append(np.delete(sources.powers, index), sources.powers[index])
    return refitted(sources.changed(lines, powers, sources.receivers))


def _without(fit: Fit, dropped: int | ndarray) -> Fit:
    return refitted(fit.changed(np.delete(fit.lines, dropped, axis=0), np.delete(fit.powers, dropped), fit.receivers))


def _without_weakest(fit: Fit, dispersion: float) -> Fit:
    weakest = fit.weakest(dispersion * fit.array.price)
    return fit if weakest is None else _without(fit, weakest)


def _with_best_peaks(fit: Fit, most: int, dispersion: float = 1.0, peaks: ndarray | None = None) -> Fit:
    """Add the sources that would each save most with all else held, which has a closed form (Tipping and Faul).

    Any after the first must save their price so.
    """
    peaks = _unexplained_peaks(fit) if peaks is None else peaks
    grown = fit
    for _ in range(min(most, len(peaks))):
        ratios, expected = _power_ratios(grown, peaks)
        best = ratios.argmax()
        power = max(ratios[best] - 1, _LEAST_EXCESS) / expected[best]
        trial = fit.changed(np.vstack([grown.lines, peaks[best]]), np.append(grown.powers, power), fit.receivers)
        if grown is not fit and not _is_shorter(trial, grown, dispersion):
            break
        grown = trial
        peaks = np.delete(peaks, best, axis=0)
    return fit if grown is fit else refitted(grown)


def admitting_level(sources: Sources) -> float:
    """Return the noise variances that a convex problem's atom must remove, if what the sources leave is to give none.

    It is zero if they leave only noise.
    """
    if not sources.unexplained():
        return 0.0
    excess = _power_ratios(sources, _unexplained_peaks(sources))[0].max(initial=1) - 1
    return float(sources.array.snapshots * (1 + _ABOVE_UNEXPLAINED * excess))


def _power_ratios(fit: CovarianceFit, lines: ndarray) -> tuple[ndarray, ndarray]:
    """Return the power of each line's beam C^-1 b in the data over that in the model, and the latter."""
    columns = fit.array.columns(lines) * fit.receivers.gains[:, None]
    beams = fit.inverse @ columns
    expected = np.abs((columns.conj() * beams).sum(axis=0))
    return (beams.conj() * (fit.array.covariance @ beams)).sum(axis=0).real / expected, expected


def _unexplained_peaks(fit: CovarianceFit) -> ndarray:
    """Return the lines whose beams hold most power beyond the model's."""
    array = fit.array
    gains = fit.receivers.gains
    excess = gains[:, None] * (fit.inverse @ array.covariance @ fit.inverse - fit.inverse) * gains
    values, vectors = np.linalg.eigh(excess)
    # A shift moves no peak, and makes the matrix a product that the family can scan.
    factor = np.zeros((array.family.n_rows, len(values)), complex)
    factor[array.rows] = vectors * np.sqrt(values - values[0])
    return array.family.peaks(array.family.padded(factor * array.observations.row_scale), _PEAKS_TRIED)[0]
