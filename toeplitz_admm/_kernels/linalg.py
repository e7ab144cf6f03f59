"""Small dense linear algebra. What the ADMM iteration calls allocates nothing."""

import ctypes
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address
from numpy import ndarray
from scipy.linalg import cython_lapack

from .compiler import kernel


def _lapack_integer() -> type[np.integer]:
    capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    signature = capsule_name(cython_lapack.__pyx_capi__["dsyevd"])
    return np.int64 if b"int64" in signature or b"long" in signature else np.int32


# A named symbol can be cached, unlike a ctypes pointer, but must be registered at every import.
binding.add_symbol("toeplitz_admm_dsyevd", get_cython_function_address(cython_lapack.__name__, "dsyevd"))
_dsyevd: Any = types.ExternalFunction("toeplitz_admm_dsyevd", types.void(*[types.voidptr] * 11))
_INTEGER = _lapack_integer()


class EighWork(NamedTuple):
    """LAPACK's scratch space and by-reference arguments."""

    flags: ndarray
    sizes: ndarray
    reals: ndarray
    integers: ndarray


@kernel
def eigh_work(order: int) -> EighWork:
    """Allocate scratch space for matrices up to the given order."""
    reals, flags = np.empty(1 + 70 * order + 2 * order**2), np.empty(2, np.uint8)
    integers, sizes = np.empty(3 + 5 * order, _INTEGER), np.zeros(4, _INTEGER)
    flags[0], flags[1], sizes[1], sizes[2] = ord("V"), ord("L"), len(reals), len(integers)
    return EighWork(flags, sizes, reals, integers)


@kernel
def eigh_in_place(matrix: ndarray, values: ndarray, work: EighWork) -> bool:
    """Overwrite a symmetric matrix with its eigenvectors, one per row, in ascending order."""
    sizes = work.sizes
    sizes[0] = matrix.shape[0]
    _dsyevd(
        work.flags.ctypes,
        work.flags[1:].ctypes,
        sizes.ctypes,
        matrix.ctypes,
        sizes.ctypes,
        values.ctypes,
        work.reals.ctypes,
        sizes[1:].ctypes,
        work.integers.ctypes,
        sizes[2:].ctypes,
        sizes[3:].ctypes,
    )
    return sizes[3] == 0


@kernel
def inner(x: ndarray, y: ndarray) -> float:
    """Return the inner product of two real vectors."""
    a = b = c = d = 0.0  # Independent sums hide the latency of addition.
    for block in range(len(x) // 4):
        i = 4 * block
        a, b, c, d = a + x[i] * y[i], b + x[i + 1] * y[i + 1], c + x[i + 2] * y[i + 2], d + x[i + 3] * y[i + 3]
    for i in range(len(x) - len(x) % 4, len(x)):
        a += x[i] * y[i]
    return (a + b) + (c + d)


@kernel
def add_multiple(target: ndarray, factor: float, x: ndarray) -> None:
    """Add factor * x to target."""
    for i in range(len(x)):
        target[i] += factor * x[i]


@kernel
def set_multiple(target: ndarray, factor: float, x: ndarray) -> None:
    """Set target to factor * x. Slice assignment would allocate, and is slow to compile."""
    for i in range(len(x)):
        target[i] = factor * x[i]


@kernel
def cholesky_in_place(matrix: ndarray, order: int) -> bool:
    """Overwrite the lower triangle of a small leading block with its Cholesky factor."""
    for i in range(order):
        for j in range(i + 1):
            rest = matrix[i, j] - inner(matrix[i, :j], matrix[j, :j])
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
            elif rest > 0:
                matrix[i, i] = np.sqrt(rest)
            else:
                return False
    return True


@kernel
def cholesky_solve(factor: ndarray, x: ndarray) -> None:
    """Overwrite x with (L L^T)^-1 x, for L the leading lower triangle of factor."""
    for i in range(len(x)):
        x[i] = (x[i] - inner(factor[i, :i], x[:i])) / factor[i, i]
    for i in range(len(x) - 1, -1, -1):
        x[i] /= factor[i, i]
        add_multiple(x[:i], -x[i], factor[i, :i])


@kernel
def solve_semidefinite(matrix: ndarray, rhs: ndarray) -> ndarray:
    """Solve a symmetric semidefinite system, leaving out directions that rounding has erased."""
    n = len(rhs)
    scale, values, vectors, solution = np.empty(n), np.empty(n), np.empty((n, n)), np.zeros(n)
    for i in range(n):
        scale[i] = 1 / np.sqrt(max(matrix[i, i], 1e-250))
    for i in range(n):
        for j in range(n):
            vectors[i, j] = scale[i] * matrix[i, j] * scale[j]
    if n > 0 and eigh_in_place(vectors, values, eigh_work(n)):
        for k in range(n):
            for i in range(n):
                vectors[k, i] *= scale[i]
            if values[k] > 1e-14:
                add_multiple(solution, inner(vectors[k], rhs) / values[k], vectors[k])
    return solution
