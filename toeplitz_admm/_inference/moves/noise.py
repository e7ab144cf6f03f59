"""Moves that change the noise model. Lines and noise can imitate each other, so most of them trade one for the other."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ..._model.noise import WHITE, WIDTH
from ..noise.estimation import improved_noise, is_costly, may_model_noise, with_noise_refitted
from ..peaks import is_clear_of_tones, scan, with_lines
from ..pruning import prune
from ..refit import HELD, LineFit
from ..score import BEYOND_DOUBT, Scored, saving

_SHORT_RECORD = 512  # Rows. In a longer one a noise model cannot follow single lines, so it need not start from none.
_LONGEST_WITH_WIDE_TONES = 8192  # Rows. In a longer record, any tone is narrower than a bump of noise can be.
_NEARBY = 5.0  # Cells.
_COMPARABLE = 0.1  # Of the energy.
_WEAKEST_TRIED = 3
_WEAK = 3.0  # A margin. The noise could rise under a line with less, if it were left out.
_PEAKS_SEEN = 48
_WORTH_LIFTING = 0.35  # Of the threshold. A noise model that has risen under a line hides much of it.
_OUT_OF_REACH = 100.0  # Nats. A search from a first fit of the noise has not been seen to gain more.

Settle = Callable[[Scored], Scored]


def refit_noise(state: Scored) -> Iterator[Scored]:
    """Fit the noise to what the lines leave."""
    if (refitted := with_noise_refitted(state)) is not state:
        yield prune(refitted)


def absorb_lines(state: Scored, settle: Settle) -> Iterator[Scored]:
    """Leave doubtful lines to the noise: all of them together, and then each of the weakest.

    `settle` adds lines and refits the noise for as long as that helps.
    """
    fit = state.fit
    if not len(fit) or not may_model_noise(state):
        return
    is_doubtful = state.margins < BEYOND_DOUBT
    is_white = fit.model.noise is WHITE
    is_short = fit.observations.per_channel <= _SHORT_RECORD
    if is_white and not is_doubtful.any():
        return
    is_free = np.isfinite(state.margins)
    is_slow = is_free & _is_slow(fit)
    groups = [is_doubtful | is_slow | (is_free & _is_crowded(fit)), is_doubtful] if is_white or is_short else [is_slow]
    if is_white and is_short and np.count_nonzero(is_doubtful) > 1:
        groups.append(is_free)
    if not is_white and not is_costly(fit):
        weakest = state.margins.argsort()[: min(_WEAKEST_TRIED, np.count_nonzero(state.margins < _WEAK))]
        groups += [np.arange(len(fit)) == index for index in weakest]
    for dropped in {group.tobytes(): group for group in groups if group.any()}.values():
        fewer = Scored(LineFit(fit.model, fit.lines[~dropped], HELD))
        if improved_noise(fewer) is not None:
            absorbed = prune(with_noise_refitted(fewer))
            yield settle(absorbed) if np.count_nonzero(dropped) > 1 else absorbed


def _is_crowded(fit: LineFit) -> ndarray:
    """Mark the lines with two comparable ones near them, as a peak of noise gives."""
    is_rival = (fit.separations < _NEARBY) & (fit.removed > _COMPARABLE * fit.removed[:, None])
    return np.asarray(is_rival.sum(axis=1) > 1)


def _is_slow(fit: LineFit) -> ndarray:
    """Mark the lines of a crowd that reaches down to zero frequency, as a drift gives."""
    cycles = np.abs(fit.family.wrapped(fit.lines)[:, 0]) * fit.family.spans[0]
    ascending = np.sort(cycles)
    gaps = np.diff(ascending, prepend=0, append=np.inf) > _NEARBY
    return (cycles < np.append(ascending, np.inf)[gaps.argmax()]) & ~fit.pinned


def absorb_tones(state: Scored, settle: Settle) -> Iterator[Scored]:
    """Leave the tones to the noise, since a sharp resonance looks like one."""
    fit = state.fit
    if fit.model.tones and fit.observations.per_channel <= _LONGEST_WITH_WIDE_TONES and may_model_noise(state):
        absorbed = with_noise_refitted(Scored(LineFit(replace(fit.model, tones=()), fit.lines, HELD)))
        if absorbed.fit.model.noise is not fit.model.noise and saving(state, absorbed) > -_OUT_OF_REACH:
            yield settle(prune(absorbed))


def lift_peak(state: Scored) -> Iterator[Scored]:
    """Add a peak though it fails its test, and let the noise sink from under it: the highest, or a narrow bump's."""
    fit = state.fit
    model = fit.model
    if model.noise is WHITE or len(fit) >= model.most_lines or is_costly(fit):
        return
    peaks, energies = scan(model, fit.white, _PEAKS_SEEN)
    is_open = is_clear_of_tones(model, peaks) & (energies > _WORTH_LIFTING * state.threshold)
    chosen = [np.flatnonzero(is_open)[:1]]
    bumps = np.empty((0, 4)) if model.noise.colour is None else model.noise.colour.bumps
    for centre, width in bumps[bumps[:, WIDTH] * fit.family.spans[0] < _NEARBY, :2]:
        bins = fit.family.distances(fit.family.folded(peaks), fit.family.steady(centre))[:, 0]
        is_under = (bins < 2 * width * fit.family.spans[0]) & is_clear_of_tones(model, peaks)
        chosen.append(np.flatnonzero(is_under & (centre != 0))[:1])
    for index in dict.fromkeys(np.concatenate(chosen).tolist()):
        yield prune(with_noise_refitted(Scored(with_lines(fit, peaks[[index]]))))
