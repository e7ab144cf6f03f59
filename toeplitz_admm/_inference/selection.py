"""Choosing lines under a given noise model: add the residual's peaks, and drop the lines that fail their test."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy import ndarray

from .._kernels.lattice import correlate
from .._kernels.neighbours import leakage_from_higher, least
from .detection import Judged, line_price
from .model import MOST_LINES
from .refit import HELD, LineFit

_MOST_ROUNDS = 40
# A round adds at most this many lines, or doubles their number. A wandering tone shows hundreds of false peaks.
_FIRST_BATCH = 12
# A peak beside a line understates what it would remove, so one this far from chance to the threshold is tried.
_WORTH_TRYING = 0.7
_LEAKAGE_MARGIN = 2.0  # A peak joins a higher one in a round only if it is this many times what that one leaks.
_NEAR = 1.5  # Cells. Within this distance a neighbour can take over a line's energy by moving.
# Merging two lines d cells apart costs at least d^2 / 6 of what either removes, the case of equal phases.
_MERGING_COST = 1 / 10
_NEIGHBOURS = 6  # In a large fit, only this many lines move while one is tested.
_STANDS_IN = 0.3  # Lines whose amplitudes are more correlated than this can stand in for each other.
_AMPLE_FREEDOM = 400  # With less, spurious lines use up enough freedom to make true ones look weak.
_NEAR_EDGE = 0.5  # Cells.
_SURROUNDINGS = np.r_[0, 4:36:2, -4:-36:-2] * 1.0  # Cells from a peak.
_OUTSTANDING = 5.0  # Times the usual threshold, since the median of so few cells is a rough level.
_ON_A_LINE = 0.01  # Cells.


def grow(judged: Judged, should_stop: Callable[[Judged, ndarray], bool] | None = None) -> Judged:
    """Add lines from the residual for as long as they pass their test, or until `should_stop` a fit and its peak."""
    for _ in range(_MOST_ROUNDS):
        fit = judged.fit
        room = min(fit.model.most_lines - len(fit), max(_FIRST_BATCH, len(fit)))
        if room <= 0 or fit.energy <= judged.rounding_energy:
            break
        if len(fit) and fit.model.effort.is_spent:
            break
        peaks, energies = residual_peaks(fit, room, judged.threshold)
        if not len(peaks) or not _is_worth_trying(judged, float(energies[0])):
            break
        if should_stop is not None and should_stop(judged, peaks[:1]):
            break
        trial = Judged(LineFit(fit.model, np.concatenate([fit.lines, clear_of_lines(fit, peaks)])))
        if len(peaks) == 1 and trial.margins[-1] < 1 <= min(trial.margins[:-1].tolist(), default=1):
            break
        grown = _pruned(trial)
        if len(grown.fit) <= len(fit) and grown.fit.energy > fit.energy - fit.variance:
            break
        judged = grown
    return judged


def _is_worth_trying(judged: Judged, energy: float) -> bool:
    fit = judged.fit
    # The test is against what a line leaves, which in a short record is much less than what it finds.
    leaves = 1 - energy / fit.energy
    by_chance = fit.variance * 2 / fit.model.parts * (fit.observations.n_channels - 1)
    return energy > leaves * (_WORTH_TRYING * judged.threshold + (1 - _WORTH_TRYING) * by_chance)


def residual_peaks(fit: LineFit, most: int, least_energy: float) -> tuple[ndarray, ndarray]:
    """Return the residual's highest peak, and others that leakage cannot explain, with the energy of each."""
    family = fit.family
    observations = fit.observations
    white = fit.white if observations.root_precision is None else fit.white * observations.whitener.scale
    lines, heights = family.peaks(white, MOST_LINES if fit.model.prior.closed else min(2 * most, MOST_LINES))
    if fit.model.prior.closed:
        heights = heights[is_open(fit, lines)]
        lines = lines[is_open(fit, lines)]
    energies = heights * (2 / fit.model.parts / observations.per_channel)
    if len(energies) < 2 or not energies[1] > least_energy:
        return lines[:1], energies[:1]
    lines = lines[: np.count_nonzero(energies > least_energy)]
    sizes = np.sqrt(energies[: len(lines)])
    leakage = leakage_from_higher(sizes, family.distances(lines, lines), observations.ghost_level)
    clear = (sizes >= _LEAKAGE_MARGIN * leakage).nonzero()[0][:most]
    return lines.take(clear, 0), energies.take(clear)


