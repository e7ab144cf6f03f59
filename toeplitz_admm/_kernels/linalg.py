"""Small dense linear algebra. What the ADMM iteration calls allocates nothing."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.linalg import cython_blas, cython_lapack

from .blas import accumulate, dot, multiply_rows, rescale, row_products, subtract_combination
from .compiler import in_place_kernel, kernel
from .loops import each
from .native import INTEGER, integer, letter, real, routine

_dsyevd = routine(cython_lapack, "dsyevd", 11)
_dtrsm = routine(cython_blas, "dtrsm", 11)
_dgeev = routine(cython_lapack, "dgeev", 14)
_dpotrf = routine(cython_lapack, "dpotrf", 5)
_WITH_VECTORS = ord("V")
_WITHOUT_VECTORS = ord("N")
_LEFT = ord("L")
_NOT_UNIT = ord("N")
_LOWER = ord("L")
UPPER = ord("U")
PLAIN = ord("N")
TRANSPOSED = ord("T")
# This many reals per row, beyond the least that a routine asks for, let it work in blocks.
_BLOCK_SIZE = 64
# Keeps the scaling of an empty row finite.
_SMALLEST_DIAGONAL = 1e-250
# With a unit diagonal, eigenvalues under some fifty machine epsilons are rounding error.
_ERASED_EIGENVALUE = 1e-14
# Relative additions to a diagonal, tried in turn if rounding leaves a definite matrix indefinite.
_PADDINGS = (0.0, 1e-14, 1e-10, 1e-4)


class EighWork(NamedTuple):
    """LAPACK's scratch space, and where it reports failure."""

    reals: ndarray
    integers: ndarray
    status: ndarray


@kernel
def eigh_work(order: int) -> EighWork:
    """Allocate scratch space for matrices up to the given order."""
    reals = np.empty(1 + (6 + _BLOCK_SIZE) * order + 2 * order * order)
    return EighWork(reals, np.empty(3 + 5 * order, INTEGER), np.empty(1, INTEGER))


@in_place_kernel
def eigh_in_place(matrix: ndarray, values: ndarray, work: EighWork) -> bool:
    """Overwrite a symmetric matrix with its eigenvectors, one per row, in ascending order.

    Only the upper triangle is read. If there are more columns than rows, the extra ones are left alone.
    """
    _dsyevd(
        letter(_WITH_VECTORS), letter(_LOWER), integer(len(matrix)),
        matrix.ctypes, integer(matrix.shape[1]), values.ctypes,
        work.reals.ctypes, integer(len(work.reals)),
        work.integers.ctypes, integer(len(work.integers)),
        work.status.ctypes,
    )  # fmt: skip
    return work.status[0] == 0


@kernel
def eigenvalues(matrix: ndarray) -> ndarray:
    """Return the real and imaginary parts of a real matrix's eigenvalues, as two rows. They are NaN if LAPACK fails."""
    n = len(matrix)
    overwritten = matrix.copy()
    parts = np.empty((2, n))
    work = np.empty(_BLOCK_SIZE * n)
    status = np.empty(1, INTEGER)
    _dgeev(
        letter(_WITHOUT_VECTORS), letter(_WITHOUT_VECTORS), integer(n), overwritten.ctypes, integer(n),
        parts.ctypes, parts[1].ctypes, work.ctypes, integer(1), work.ctypes, integer(1),
        work.ctypes, integer(len(work)), status.ctypes,
    )  # fmt: skip
    if status[0] != 0:
        rescale(parts, np.nan)
    return parts


