"""Periods of simulated survey stars, beside astropy's multi-term periodogram."""

import time
import warnings
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from toeplitz_admm import FitWarning, HarmonicLines

from ..report import format_seconds, print_table

POINTS = 60
SHAPES = ("sawtooth", "sinusoid", "contact binary", "narrow eclipses", "faint sawtooth")
_YEARS = 8
_SEASON = 90  # Days.
_BAND = (0.1, 4.5)  # Cycles per day. It just holds every star, and astropy is always told it.
_POINTS_REFINED = 30
_MOST_DRIFT = 0.25  # Cycles over the record, for a period to count as right.


class Star(NamedTuple):
    """A light curve in magnitudes, at times in days."""

    times: ndarray
    magnitudes: ndarray
    errors: ndarray
    frequency: float


def star(shape, rng):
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
        "contact binary": 0.2 * np.cos(4 * np.pi * phase)
        + 0.04 * (np.cos(8 * np.pi * phase) + np.cos(2 * np.pi * phase)),
        "narrow eclipses": 0.6 * np.exp(-(((phase - 0.25) / 0.04) ** 2))
        + 0.2 * np.exp(-(((phase - 0.75) / 0.04) ** 2)),
    }[shape]
    errors = rng.uniform(0.01, 0.03, POINTS)
    return Star(times, 17 + curve + np.hypot(errors, 0.01) * rng.standard_normal(POINTS), errors, frequency)


def harmonic_lines(observed, **params):
    """Return the fundamental of the strongest series, or NaN."""
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        fit = HarmonicLines(**params).fit(observed.magnitudes, times=observed.times, sigma=observed.errors)
    return fit.fundamentals_[fit.series_[np.abs(fit.amplitudes_[:, 0]).argmax()]] if len(fit.series_) else np.nan


def periodogram(observed, terms):
    """Return the highest peak, told the true scatter. The best points of a scan are looked at again, more finely."""
    from astropy.timeseries import LombScargle

    model = LombScargle(observed.times, observed.magnitudes, np.hypot(observed.errors, 0.01), nterms=terms)
    scan = {"minimum_frequency": _BAND[0], "maximum_frequency": _BAND[1], "samples_per_peak": 3 + terms}
    frequencies, power = model.autopower(method="fast" if terms == 1 else "fastchi2", **scan)
    best = frequencies[np.argsort(np.where(power <= 1, power, 0))[-_POINTS_REFINED:]]
    finer = np.add.outer(best, np.linspace(-0.5, 0.5, 11) * (frequencies[1] - frequencies[0])).ravel()
    return finer[model.power(finer, method="chi2").argmax()]


METHODS = {
    "HarmonicLines()": harmonic_lines,
    "HarmonicLines(band, n_series=1)": lambda observed: harmonic_lines(observed, band=_BAND, n_series=1),
    **{f"astropy, nterms={n}": lambda observed, n=n: periodogram(observed, n) for n in (1, 3, 6)},
}


def row(method, trials):
    """Count the right periods of each shape, and give the median processor time for a star."""
    counts, seconds = [], []
    for index, shape in enumerate(SHAPES):
        counts.append(0)
        for trial in range(trials):
            observed = star(shape, np.random.default_rng([index, trial]))
            start = time.process_time()
            found = METHODS[method](observed)
            seconds.append(time.process_time() - start)
            counts[-1] += int(abs(found - observed.frequency) * np.ptp(observed.times) < _MOST_DRIFT)
    return method, *counts, format_seconds(np.median(seconds))


def main(trials):
    title = f"Light curves of {POINTS} points, periods right of {trials}"
    print_table(title, ["Method", *SHAPES, "Time for a star"], (row(method, trials) for method in METHODS))
