"""A bound on the dual polynomial over the weight at every frequency, by branch and bound.

On an interval, each squared polynomial lies within a known margin of its quintic Hermite interpolant
(Bernstein's inequality), and a ratio of quintics is at most the largest ratio of their Bezier coefficients.
"""

import numpy as np
from numpy import ndarray

from .compiler import kernel
from .polynomials import TABLE_ERROR, Jet, Quadratic, direct_jet, table_jet

Bezier = tuple[float, float, float, float, float, float]
_NARROWEST = 2.0**-50
_MAX_SPLITS_PER_CELL = 2000
_PEAK_ACCURACY = 0.003  # Of the excess over 1: a large violation need not be located finely.


@kernel
def bound_ratio(dual: Quadratic, weight: Quadratic, n: int, slack: float) -> tuple[float, ndarray, ndarray]:
    """Bound max(1, dual / weight), and return each table cell's largest ratio found and its frequency."""
    size = len(weight.table)
    ratios, places = np.zeros(size), np.zeros(size)
    reach = 2 * np.pi * (n - 1) / size
    chord_error, hermite_error = reach**2 / 8, reach**6 / 46080
    stack = np.empty((60, 8))
    bound = 1.0
    for cell in range(size):
        after = (cell + 1) & (size - 1)
        highest = max(dual.table[cell], dual.table[after]) + chord_error * dual.peak
        if highest > min(weight.table[cell], weight.table[after]) - chord_error * weight.peak:
            cell_bound, ratios[cell], places[cell] = _bound_cell(dual, weight, cell, hermite_error, slack, stack)
            bound = max(bound, cell_bound)
    return bound, ratios, places


@kernel
def _bound_cell(
    dual: Quadratic, weight: Quadratic, cell: int, hermite_error: float, slack: float, stack: ndarray
) -> tuple[float, float, float]:
    """Bisect depth first. A stack row is a frequency, a margin and two jets: the right end of an interval."""
    size = len(weight.table)
    left = cell / size
    left_q, left_w = _evaluate(dual, weight, left, slack)
    right_q, right_w = _evaluate(dual, weight, left + 1 / size, slack)
    _store(stack[0], left + 1 / size, hermite_error, right_q, right_w)
    best, place, bound, depth, splits = left_q[0] / left_w[0], left, 1.0, 0, 0
    while depth >= 0:
        end = stack[depth]
        right, margin, right_q, right_w = end[0], end[1], (end[2], end[3], end[4]), (end[5], end[6], end[7])
        if right_q[0] > best * right_w[0]:
            best, place = right_q[0] / right_w[0], right
        width = right - left
        q, w = _bezier(left_q, right_q, width), _bezier(left_w, right_w, width)
        ceiling = _largest_ratio(q, w, margin * dual.peak, margin * weight.peak)
        enough = max(best, 1.0) * (1 + slack) + _PEAK_ACCURACY * max(best - 1, 0.0)
        if ceiling <= enough or width <= _NARROWEST or splits >= _MAX_SPLITS_PER_CELL:
            bound = max(bound, ceiling)
            left, left_q, left_w = right, right_q, right_w
            depth -= 1
            continue
        middle = left + width / 2
        if margin * (dual.peak + weight.peak) + 1e-15 * max(w) <= slack / 8 * min(w):
            middle_q, middle_w = _midpoint(q, width), _midpoint(w, width)  # The quintics are accurate enough.
        else:
            middle_q, middle_w = _evaluate(dual, weight, middle, slack)
            margin = end[1] = margin / 64
        depth += 1
        splits += 1
        _store(stack[depth], middle, margin, middle_q, middle_w)
    return bound, best, place


@kernel
def _store(row: ndarray, frequency: float, margin: float, q: Jet, w: Jet) -> None:
    row[0], row[1] = frequency, margin
    row[2], row[3], row[4] = q
    row[5], row[6], row[7] = w


@kernel
def _evaluate(dual: Quadratic, weight: Quadratic, frequency: float, slack: float) -> tuple[Jet, Jet]:
    """Return both jets, with the tables' rounding error counted against the certificate."""
    w = table_jet(weight.table, frequency)
    error = TABLE_ERROR * (dual.peak + weight.peak)
    if error > slack / 2 * w[0]:
        return direct_jet(dual, frequency), direct_jet(weight, frequency)
    q = table_jet(dual.table, frequency)
    return (q[0] + error, q[1], q[2]), w


@kernel
def _bezier(left: Jet, right: Jet, width: float) -> Bezier:
    rise, fall, bend = left[1] * width / 5, right[1] * width / 5, width**2 / 20
    return (
        left[0],
        left[0] + rise,
        left[0] + 2 * rise + bend * left[2],
        right[0] - 2 * fall + bend * right[2],
        right[0] - fall,
        right[0],
    )


@kernel
def _midpoint(b: Bezier, width: float) -> Jet:
    value = (b[0] + b[5] + 5 * (b[1] + b[4]) + 10 * (b[2] + b[3])) / 32
    slope = 5 * (b[5] - b[0] + 3 * (b[4] - b[1]) + 2 * (b[3] - b[2])) / (16 * width)
    curve = 5 * (b[0] + b[5] + b[1] + b[4] - 2 * (b[2] + b[3])) / (2 * width**2)
    return value, slope, curve


@kernel
def _largest_ratio(q: Bezier, w: Bezier, q_margin: float, w_margin: float) -> float:
    largest = 0.0
    for i in range(6):
        if not w[i] > w_margin:
            return np.inf
        largest = max(largest, (q[i] + q_margin) / (w[i] - w_margin))
    return largest
