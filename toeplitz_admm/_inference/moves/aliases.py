"""Other frequencies that fit a line almost as well, because of gaps or an observing pattern."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._kernels.whitening import whiten
from ..peaks import scan
from ..pruning import prune, replaced
from ..refit import LineFit
from ..score import DECISIVE, Scored

_LEAST_SIDELOBE = 0.3  # A false peak under this share of a line's height cannot rival one that passes its test.
_RIVALS = 3
_MOST_LINES_CHECKED = 16  # The weakest, since a strong line tells its aliases apart most easily.
_DISTINCT = 0.5  # Bins.
# A rival is refitted if its peak falls short of the line's by under this many times what is decisive, or by under
# the error of a scan. Refitting the other lines can make up for that much.
_WORTH_REFITTING = 10.0
_SCAN_ERROR = 0.06


class Alias(NamedTuple):
    """A reported line, and another that would serve nearly as well."""

    line: ndarray
    rival: ndarray


def swap_alias(state: Scored) -> Iterator[Scored]:
    """Move a line to an alias that fits better."""
    model = state.fit.model
    for index, loss, lines in _rivals(state):
        if loss < 0 or (loss < DECISIVE and model.is_outside(state.fit.lines[[index]])[0]):
            yield prune(Scored(LineFit(model, lines)))


def aliases_of(state: Scored) -> list[Alias]:
    """Return the aliases that fit nearly as well as their lines."""
    return [Alias(state.fit.lines[index], lines[-1]) for index, loss, lines in _rivals(state) if loss < DECISIVE]


def _rivals(state: Scored) -> Iterator[tuple[int, float, ndarray]]:
    """Yield a line's index, the least nats lost by moving it to another of its peaks, and the lines with it last."""
    fit = state.fit
    if not len(fit) or fit.observations.sidelobe_level < _LEAST_SIDELOBE:
        return
    for index in np.argsort(state.margins)[: min(_MOST_LINES_CHECKED, len(fit) - len(fit.model.prior.known))].tolist():
        if ("alias", index) not in state.tried and not fit.model.effort.is_spent:
            state.tried["alias", index] = _best_rival(state, index)
        yield index, *state.tried.get(("alias", index), (np.inf, fit.lines))


def _best_rival(state: Scored, index: int) -> tuple[float, ndarray]:
    fit = state.fit
    family = fit.family
    model = fit.model
    signal = family.padded(fit.signal(np.array([index])))
    signal = signal if model.noise.channels is None else model.noise.channels @ signal
    peaks, energies = scan(model, fit.white + whiten(model.whitening.whitener, signal)[0], _RIVALS + 1)
    line = family.folded(fit.lines[[index]])
    nat = max(state.nat, state.rounding_energy)
    best = (np.inf, fit.lines)
    for peak in peaks[(1 - _SCAN_ERROR) * energies[:1] - energies < _WORTH_REFITTING * DECISIVE * nat]:
        if family.distances(peak[None], line)[0, 0] > _DISTINCT:
            loss, lines = replaced(fit, index, peak[None])
            if family.knee:
                loss += nat * (family.rarity(lines[-1:]) - family.rarity(line))[0]
            has_left = family.distances(family.folded(lines), line).min() > _DISTINCT / 2
            best = min(best, (loss / nat, lines), key=lambda pair: pair[0]) if has_left else best
    return best