@kernel
def gram_schmidt(rows: ndarray, cutoff: float) -> tuple[ndarray, ndarray]:
    """Return a lower triangle and an orthonormal basis whose product is the rows.

    A row of which under `cutoff` is new gets zeros in the basis, and one on the diagonal.
    """
    basis = rows.copy()
    lower = np.zeros((len(rows), len(rows)))
    overlaps = np.empty(len(rows))
    for k in range(len(rows)):
        for _ in range(2):  # One pass loses orthogonality when little of the row is new.
            row_products(basis[:k], basis[k], overlaps)
            subtract_combination(basis[k], overlaps, basis[:k])
            accumulate(lower[k], 1.0, overlaps[:k])
        length = np.sqrt(dot(basis[k], basis[k]))
        is_new = length > cutoff * np.sqrt(dot(rows[k], rows[k]))
        lower[k, k] = length if is_new else 1.0
        rescale(basis[k], 1 / length if is_new else 0.0)
    return lower, basis


@in_place_kernel
def divide_by_triangle(rows: ndarray, lower: ndarray, operation: int) -> None:
    """Multiply the rows from the right by the inverse of a lower triangle, `PLAIN` or `TRANSPOSED`."""
    n = integer(len(lower))
    _dtrsm(
        letter(_LEFT), letter(UPPER), letter(operation), letter(_NOT_UNIT), n, integer(len(rows)),
        real(1.0), lower.ctypes, n, rows.ctypes, n,
    )  # fmt: skip


@kernel
def least_squares(rows: ndarray, targets: ndarray, cutoff: float) -> ndarray:
    """Return the coefficients for which coefficients @ rows is nearest to the targets. Dependent rows get zeros."""
    lower, basis = gram_schmidt(rows, cutoff)
    coefficients = np.empty((len(targets), len(rows)))
    if len(rows) > 0:
        multiply_rows(targets, basis, coefficients)
        divide_by_triangle(coefficients, lower, np.int64(PLAIN))
    return coefficients


@kernel
def factor_in_place(matrix: ndarray) -> None:
    """Overwrite the lower triangle of a positive definite matrix with its Cholesky factor. The upper one must match."""
    n = len(matrix)
    status = np.empty(1, INTEGER)
    diagonal = np.empty(n)
    for i in each(n):
        diagonal[i] = matrix[i, i]
    for padding in _PADDINGS:
        for i in each(n):
            matrix[i, i] = diagonal[i] * (1 + padding)
        _dpotrf(letter(UPPER), integer(n), matrix.ctypes, integer(n), status.ctypes)
        if status[0] == 0 or padding == _PADDINGS[-1]:
            return
        for i in range(n):
            for j in each(i):
                matrix[i, j] = matrix[j, i]


@in_place_kernel
def inner(x: ndarray, y: ndarray) -> float:
    """Return the inner product of two real vectors."""
    a = b = c = d = 0.0  # Independent sums hide the latency of addition.
    for block in range(len(x) // 4):
        i = 4 * block
        a += x[i] * y[i]
        b += x[i + 1] * y[i + 1]
        c += x[i + 2] * y[i + 2]
        d += x[i + 3] * y[i + 3]
    for i in range(len(x) - len(x) % 4, len(x)):
        a += x[i] * y[i]
    return (a + b) + (c + d)


@in_place_kernel
def add_multiple(target: ndarray, factor: float, x: ndarray) -> None:
    """Add factor * x to target."""
    for i in each(len(x)):
        target[i] += factor * x[i]


@kernel
def solve_semidefinite(matrix: ndarray, rhs: ndarray) -> ndarray:
    """Solve a symmetric semidefinite system, leaving out directions that rounding has erased."""
    n = len(rhs)
    scale = np.empty(n)
    values = np.empty(n)
    vectors = np.empty((n, n))
    solution = np.zeros(n)
    for i in range(n):
        scale[i] = 1 / np.sqrt(max(matrix[i, i], _SMALLEST_DIAGONAL))
    for i in range(n):
        for j in range(n):
            vectors[i, j] = scale[i] * matrix[i, j] * scale[j]
    if n > 0 and eigh_in_place(vectors, values, eigh_work(n)):
        for k in range(n):
            for i in range(n):
                vectors[k, i] *= scale[i]
            if values[k] > _ERASED_EIGENVALUE:
                add_multiple(solution, inner(vectors[k], rhs) / values[k], vectors[k])
    return solution
