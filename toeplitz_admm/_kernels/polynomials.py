"""Values and two derivatives ("jets") of the squared weight and the squared dual polynomial.

Both are trigonometric polynomials. Interpolating an oversampled table costs O(1) but is only accurate
relative to the table's peak, so deep in a dip of the weight they are summed directly from their factors.
"""

from math import factorial
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .compiler import kernel
from .sinusoids import fill_sinusoid

Jet = tuple[float, float, float]
OVERSAMPLING = 16
TABLE_ERROR = 4e-15  # Relative to the peak: the FFT's rounding and the interpolation's truncation.
_POINTS = 20
_LAGRANGE = np.array([(-1) ** (j + 1) / (factorial(j) * factorial(_POINTS - 1 - j)) for j in range(_POINTS)])


class Quadratic(NamedTuple):
    """The polynomial sum_k gains[k] |basis[k]^H a|^2 + outside |a - its projection on the basis|^2.

    `a` is the atom on `rows`. `table` holds the values on a uniform grid, and `peak` bounds their terms.
    """

    rows: ndarray
    basis: ndarray
    gains: ndarray
    outside: float
    table: ndarray
    peak: float


@kernel
def table_jet(table: ndarray, frequency: float) -> Jet:
    """Interpolate a periodic table whose length is a power of two."""
    size = len(table)
    cell = int(np.floor(frequency * size))
    offset = (frequency * size - cell) + (_POINTS // 2 - 1)
    value = slope = curve = product_slope = product_curve = 0.0
    product = 1.0
    for j in range(_POINTS):
        x, term = offset - j, _LAGRANGE[j] * table[(cell + j - (_POINTS // 2 - 1)) & (size - 1)]
        curve = curve * x + 2 * slope + term * product_curve
        slope = slope * x + value + term * product_slope
        value = value * x + term * product
        product_curve = product_curve * x + 2 * product_slope
        product_slope = product_slope * x + product
        product *= x
    return value, slope * size, curve * size * size


@kernel
def _squared_norm_jet(parts: ndarray, gains: ndarray) -> Jet:
    """Return the jet of sum gains |x|^2, for x and its two derivatives in the rows of parts."""
    value = slope = curve = 0.0
    for i in range(parts.shape[1]):
        x, dx, ddx = parts[0, i], parts[1, i], parts[2, i]
        gain = gains[i] if len(gains) else 1.0
        value += gain * (x.real**2 + x.imag**2)
        slope += gain * (x.real * dx.real + x.imag * dx.imag)
        curve += gain * (dx.real**2 + dx.imag**2 + x.real * ddx.real + x.imag * ddx.imag)
    return value, 2 * slope, 2 * curve


@kernel
def direct_jet(form: Quadratic, frequency: float) -> Jet:
    """Sum the polynomial from its factors, without cancellation."""
    rows, rank = form.rows, len(form.gains)
    if rank == 0:
        return form.outside * len(rows), 0.0, 0.0
    atom, parts = np.empty(rows[-1] + 1, np.complex128), np.empty((3, len(rows)), np.complex128)
    fill_sinusoid(-frequency, atom)  # Conjugated, so that the basis need not be.
    for i in range(len(rows)):
        rate = -2j * np.pi * (rows[i] - (rows[0] + rows[-1]) / 2)
        parts[0, i] = atom[rows[i]]
        parts[1, i] = rate * parts[0, i]
        parts[2, i] = rate * parts[1, i]
    inside = np.empty((3, rank), np.complex128)
    np.dot(parts, form.basis.T, inside)
    value, slope, curve = _squared_norm_jet(inside, form.gains)
    if form.outside == 0:
        return value, slope, curve
    rest = np.empty((3, len(rows)), np.complex128)
    for order in range(3):
        for k in range(rank):
            inside[order, k] = np.conj(inside[order, k])
    np.dot(inside, form.basis, rest)
    for order in range(3):
        for i in range(len(rows)):
            rest[order, i] -= np.conj(parts[order, i])
    beyond = _squared_norm_jet(rest, form.gains[:0])
    return (value + form.outside * beyond[0], slope + form.outside * beyond[1], curve + form.outside * beyond[2])


@kernel
def jet(form: Quadratic, frequency: float, accuracy: float) -> Jet:
    """Evaluate by the cheaper route that gives the value to this relative accuracy."""
    interpolated = table_jet(form.table, frequency)
    if accuracy * interpolated[0] > TABLE_ERROR * form.peak:
        return interpolated
    return direct_jet(form, frequency)


@kernel
def jets(form: Quadratic, frequencies: ndarray, accuracy: float) -> ndarray:
    """Return the jets at many frequencies, as three rows."""
    out = np.empty((3, len(frequencies)))
    for k in range(len(frequencies)):
        out[0, k], out[1, k], out[2, k] = jet(form, frequencies[k], accuracy)
    return out


@kernel
def summed_table(rows: ndarray, basis: ndarray, gains: ndarray, outside: float, size: int) -> ndarray:
    """Tabulate a `Quadratic` from its lags in O(size N), which for short records beats the calls to an FFT."""
    lags = np.zeros(rows[-1] - rows[0] + 1, np.complex128)
    for k in range(len(gains)):
        for i in range(len(rows)):
            term = (gains[k] - outside) * np.conj(basis[k, i])
            for j in range(i + 1):
                lags[rows[i] - rows[j]] += term * basis[k, j]
    turns, table = np.empty(size, np.complex128), np.empty(size)
    fill_sinusoid(1 / size, turns)
    for point in range(size // 2 + 1):
        even = odd = 0.0
        for lag in range(1, len(lags)):
            turn = turns[(lag * point) & (size - 1)]
            even, odd = even + lags[lag].real * turn.real, odd + lags[lag].imag * turn.imag
        even = outside * len(rows) + lags[0].real + 2 * even
        table[point], table[-point] = even - 2 * odd, even + 2 * odd
    return table
