"""Moves that change the noise model. Lines and noise can imitate each other, so most trade one for the other."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ..._model.noise import CENTRE, WHITE, WIDTH
from ..model import Tone
from ..noise.estimation import may_model_noise, with_noise_refitted
from ..noise.periodogram import noise_level, resolution
from ..peaks import residual_peaks, with_lines
from ..pruning import prune
from ..refit import HELD, LineFit
from ..score import BEYOND_DOUBT, Scored, saving

_SHORT_RECORD = 512  # Rows. In a longer one a noise model cannot follow single lines, so it need not start from none.
_NEARBY = 5.0  # Bins.
_COMPARABLE = 0.1  # Of the energy.
_CROWD = 8  # Lines. So many side by side may be a band of noise, however well each passes its test.
_WEAKEST_TRIED = 3
_WEAK = 3.0  # A margin. The noise could rise under a line with less, if it were left out.
_WIDEST_CROWD = 24.0  # Bins, for the width of a bump. A wider one would take more lines than are tried.
_EXPOSING_ROUNDS = 3
_EXPOSED_AT_ONCE = 4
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
    is_white = fit.model.noise is WHITE
    is_doubtful = state.margins < (BEYOND_DOUBT if is_white else _WEAK)
    is_short = fit.observations.per_channel <= _SHORT_RECORD
    is_free = np.isfinite(state.margins)
    if is_white and not is_doubtful.any() and (len(fit) < _CROWD or np.count_nonzero(_is_crowded(fit)) < _CROWD):
        return
    is_slow = is_free & _is_slow(fit)
    is_slow |= is_doubtful & (resolution(fit.family, fit.family.wrapped(fit.lines)[:, 0]) < _NEARBY) & (not is_short)
    groups = [is_doubtful | is_slow | (is_free & _is_crowded(fit)), is_doubtful] if is_white or is_short else [is_slow]
    if is_white and is_short and is_doubtful.any():
        groups.append(is_free)
    if not is_white and not fit.is_costly:
        weakest = state.margins.argsort()[: min(_WEAKEST_TRIED, np.count_nonzero(state.margins < _WEAK))]
        groups += [np.arange(len(fit)) == index for index in weakest]
    for dropped in _distinct(groups):
        fewer = Scored(LineFit(fit.model, fit.lines[~dropped], HELD))
        if (absorbed := with_noise_refitted(fewer)) is not fewer:
            absorbed = settle(prune(absorbed)) if np.count_nonzero(dropped) > 1 else prune(absorbed)
            if not is_white and saving(state, absorbed) > 0:  # It may have won only by its better fit of the noise.
                restored = prune(with_noise_refitted(Scored(LineFit(absorbed.fit.model, fit.lines))))
                absorbed = restored if saving(absorbed, restored) > 0 else absorbed
            yield absorbed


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
    """Leave the wide and the faint tones to the noise, with any drift. A sharp resonance looks like a tone."""
    fit = state.fit
    sure = tuple(tone for tone in fit.model.tones if _is_beyond_noise(state, tone))
    if len(sure) < len(fit.model.tones) and may_model_noise(state):
        lines = fit.lines[~_is_slow(fit) | np.isinf(state.margins)]
        absorbed = with_noise_refitted(Scored(LineFit(replace(fit.model, tones=sure), lines, HELD)))
        if saving(state, absorbed) > -_OUT_OF_REACH:
            yield settle(prune(absorbed))


def _is_beyond_noise(state: Scored, tone: Tone) -> bool:
    frequency = tone.envelope.frequency
    nats = tone.energy * state.fit.model.parts / 2 / noise_level(state, frequency)
    return bool(nats > BEYOND_DOUBT * tone.price and tone.reach < resolution(state.fit.family, frequency))


def lift_peak(state: Scored) -> Iterator[Scored]:
    """Add the highest peaks though they fail their test, and let the noise sink from under them."""
    fit = state.fit
    if fit.model.noise is WHITE or len(fit) >= fit.model.most_lines or fit.is_costly:
        return
    least = _WORTH_LIFTING * state.threshold
    peaks, energies = residual_peaks(fit, min(fit.model.most_lines - len(fit), _EXPOSED_AT_ONCE), least)
    if len(peaks) and energies[0] > least:
        yield prune(with_noise_refitted(Scored(with_lines(fit, peaks))))


def expose_lines(state: Scored, settle: Settle) -> Iterator[Scored]:
    """Put lines in place of the bumps that a few of them could have raised: each of the narrowest, and then all."""
    fit = state.fit
    colour = fit.model.noise.colour
    if colour is None or fit.is_costly:
        return
    bins = np.where(colour.bumps[:, CENTRE] == 0, np.inf, colour.bumps[:, WIDTH] * fit.family.spans[0])
    is_narrow = bins < _WIDEST_CROWD
    narrowest = np.eye(len(bins), dtype=bool)[is_narrow & (bins == bins.min())]
    for is_dropped in _distinct([*narrowest, is_narrow]):
        noise = replace(fit.model.noise, colour=replace(colour, bumps=colour.bumps[~is_dropped]), cache={})
        exposed = LineFit(replace(fit.model, noise=noise), fit.lines, HELD)
        # In a crowd each line is the others' noise, so all are added before any is judged.
        for _ in range(_EXPOSING_ROUNDS):
            if (room := min(fit.model.most_lines - len(exposed), _EXPOSED_AT_ONCE)) > 0:
                least = _WORTH_LIFTING * Scored(exposed).threshold
                exposed = with_lines(exposed, residual_peaks(exposed, room, least)[0])
        if len(lines := prune(Scored(exposed)).fit.lines) > len(fit):
            trial = prune(with_noise_refitted(Scored(LineFit(fit.model, lines))))
            yield settle(trial) if len(trial.fit) > len(fit) else trial


def _distinct(groups: list[ndarray]) -> list[ndarray]:
    return list({group.tobytes(): group for group in groups if group.any()}.values())
