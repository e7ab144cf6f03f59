"""Periods of simulated survey stars, beside astropy's multi-term periodogram."""

import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from toeplitz_admm import FitWarning, HarmonicLines

POINTS = 60
SHAPES = ("sawtooth", "sinusoid", "contact binary", "narrow eclipses", "faint sawtooth")
_YEARS = 8
_SEASON = 90  # Days.
_HIGHEST = 10.0  # Cycles per day. Both methods may be told that no star is faster.
_MOST_DRIFT = 0.25  # Cycles over the record, for a period to count as right.


class Star(NamedTuple):
    """A light curve in magnitudes, at times in days."""

    times: ndarray
    magnitudes: ndarray
    errors: ndarray
    frequency: float


def star(shape: str, rng: np.random.Generator) -> Star:
    """Observe on random nights of each season, within two hours of transit, with error bars that are a little small."""
    days = np.arange(365 * _YEARS)
    nights = np.sort(rng.choice(days[days % 365 < _SEASON], POINTS, replace=False))
    times = 0.99727 * nights + rng.uniform(-0.08, 0.08, POINTS)
    periods = {"sinusoid": (0.25, 0.42), "contact binary": (0.25, 0.5), "narrow eclipses": (1, 4)}
    frequency = 1 / rng.uniform(*periods.get(shape, (0.45, 0.8)))
    phase = (frequency * times + rng.random()) % 1
    sawtooth = np.interp(phase, [0, 0.15, 0.55, 0.9, 1], [0.4, -0.6, 0.15, 0.3, 0.4])
    curve = {
        "sawtooth": sawtooth,
        "faint sawtooth": 0.1 * sawtooth,
        "sinusoid": 0.22 * np.cos(2 * np.pi * phase),
        "contact binary": 0.2 * np.cos(4 * np.pi * phase) + 0.04 * (np.cos(8 * np.pi * phase) + np.cos(2 * np.pi * phase)),
        "narrow eclipses": 0.6 * np.exp(-(((phase - 0.25) / 0.04) ** 2)) + 0.2 * np.exp(-(((phase - 0.75) / 0.04) ** 2)),
    }[shape]
    errors = rng.uniform(0.01, 0.03, POINTS)
    return Star(times, 17 + curve + np.hypot(errors, 0.01) * rng.standard_normal(POINTS), errors, frequency)


def harmonic_lines(observed: Star, **params: object) -> float:
    """Return the fundamental of the strongest series, or NaN."""
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        fit = HarmonicLines(**params).fit(observed.magnitudes, times=observed.times, sigma=observed.errors)
    return fit.fundamentals_[fit.series_[np.abs(fit.amplitudes_[:, 0]).argmax()]] if len(fit.series_) else np.nan


def periodogram(observed: Star, terms: int) -> float:
    """Return the highest peak, on a grid with five points in a peak of the highest harmonic."""
    from astropy.timeseries import LombScargle

    model = LombScargle(observed.times, observed.magnitudes, np.hypot(observed.errors, 0.01), nterms=terms)
    method = "fast" if terms == 1 else "fastchi2"
    frequencies, power = model.autopower(
        method=method, minimum_frequency=0.01, maximum_frequency=_HIGHEST, samples_per_peak=5 * terms
    )
    return frequencies[np.nanargmax(np.where(power <= 1, power, 0))]


METHODS: dict[str, Callable[[Star], float]] = {
    "HarmonicLines()": harmonic_lines,
    "HarmonicLines(band, n_series=1)": lambda observed: harmonic_lines(observed, band=(0.01, _HIGHEST), n_series=1),
    **{f"astropy, nterms={n}": lambda observed, n=n: periodogram(observed, n) for n in (1, 2, 3, 4)},
}


def measure(method: str, shape: str, trials: int) -> tuple[int, float]:
    """Return how many periods are right, and the median seconds of processor time for a star."""
    right, seconds = 0, []
    for trial in range(trials):
        observed = star(shape, np.random.default_rng([SHAPES.index(shape), trial]))
        start = time.process_time()
        found = METHODS[method](observed)
        seconds.append(time.process_time() - start)
        right += bool(abs(found - observed.frequency) * np.ptp(observed.times) < _MOST_DRIFT)
    return right, float(np.median(seconds))