def stands_out(judged: Judged, peak: ndarray) -> bool:
    """Whether a peak of the residual is far above its surroundings, as a peak of coloured noise is not."""
    fit = judged.fit
    places = peak + _SURROUNDINGS[:, None] * fit.family.oscillates / fit.family.spans
    weighted = fit.white * fit.observations.whitener.scale
    power = np.square(np.abs(correlate(*fit.family.factors(places), weighted))).sum(axis=0)
    return bool(power[0] > _OUTSTANDING * line_price(judged) / judged.channels * np.median(power[1:]))


def is_open(fit: LineFit, lines: ndarray) -> ndarray:
    """Mark the lines that lie clear of the unsteady tones taken out of the data."""
    is_clear = np.ones(len(lines), bool)
    for centre, reach in fit.model.prior.closed:
        is_clear &= fit.family.distances(fit.family.folded(lines), fit.family.folded(centre))[:, 0] > reach
    return is_clear


def clear_of_lines(fit: LineFit, peaks: ndarray) -> ndarray:
    """Move peaks off any line that the model already has, since a second atom there could not start."""
    family = fit.family
    if family.is_real or fit.model.trend_terms:
        taken = np.vstack([family.folded(fit.lines), np.zeros((min(fit.model.trend_terms, 1), family.dimension))])
    else:
        taken = fit.lines
    if not len(taken):
        return peaks
    distances = family.distances(peaks, taken)
    if least(distances) >= _ON_A_LINE:
        return peaks
    is_taken = distances.min(axis=1) < _ON_A_LINE
    return peaks + is_taken[:, None] * family.oscillates * _NEAR_EDGE / family.spans_at(peaks)


def prune(fit: LineFit) -> Judged:
    """Remove lines until all that are left pass their test, refitting as they go."""
    return _pruned(Judged(fit))


def _pruned(judged: Judged) -> Judged:
    cleared = judged.fit.family.no_lines
    is_refitted = True
    while len(fit := judged.fit):
        if judged.least_margin < 1:
            judged = Judged(LineFit(fit.model, _without(fit.lines, _weak_lines(judged)), HELD))
            is_refitted = False
            continue
        lines, cleared = _simplified(judged, cleared) if is_refitted else (fit.lines, cleared)
        if lines is None:
            break
        judged = Judged(LineFit(fit.model, lines))
        is_refitted = True
    return judged


def _without(lines: ndarray, dropped: list[int]) -> ndarray:
    return lines.take([index for index in range(len(lines)) if index not in dropped], 0)


