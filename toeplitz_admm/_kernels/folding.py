"""Between complete samples and the frame, in real arithmetic.

A centred atom read backwards is its conjugate. So the unitary fold y -> ((1 - i) y + (1 + i) reversed(y)) / 2 takes it
to its real part plus its imaginary part, and makes the whole basis a real matrix F.
"""

import numpy as np
from numpy import ndarray
from scipy.linalg import cython_blas, cython_lapack

from .compiler import kernel
from .linalg import PLAIN, TRANSPOSED, UPPER, factor_in_place
from .loops import each
from .native import INTEGER, integer, letter, real, routine

_dsyrk = routine(cython_blas, "dsyrk", 10)
_dgetrf = routine(cython_lapack, "dgetrf", 6)
_dgetrs = routine(cython_lapack, "dgetrs", 9)


@kernel
def fold(columns: ndarray, direction: float) -> ndarray:
    """Fold each complex column if the direction is 1, and unfold it if that is -1."""
    n, channels = columns.shape
    factor = complex(0.5, -0.5 * direction)
    folded = np.empty((n, channels), np.complex128)
    for i in each(n):
        for c in each(channels):
            folded[i, c] = factor * columns[i, c] + factor.conjugate() * columns[n - 1 - i, c]
    return folded


@kernel
def invert_frame(basis: ndarray, values: ndarray, tau: float) -> tuple[tuple[ndarray, ndarray], ndarray, ndarray]:
    """Return the LU factors of F, the lower triangle of F^T F if tau needs it, and the block that gives the values."""
    n = len(basis)
    order = integer(n)
    matrix = np.empty((n, n))
    for i in each(n):
        for j in each(n):
            matrix[i, j] = basis[i, j].real + basis[i, j].imag
    gram = np.empty((n, n) if tau > 0 else (0, 0))
    if tau > 0:
        _dsyrk(
            letter(UPPER), letter(TRANSPOSED), order, order,
            real(1.0), matrix.ctypes, order, real(0.0), gram.ctypes, order,
        )  # fmt: skip
    pivots = np.empty(n + 1, INTEGER)  # The last entry takes LAPACK's status.
    _dgetrf(order, order, matrix.ctypes, order, pivots.ctypes, pivots[n:].ctypes)
    block = fold(values, 1.0)
    _solve((matrix, pivots), block, np.int64(PLAIN))
    return (matrix, pivots), gram, block.reshape((1, n, values.shape[1]))


@kernel
def unwhiten_dual(factors: tuple[ndarray, ndarray], whitened: ndarray) -> ndarray:
    """Return the V on the samples whose products with the basis are these, which are stacked as one group."""
    dual = whitened[0].copy()
    _solve(factors, dual, np.int64(TRANSPOSED))
    return fold(dual, -1.0)


@kernel
def proximal_factor(gram: ndarray, ratio: float) -> ndarray:
    """Return the Cholesky factor of I + ratio * gram."""
    matrix = np.empty(gram.shape)
    for i in range(len(gram)):
        for j in each(i):
            matrix[i, j] = matrix[j, i] = ratio * gram[i, j]
        matrix[i, i] = 1 + ratio * gram[i, i]
    factor_in_place(matrix)
    return matrix


@kernel
def _solve(factors: tuple[ndarray, ndarray], columns: ndarray, operation: int) -> None:
    """Multiply complex columns by the inverse of F, `PLAIN` or `TRANSPOSED`."""
    matrix, pivots = factors
    parts = columns.view(np.float64)
    n, width = parts.shape
    rows = np.empty((width, n))
    for c in each(width):
        for i in each(n):
            rows[c, i] = parts[i, c]
    _dgetrs(
        letter(operation), integer(n), integer(width), matrix.ctypes, integer(n), pivots.ctypes,
        rows.ctypes, integer(n), pivots[n:].ctypes,
    )  # fmt: skip
    for c in each(width):
        for i in each(n):
            parts[i, c] = rows[c, i]
