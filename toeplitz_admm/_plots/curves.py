"""Curves along the frequency axis of a time series: where to evaluate them, and which points to draw."""

import math
from typing import Any

import numpy as np
import scipy.fft
from numpy import ndarray

from .._estimators.record import family_of
from .._solver.limits import MAX_BINS
from .periodogram import POINTS_PER_BIN, Mesh

_FEWEST_POINTS = 1 << 12  # Smooth at any size of figure.
_MOST_POINTS = 1 << 15  # More would slow drawing, and show nothing until one zooms in.
_DETAILED_BINS = 8  # On each side of a line, where one will zoom in.


def band_mesh(fit: Any) -> Mesh:
    """Return frequencies across the reported band, widened to any line outside it, unless that is too far to scan."""
    record = fit._fitted()
    family = family_of(record)
    ends = np.append(fit.band_, fit.frequencies_) / record["axis"]["rate"]
    if np.ptp(ends) * family.spans[0] > MAX_BINS:
        ends = ends[:2]
    low = float(ends.min())
    width = float(np.ptp(ends))
    period = 0.5 if family.is_real else 1.0
    if family.is_periodic and math.isclose(width, period) and low in (0, -0.5):
        size = 2 * scipy.fft.next_fast_len(max(_FEWEST_POINTS, POINTS_PER_BIN * family.n_rows) // 2)
        return Mesh(np.array([low]), np.array([1 / size]), np.array([round(size * period) + 1]), size)
    intervals = max(_FEWEST_POINTS, math.ceil(POINTS_PER_BIN * width * family.spans[0]))
    return Mesh(np.array([low]), np.array([width / intervals]), np.array([intervals + 1]))


def worth_drawing(frequencies: ndarray, values: ndarray, lines: ndarray, span: float) -> ndarray:
    """Mark a long curve's ends, its highest point in each short stretch, and every point near a line."""
    stride = max(1, len(values) // _MOST_POINTS)
    stretches = np.pad(values, (0, -len(values) % stride), constant_values=-np.inf).reshape(-1, stride)
    kept = np.zeros(len(values), bool)
    kept[stride * np.arange(len(stretches)) + stretches.argmax(axis=1)] = True
    kept[[0, -1]] = True
    reach = _DETAILED_BINS / span
    for start, stop in np.searchsorted(frequencies, np.add.outer(lines, [-reach, reach])):
        kept[start:stop] = True
    return kept
