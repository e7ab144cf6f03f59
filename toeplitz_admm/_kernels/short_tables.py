"""The table of a quadratic form on a short periodic line, in O(size N). There that beats calling an FFT."""

import numpy as np
from numpy import ndarray

from .compiler import kernel
from .loops import each
from .polynomials import Factors
from .sinusoids import fill_sinusoid


@kernel
def summed_table(factors: Factors, size: int) -> tuple[ndarray, float, float]:
    """Return the form at `size` nodes, a power of two. Also return outside |b|^2, and the largest entry."""
    rows = factors.rows
    span = rows[-1] - rows[0] + 1
    lags = np.zeros(span + 1, np.complex128)  # The last is zero, so that lags can be taken in pairs.
    scaled = np.empty(len(rows), np.complex128)
    for k in range(len(factors.basis)):
        for i in range(len(rows)):
            scaled[i] = factors.basis[k, i] * factors.row_scale[i]
            term = (factors.eigenvalues[k] - factors.outside) * scaled[i].conjugate()
            for j in each(i + 1):
                lags[rows[i] - rows[j]] += term * scaled[j]
    constant = 0.0
    for scale in factors.row_scale:
        constant += scale * scale
    constant *= factors.outside

    turns = np.empty(size, np.complex128)
    fill_sinusoid(1 / size, turns)
    table = np.empty(size)
    for node in each(size // 4 + 1):
        # Four nodes share these sums: negating a frequency negates the sines, and half a turn the odd lags.
        even_cosines = lags[0].real / 2
        odd_cosines = even_sines = odd_sines = 0.0
        for lag in range(1, span, 2):
            odd_turn = turns[(lag * node) & (size - 1)]
            even_turn = turns[((lag + 1) * node) & (size - 1)]
            odd_cosines += lags[lag].real * odd_turn.real
            odd_sines += lags[lag].imag * odd_turn.imag
            even_cosines += lags[lag + 1].real * even_turn.real
            even_sines += lags[lag + 1].imag * even_turn.imag
        table[node] = constant + 2 * ((even_cosines + odd_cosines) - (even_sines + odd_sines))
        table[-node] = constant + 2 * ((even_cosines + odd_cosines) + (even_sines + odd_sines))
        table[size // 2 + node] = constant + 2 * ((even_cosines - odd_cosines) - (even_sines - odd_sines))
        table[size // 2 - node] = constant + 2 * ((even_cosines - odd_cosines) + (even_sines - odd_sines))
    largest = 0.0
    for value in table:
        if value > largest or np.isnan(value):
            largest = value
    return table, constant, largest
