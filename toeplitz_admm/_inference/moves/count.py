"""Bringing the lines to a count that the caller has stated."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ..model import MOST_LINES
from ..peaks import is_clear_of_tones, is_own_line, residual_peaks, scan, with_lines
from ..pruning import independent, replaced
from ..refit import LineFit
from ..score import Scored

_MOST_ROUNDS = 40
_WEAKEST_TRIED = 6


def with_count(fit: LineFit, count: int, is_counted: Callable[[ndarray], ndarray]) -> LineFit:
    """Drop the weakest lines and tones, or add the highest peaks, until exactly `count` are of those counted."""
    for _ in range(_MOST_ROUNDS + count):
        model = fit.model
        counted = np.flatnonzero(is_counted(fit.lines) & is_own_line(fit))
        tones = [tone for tone in model.tones if is_counted(fit.family.steady(tone.envelope.frequency))[0]]
        surplus = len(counted) + len(tones) - count
        free = counted[counted >= len(model.prior.known)]
        weakest = free[np.argsort(fit.removed[free])]
        energies = [tone.energy for tone in tones]
        if surplus > 0 and tones and min(energies) < fit.removed[free].min(initial=np.inf):
            faintest = tones[int(np.argmin(energies))]
            fit = LineFit(replace(model, tones=tuple(tone for tone in model.tones if tone is not faintest)), fit.lines)
        elif surplus > _WEAKEST_TRIED:
            fit = LineFit(model, np.delete(fit.lines, independent(fit, weakest[: surplus // 2]), axis=0))
        elif surplus > 0 and len(free):
            trials = (replaced(fit, index, fit.family.no_lines) for index in weakest[:_WEAKEST_TRIED])
            fit = LineFit(model, min(trials, key=lambda trial: trial[0])[1])
        elif surplus < 0 and fit.energy > 0 and len(peaks := _counted_peaks(fit, -surplus, is_counted)):
            fit = with_lines(fit, peaks)
        else:
            break
    return fit


def _counted_peaks(fit: LineFit, most: int, is_counted: Callable[[ndarray], ndarray]) -> ndarray:
    peaks = residual_peaks(fit, most, Scored(fit).threshold)[0]
    if is_counted(peaks).any():
        return peaks[is_counted(peaks)]
    peaks = scan(fit.model, fit.white, MOST_LINES)[0]
    return peaks[is_counted(peaks) & is_clear_of_tones(fit.model, peaks)][:1]
