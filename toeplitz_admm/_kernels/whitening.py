"""The map that turns noise with gaps, error bars and colour into white noise."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .blas import accumulate
from .compiler import in_place_kernel, kernel
from .loops import each, summed

_BLOCK = 1024  # Rows filtered at a time, so that they stay in the processor's cache.


class Whitener(NamedTuple):
    """A scale for each row, then a causal filter over the observed rows. Each group of channels has its own.

    `scale` is zero in the gaps. Group g lists its observed rows in `rows[starts[g] : starts[g + 1]]`. Entry e of that
    list has the filter `taps[patterns[e]]`, whose tap j multiplies entry e - j. White noise has a single tap of one.

    If `lists_gaps` is set, the noise is white, the other scales are one, and `rows` holds the gaps instead.

    On a long grid with one group, scales of one and few gaps, most entries use `taps[0]`. `broken` may then hold the
    ranges of entries that do not, and `skipped` every row of the lattice that is one of those or is not listed.

    Noise with a longer memory than the taps then passes a Kalman filter. `slow` holds a row of it for each entry, as
    `kalman_gains` lays them out.
    """

    scale: ndarray
    rows: ndarray
    starts: ndarray
    patterns: ndarray
    taps: ndarray
    lists_gaps: bool
    broken: ndarray = np.empty((0, 2), np.int64)
    skipped: ndarray = np.empty(0, np.int64)
    slow: ndarray = np.empty((0, 2))


@kernel
def whiten(whitener: Whitener, values: ndarray) -> tuple[ndarray, ndarray, float]:
    """Return the whitened values, the values times the noise's inverse covariance, and the whitened energy."""
    channels, size = values.shape
    white = np.zeros((channels, size), np.complex128)
    energy = 0.0
    for c in range(channels):
        group = c * len(whitener.scale) // channels
        for m in each(size):
            white[c, m] = whitener.scale[group, m] * values[c, m]
        if whitener.taps.shape[1] > 1:
            _filter(whitener, group, white[c], np.bool_(False))
        for m in each(size):
            energy += summed(white[c, m].real * white[c, m].real + white[c, m].imag * white[c, m].imag)
    return white, whiten_adjoint(whitener, white), energy


@kernel
def whiten_adjoint(whitener: Whitener, white: ndarray) -> ndarray:
    """Apply the adjoint of the whitening map."""
    channels, size = white.shape
    weighted = white.copy()
    for c in range(channels):
        group = c * len(whitener.scale) // channels
        if whitener.taps.shape[1] > 1:
            _filter(whitener, group, weighted[c], np.bool_(True))
        for m in each(size):
            weighted[c, m] *= whitener.scale[group, m]
    return weighted


@kernel
def _filter(whitener: Whitener, group: int, channel: ndarray, is_adjoint: bool) -> None:
    """Apply the taps and then the Kalman filter to one channel, in place, or their adjoints in reverse."""
    first = whitener.starts[group]
    rows = whitener.rows[first : whitener.starts[group + 1]]
    source = np.empty((2, len(rows)))
    target = np.zeros((2, len(rows)))
    for e in each(len(rows)):
        source[0, e] = channel[rows[e]].real
        source[1, e] = channel[rows[e]].imag
    states = np.zeros((whitener.slow.shape[1] // 2 - 1, 2))
    if is_adjoint and len(states):
        _kalman_adjoint(whitener.slow[first:], source, states)
    start = 0
    while start < len(rows):
        pattern = whitener.patterns[first + start]
        stop = start + 1
        while stop < min(len(rows), start + _BLOCK) and whitener.patterns[first + stop] == pattern:
            stop += 1
        _add_taps(whitener.taps[pattern, : start + 1], source, target, start, stop, is_adjoint)
        start = stop
    if not is_adjoint and len(states):
        kalman_filter(whitener.slow[first:], target, states)
    for e in each(len(rows)):
        channel[rows[e]] = target[0, e] + 1j * target[1, e]


@in_place_kernel
def _add_taps(taps: ndarray, source: ndarray, target: ndarray, start: int, stop: int, is_adjoint: bool) -> None:
    """Filter a run of entries that share their taps. The arrays hold a row of real parts and one of imaginary ones."""
    for j in range(len(taps)):
        real = taps[j].real
        imaginary = -taps[j].imag if is_adjoint else taps[j].imag
        read, write = (start, start - j) if is_adjoint else (start - j, start)
        if stop == start + 1:
            target[0, write] += real * source[0, read] - imaginary * source[1, read]
            target[1, write] += real * source[1, read] + imaginary * source[0, read]
            continue
        for part in range(2):
            accumulate(target[part, write:], real, source[part, read : read + stop - start])
            if imaginary:
                accumulate(
                    target[1 - part, write:], imaginary * (1 - 2 * part), source[part, read : read + stop - start]
                )


@in_place_kernel
def _kalman_adjoint(steps: ndarray, series: ndarray, states: ndarray) -> None:
    count = len(states)
    for e in range(series.shape[1] - 1, -1, -1):
        step = steps[e]
        for row in range(len(series)):
            error = step[1] * series[row, e]
            for j in range(count):
                error += step[2 + count + j] * states[j, row]
            for j in range(count):
                states[j, row] = step[2 + j] * (states[j, row] - step[0] * error)
            series[row, e] = error


@in_place_kernel
def kalman_filter(steps: ndarray, series: ndarray, states: ndarray) -> None:
    """Turn each row of `series` into its innovations. `states` has a column for each, and is carried between calls."""
    count = len(states)
    for e in range(series.shape[1]):
        step = steps[e]
        for row in range(len(series)):
            error = series[row, e]
            for j in range(count):
                states[j, row] *= step[2 + j]
                error -= step[0] * states[j, row]
            for j in range(count):
                states[j, row] += step[2 + count + j] * error
            series[row, e] = step[1] * error