def _weak_lines(judged: Judged) -> list[int]:
    """Return failing lines to drop together. Two that stand in for each other both look weak, so one is spared."""
    weak = judged.margins.argsort()[: np.count_nonzero(judged.margins < 1)]
    if judged.fit.freedom < _AMPLE_FREEDOM:
        weak = weak[: max(1, len(weak) // 2)]
    return _independent(judged.fit, weak)


def _independent(fit: LineFit, candidates: ndarray) -> list[int]:
    chosen = [int(candidates[0])]
    if len(candidates) == 1:
        return chosen
    count = len(fit)
    atoms = slice(2 * fit.model.trend_terms, fit.coefficients.shape[1])
    squares = (fit.swept[:, atoms, atoms] ** 2).sum(axis=0).reshape(count, 2, count, 2).sum(axis=(1, 3))
    own = np.sqrt(squares.diagonal())
    stands_in = squares > _STANDS_IN**2 * own * own[:, None]
    for index in candidates[1:]:
        if not stands_in[index, chosen].any():
            chosen.append(int(index))
    return chosen


def _simplified(judged: Judged, cleared: ndarray) -> tuple[ndarray | None, ndarray]:
    """Look for a line that its neighbours could replace by moving, or that could as well be pinned.

    Return the simpler lines if there are any, and the lines that have passed this costly test.
    """
    fit = judged.fit
    family = judged.fit.family
    if fit.model.effort.is_spent:
        return None, cleared
    tested: list[int] = []
    for index in _doubtful(judged):
        if fit.model.effort.is_spent:
            break
        line = fit.lines[index : index + 1]
        neighbours = (fit.separations[index] < _NEAR).nonzero()[0]
        if len(neighbours) == 1 and neighbours[0] in tested:  # Removing either of a pair leads to the same fit.
            continue
        tested.append(index)
        if len(fit) > 2 * _NEIGHBOURS and (family.distances(line, cleared) < _NEAR_EDGE / 2).any():
            continue
        loss, lines = replaced(fit, index, family.no_lines)
        if loss < judged.threshold:
            return lines, cleared
        cleared = np.concatenate([cleared, line])
    for index in _nearly_pinned(fit):
        loss, lines = replaced(fit, index, family.nearest_pinned(fit.lines[[index]]))
        if loss < judged.threshold:
            return lines, cleared
    return None, cleared


def _doubtful(judged: Judged) -> list[int]:
    """Return the lines whose margin a moving neighbour might use up, weakest first."""
    closest = judged.fit.closest
    if closest >= _NEAR or judged.least_margin * (_MERGING_COST * closest**2) ** (len(judged.fit) - 1) >= 1:
        return []
    separations = judged.fit.separations
    shares = np.where(separations < _NEAR, _MERGING_COST * separations**2 + 1e-30, 1.0).prod(axis=1)
    doubtful = (judged.margins * shares < 1).nonzero()[0]
    return doubtful[judged.margins[doubtful].argsort()].tolist()


def _nearly_pinned(fit: LineFit) -> list[int]:
    family = fit.family
    if not family.is_real:
        return []
    edges = family.nearest_pinned(fit.lines)
    is_near = np.linalg.norm((fit.lines - edges) * family.spans_at(fit.lines), axis=1) < _NEAR_EDGE
    is_free = ~fit.held.any(axis=1) & (family.distances(edges, fit.lines).min(axis=1) > 0)
    return np.flatnonzero(is_near & is_free).tolist()


def replaced(fit: LineFit, index: int, substitutes: ndarray) -> tuple[float, ndarray]:
    """Return the energy lost when other lines, or none, take a line's place and the rest move, and all the lines."""
    if len(fit) <= 2 * _NEIGHBOURS:
        trial = LineFit(fit.model, np.concatenate([_without(fit.lines, [index]), substitutes]))
        return trial.energy - fit.energy, trial.lines
    known = len(fit.model.prior.known)
    near = np.sort(np.argsort(fit.separations[index])[:_NEIGHBOURS])
    moving = near[near >= known]
    model = fit.isolating(np.append(near, index))
    model = replace(model, prior=replace(model.prior, known=fit.lines[near[near < known]]))
    trial = LineFit(model, np.vstack([fit.lines[near], substitutes]))
    still = np.delete(fit.lines, np.append(moving, index), axis=0)
    return trial.energy - fit.energy, np.vstack([still, trial.lines[len(near) - len(moving) :]])


def force_count(fit: LineFit, count: int, is_counted: Callable[[ndarray], ndarray]) -> LineFit:
    """Drop the weakest lines, or add the residual's highest peaks, until exactly `count` are of those counted."""
    known = len(fit.model.prior.known)
    for _ in range(_MOST_ROUNDS + count):
        counted = np.flatnonzero(is_counted(fit.lines))
        surplus = len(counted) - max(count, known)
        if surplus == 0 or (surplus < 0 and fit.energy == 0):
            break
        judged = Judged(fit)
        weakest = counted[np.argsort(judged.margins[counted])][: len(counted) - known]
        if surplus > _NEIGHBOURS:
            lines = np.delete(fit.lines, _independent(fit, weakest[: surplus // 2]), axis=0)
        elif surplus > 0:
            trials = (replaced(fit, index, fit.family.no_lines) for index in weakest[:_NEIGHBOURS])
            lines = min(trials, key=lambda trial: trial[0])[1]
        else:
            peaks = residual_peaks(fit, -surplus, judged.threshold)[0]
            if not is_counted(peaks).any():
                peaks = fit.family.peaks(fit.white, MOST_LINES)[0]
                peaks = peaks[is_counted(peaks)][:1]
            if not len(peaks):
                break
            lines = np.vstack([fit.lines, clear_of_lines(fit, peaks[is_counted(peaks)])])
        fit = LineFit(fit.model, lines)
    return fit
