"""Fundamentals that are worth trying: from the lines of a fit, and from the summed harmonics of its residual."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from ..._kernels.summits import highest_summits
from ..._model.families import Family
from ..._model.families.base import POINTS_PER_BIN
from ..._model.families.grid import scan_size
from ..._model.families.scans import grid_power, scattered_power
from ..score import Scored
from .orders import harmonic_nats, line_errors, relative_power
from .ties import series_of

Candidate = tuple[float, float]  # A fundamental, and its error in bins.
_ANCHORS = 6  # The strongest lines. Each is tried as a harmonic.
_DIVISORS = 3
_MOST_SUMMED = 32
_ROWS_PER_HARMONIC = 7  # With fewer, a sum of harmonics holds more leakage than signal.
_BINS_ABOVE_BAND = 1 << 14  # The most that is scanned for harmonics beyond the band of uneven stamps.
_SCAN_ERROR = 0.1  # Bins.


def from_lines(state: Scored, band: tuple[float, float]) -> Iterator[Candidate]:
    """Yield each fundamental, and whole fractions of the strongest and the lowest lines: small, or near a spacing."""
    fit = state.fit
    errors = line_errors(state)
    first = 0
    for fundamental, orders in series_of(fit):
        yield fundamental, float((errors[first : first + len(orders)] / orders).min())
        first += len(orders)
    lines = fit.family.folded(fit.lines)[:, 0] if fit.family.is_real else fit.family.wrapped(fit.lines)[:, 0]
    anchors = [index for index in np.argsort(-fit.removed)[:_ANCHORS].tolist() if not fit.pinned[index]]
    lowest_line = np.argsort(np.where(fit.pinned, np.inf, np.abs(lines)))[:1].tolist()
    for index in dict.fromkeys(anchors + lowest_line):
        line = float(lines[index])
        lowest = max(int(np.ceil(abs(line) / max(map(abs, band)))), 1)
        spacings = np.sort(np.abs(lines[anchors] - line))[1:3]
        by_spacing = np.rint(abs(line) / spacings[spacings * fit.family.spans[0] > 1]).astype(int).tolist()
        for order in dict.fromkeys([1, *range(lowest, lowest + _DIVISORS), *by_spacing]):
            if order:
                yield line / order, float(errors[index]) / order


def from_residual(state: Scored, band: tuple[float, float], most: int) -> list[Candidate]:
    """Return the best peaks of the sums of 1, 2, 4, ... harmonics, as in searches for pulsars."""
    fit = state.fit
    first, step, power = _spectrum(fit.family, fit.weighted, band)
    # A sum is indexed by its highest harmonic, so that each extends the last.
    tops = np.arange(first, first + len(power))
    power = (relative_power(fit, tops * step, power) / state.nat).astype(np.float32)
    sums = power.astype(float)
    cost = harmonic_nats(state, 1)
    found: list[tuple[float, float, int]] = []
    count = 1
    while count <= min(_MOST_SUMMED, max(fit.observations.per_channel / _ROWS_PER_HARMONIC, 2)):
        for order in range(1, count, 2):
            sums += power.take(((tops * order + count // 2) >> count.bit_length() - 1) - first, mode="clip")
        low, high = np.searchsorted(tops, np.multiply(band, count / step))
        if high - low > 2:
            places, heights = highest_summits(sums[None, low:high], np.ones(1), False, most)
            fundamentals = (tops[low] + places[:, 0]) * step / count
            found += zip(heights - cost * count, fundamentals, [count] * len(heights), strict=True)
        count *= 2
    candidates: list[Candidate] = []
    for _, fundamental, count in sorted(found, reverse=True):
        if all(abs(fundamental - other) * fit.family.spans[0] > 2 * _SCAN_ERROR for other, _ in candidates):
            candidates.append((float(fundamental), _SCAN_ERROR / count))
    candidates = candidates[:most]
    # The strongest harmonic need not be the first, as in an eclipsing binary.
    return candidates + [(fundamental / 2, error / 2) for fundamental, error in candidates[: most // 4]]


def _spectrum(family: Family, weighted: ndarray, band: tuple[float, float]) -> tuple[int, float, ndarray]:
    """Return the power at the frequencies (first + k) * step, over the band and its harmonics."""
    if family.is_periodic:
        size = scan_size(family.n_rows)
        power = grid_power(weighted[:, : family.n_rows], (size,))
        first = 0 if family.is_real else int(np.floor(min(band[0], 0) * size))
        return first, 1 / size, power.take(np.arange(first, size // 2 + 1 if family.is_real else size), mode="wrap")
    step = 1 / (POINTS_PER_BIN * family.spans[0])
    most = POINTS_PER_BIN * _BINS_ABOVE_BAND
    beyond = np.clip(np.multiply(band, _MOST_SUMMED - 1) / step, -most, most)
    first = int(band[0] / step + min(beyond[0], 0))
    sizes = np.array([int(band[1] / step + max(beyond[1], 0)) - first + 2])
    return first, step, scattered_power(weighted, family.positions, np.array([first * step]), np.array([step]), sizes)
