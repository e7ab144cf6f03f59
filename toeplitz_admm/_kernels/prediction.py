"""Linear prediction of each row from those before it."""

import numpy as np
from numpy import ndarray

from .compiler import in_place_kernel, kernel

# The shapes of a bump in frequency. Their tails fall as f^-2, as f^-4 (Matern's, of order 3/2), and faster than either.
LORENTZIAN, MATERN, GAUSSIAN = range(3)


@in_place_kernel
def _covariance(bumps: ndarray, lag: float, is_real: bool) -> complex:
    total = 0j
    for k in range(len(bumps)):
        spread = 2 * np.pi * bumps[k, 1] * lag
        size = bumps[k, 2] * np.exp(-spread * spread / 2 if bumps[k, 3] == GAUSSIAN else -spread)
        size *= 1 + spread if bumps[k, 3] == MATERN else 1.0
        angle = 2 * np.pi * bumps[k, 0] * lag
        total += complex(size * np.cos(angle), 0.0 if is_real else size * np.sin(angle)) if angle else size
    return total


@kernel
def prediction_filters(
    times: ndarray, earlier: ndarray, patterns: ndarray, bumps: ndarray, white: float, is_real: bool, taps: ndarray
) -> None:
    """Fill in the taps that turn each entry into an innovation of variance one, given the `earlier` ones in its group.

    A bump is a row of centre, width, variance, and shape. The Cholesky factor of the last few entries'
    covariance slides along with them. Where entries repeat pattern zero, it stays as it is.
    """
    order = taps.shape[1] - 1
    variance = white + _covariance(bumps, 0.0, is_real).real
    factor = np.zeros((order + 1, order + 1), np.complex128)
    work = np.empty(order + 1, np.complex128)
    for e in range(len(times)):
        if patterns[e] == 0 and patterns[e - 1] == 0:
            continue
        count = min(earlier[e], order)
        if earlier[e] > order:
            _drop_first_row(factor, work)
        left = variance
        for j in range(count):
            entry = _covariance(bumps, times[e] - times[e - count + j], is_real)
            for i in range(j):
                entry -= factor[count, i] * factor[j, i].conjugate()
            factor[count, j] = work[j] = entry * (1 / factor[j, j].real)
            left -= work[j].real * work[j].real + work[j].imag * work[j].imag
        deviation = np.sqrt(max(left, white))
        factor[count, count] = deviation
        taps[patterns[e], 0] = 1 / deviation
        for j in range(count - 1, -1, -1):
            coefficient = work[j] * (1 / factor[j, j].real)
            taps[patterns[e], count - j] = coefficient * (-1 / deviation)
            for i in range(j):
                work[i] -= coefficient * factor[j, i]


@in_place_kernel
def _drop_first_row(factor: ndarray, column: ndarray) -> None:
    """Make a Cholesky factor that of its matrix less the first row and column, by Givens rotations."""
    size = len(factor) - 1
    for i in range(size):
        column[i] = factor[i + 1, 0]
    for k in range(size):
        diagonal = factor[k + 1, k + 1].real
        length = np.sqrt(diagonal * diagonal + column[k].real * column[k].real + column[k].imag * column[k].imag)
        cosine = diagonal / length
        sine = column[k] * (1 / length)
        factor[k, k] = length
        for i in range(k + 1, size):
            entry = factor[i + 1, k + 1]
            factor[i, k] = cosine * entry + sine.conjugate() * column[i]
            column[i] = cosine * column[i] - sine * entry


@kernel
def kalman_gains(times: ndarray, earlier: ndarray, gains: ndarray, rates: ndarray, variances: ndarray) -> ndarray:
    """Return the Kalman filter of a sum of Ornstein-Uhlenbeck states, seen with these gains in noise of variance one.

    An entry's row holds its gain, the inverse deviation of its innovation, each state's decay since the last entry,
    and each state's Kalman gain.
    """
    count = len(rates)
    steps = np.zeros((len(times), 2 + 2 * count))
    spread = np.zeros((count, count))
    seen = np.empty(count)
    for e in range(len(times)):
        step = steps[e]
        for j in range(count if earlier[e] else 0):
            step[2 + j] = np.exp(rates[j] * (times[e - 1] - times[e]))
        total = 1.0
        for j in range(count):
            seen[j] = 0.0
            for i in range(count):
                spread[j, i] *= step[2 + j] * step[2 + i]
                spread[j, i] += variances[j] * (1 - step[2 + j] * step[2 + j]) if i == j else 0.0
                seen[j] += gains[e] * spread[j, i]
            total += gains[e] * seen[j]
        step[0] = gains[e]
        step[1] = 1 / np.sqrt(total)
        for j in range(count):
            step[2 + count + j] = seen[j] / total
            for i in range(count):
                spread[j, i] -= seen[j] * seen[i] / total
    return steps


@kernel
def window_covariance(values: ndarray, n: int, window: int) -> ndarray:
    """Return the sum of x x^H over all windows x of the first n rows of each channel, forward and backward."""
    shifts = n - window + 1
    forward = np.zeros((window, window), np.complex128)
    for row in values:
        for m in range(shifts):
            first = row[m].conjugate()
            for lag in range(window):
                forward[0, lag] += first * row[m + lag]
    for i in range(1, window):  # Each entry is the one diagonally before it, with one window swapped.
        for j in range(i, window):
            forward[i, j] = forward[i - 1, j - 1]
        for row in values:
            entering = row[shifts + i - 1].conjugate()
            leaving = row[i - 1].conjugate()
            for j in range(i, window):
                forward[i, j] += entering * row[shifts + j - 1] - leaving * row[j - 1]
    both = np.empty((window, window), np.complex128)
    for i in range(window):
        for j in range(i, window):
            both[i, j] = forward[i, j] + forward[window - 1 - j, window - 1 - i]
            both[j, i] = both[i, j].conjugate()
    return both
