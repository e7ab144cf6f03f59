"""Reductions of small arrays, each of which would take NumPy several calls that cost more than the arithmetic."""

import numpy as np
from numpy import ndarray

from .compiler import kernel


@kernel
def norms_of_rows(values: ndarray) -> ndarray:
    """Return the norm of each row of a complex matrix."""
    norms = np.empty(len(values))
    for k in range(len(values)):
        total = 0.0
        for value in values[k]:
            total += value.real * value.real + value.imag * value.imag
        norms[k] = np.sqrt(total)
    return norms


@kernel
def gram_energy(values: ndarray) -> float:
    """Return the squared Frobenius norm of values @ values^H."""
    count, size = values.shape
    conjugate = np.empty((count, size), np.complex128)
    for c in range(count):
        for m in range(size):
            conjugate[c, m] = values[c, m].conjugate()
    products = np.empty((count, count), np.complex128)
    np.dot(values, conjugate.T, products)
    total = 0.0
    for c in range(count):
        for product in products[c]:
            total += product.real * product.real + product.imag * product.imag
    return total
