"""Moves that add lines at the residual's peaks: greedy pursuit."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from ..._model.noise import WHITE
from ..peaks import is_clear_of_tones, prominences, residual_peaks, scan, with_lines
from ..pruning import prune
from ..score import Scored

# A round adds at most this many lines, or doubles their number. A wandering tone shows hundreds of false peaks.
_FIRST_BATCH = 12
# A peak beside a line understates what it would remove, so one this far from chance to the threshold is tried.
_WORTH_TRYING = 0.7
_MANY_LINES = 6  # In coloured noise ever more lines pass a white test, so from here they wait for the noise model.
_SHORT_RECORD = 64  # Rows. Up to here a peak's surroundings are the whole spectrum, and further rounds are cheap.
_LONG_RECORD = 2048  # Rows. From here the narrowest bump of noise is several bins wide.
_OUTSTANDING = 5.0  # Times the usual threshold, since the median of so few bins is a rough level.
_ALONE = 200.0  # Bins from any line or tone.
_SLOW = 1.5  # Cycles in the record. A slower line in real data may be standing in for an offset.
_OUTSIDE_PEAKS_SEEN = 8


def next_peaks(state: Scored) -> ndarray:
    """Return the peaks that are worth trying together."""
    if "peaks" not in state.tried:
        fit = state.fit
        room = min(fit.model.most_lines - len(fit), max(_FIRST_BATCH, len(fit)))
        peaks = fit.family.no_lines
        if room > 0 and not state.is_exact:
            peaks, energies = residual_peaks(fit, room, state.threshold)
            peaks = peaks if len(peaks) and _is_worth_trying(state, float(energies[0])) else peaks[:0]
        state.tried["peaks"] = peaks
    return state.tried["peaks"]


def _is_worth_trying(state: Scored, energy: float) -> bool:
    fit = state.fit
    # The test is against what a line leaves, which in a short record is much less than what it finds.
    leaves = 1 - energy / fit.energy
    by_chance = fit.variance * 2 / fit.model.parts * (fit.observations.n_channels - 1)
    return energy > leaves * (_WORTH_TRYING * state.threshold + (1 - _WORTH_TRYING) * by_chance)


def add_clear_peaks(state: Scored) -> Iterator[Scored]:
    """Add the residual's highest peaks. Among many lines in white noise, only those that stand out are safe to add."""
    fit = state.fit
    has_many = len(fit) >= _MANY_LINES or bool(fit.model.tones)
    is_crowded = fit.model.noise is WHITE and has_many and fit.observations.per_channel > _SHORT_RECORD
    if not (is_crowded and fit.model.prior.may_be_coloured and fit.family.is_time_series):
        yield from add_peaks(state)
    elif len(peaks := next_peaks(state)):
        near, wide = prominences(fit, peaks)
        least = _OUTSTANDING * state.threshold / state.nat / state.channels
        # A wide tone stands out only from further off. One line is enough for it to be looked at.
        is_alone = fit.family.distances(peaks, fit.family.folded(fit.lines)).min(axis=1, initial=np.inf) > _ALONE
        is_alone &= is_clear_of_tones(fit.model, peaks, margin=_ALONE)
        yield from _with_peaks(state, peaks[(near > least) | (is_alone & (wide > least))])


def add_peaks(state: Scored) -> Iterator[Scored]:
    """Add them all. In a long record of coloured noise they must also pass the noise near them, which may be finer."""
    fit = state.fit
    peaks = next_peaks(state)
    if len(peaks) and fit.model.noise.colour is not None and fit.observations.per_channel > _LONG_RECORD:
        peaks = peaks[prominences(fit, peaks)[0] > state.threshold / state.nat / state.channels]
    yield from _with_peaks(state, peaks)


def _with_peaks(state: Scored, peaks: ndarray) -> Iterator[Scored]:
    if len(peaks) and (key := ("added", peaks.tobytes())) not in state.tried:
        state.tried[key] = None
        trial = Scored(with_lines(state.fit, peaks))
        if not (len(peaks) == 1 and trial.margins[-1] < 1 <= min(trial.margins[:-1].tolist(), default=1)):
            yield prune(trial)


def add_offset(state: Scored) -> Iterator[Scored]:
    """Try a constant beside a slow real line. The line absorbs it so well that the residual shows no peak."""
    fit = state.fit
    if fit.family.is_real and not fit.model.trend_terms and 0 < len(fit) < fit.model.most_lines:
        constant = np.zeros((1, fit.family.dimension))
        if 0 < fit.family.distances(fit.lines, constant).min() < _SLOW:
            yield prune(Scored(with_lines(fit, constant)))


def add_outside_peak(state: Scored) -> Iterator[Scored]:
    """Add the highest peak beyond the band of uneven stamps, since a line there leaks into every frequency."""
    fit = state.fit
    model = fit.model
    if model.prior.wider is None or len(fit) >= model.most_lines or state.is_exact:
        return
    peaks, energies = scan(model, fit.white, _OUTSIDE_PEAKS_SEEN, model.prior.wider)
    is_wanted = model.is_outside(peaks) & is_clear_of_tones(model, peaks)
    if len(peaks := peaks[is_wanted]) and _is_worth_trying(state, float(energies[is_wanted][0])):
        yield prune(Scored(with_lines(fit, peaks[:1])))
