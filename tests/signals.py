"""Signals and assertions that several test files share."""

import numpy as np

from toeplitz_admm import ToeplitzADMM
from toeplitz_admm.simulate import frequency_errors


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def atoms(frequencies, n):
    return np.exp(2j * np.pi * np.outer(np.arange(n), frequencies))


def lines(rng, frequencies, n, channels, noise=0.0):
    """Return lines of unit modulus and random phase, in noise."""
    phases = np.exp(2j * np.pi * rng.random((len(frequencies), channels)))
    return atoms(frequencies, n) @ phases + noise * gaussian(rng, n, channels)


def cluster(bins, count=2, n=20):
    return 0.3 + np.arange(count) * bins / n


def spread(rng, count):
    return (np.arange(count) + 0.4 * rng.random(count)) / count


def with_gaps(rng, Y, fraction, whole_rows=True):
    missing = rng.random((len(Y), 1) if whole_rows else Y.shape) < fraction
    return np.where(missing, np.nan, Y)


def literal(eps, **params):
    """Return an estimator that solves exactly the stated convex problem."""
    return ToeplitzADMM(eps, **{"noise_std": 0, "smoothing": False, "refine": False, **params})


def assert_finds(found, truth, limit):
    assert len(found) == len(truth)
    assert frequency_errors(truth, found).max() < limit


def real_tones(rng, frequencies, amplitudes, times):
    """Return real sinusoids of random phase."""
    return np.cos(2 * np.pi * (np.outer(times, frequencies) + rng.random(len(frequencies)))) @ amplitudes


def scattered(rng, count, n, closest):
    """Return frequencies anywhere on the circle, with none under `closest` bins apart."""
    steps = closest + (n - count * closest) * rng.dirichlet(np.ones(count))
    return np.sort((np.cumsum(steps) / n + rng.random()) % 1)


def keep(Y, rows):
    kept = np.full_like(Y, np.nan)
    kept[rows] = Y[rows]
    return kept


def symmetric(rng, order):
    matrix = rng.standard_normal((order, order))
    return matrix + matrix.T


def with_spectrum(rng, values):
    vectors = np.linalg.qr(rng.standard_normal((len(values),) * 2))[0]
    return (vectors * values) @ vectors.T
