"""Weighted Toeplitz averaging, in a basis of N atoms.

In that basis the Hermitian Toeplitz matrices are exactly the real symmetric matrices with any diagonal
and entries coupling[i, j] * (c[i] - c[j]) beside it, for some vector c. docs/algorithm.md derives this.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .compiler import kernel
from .linalg import cholesky_solve, inner


class Averaging(NamedTuple):
    """What the projection onto whitened Toeplitz matrices needs."""

    coupling: ndarray
    laplacian_factor: ndarray
    potential: ndarray


@kernel
def node_geometry(nodes: ndarray, weights: ndarray) -> tuple[ndarray, ndarray, ndarray]:
    """Return the weighted barycentric gains of ascending nodes, their coupling, and their cotangent sums."""
    n = len(nodes)
    coupling, cotangents, gains = np.zeros((n, n)), np.zeros(n), np.zeros(n)
    for i in range(n):
        for j in range(i):
            apart = nodes[i] - nodes[j]
            sine = np.sin(np.pi * min(apart, (1 - nodes[i]) + nodes[j]))  # Exact across the wrap too.
            cotangent, logarithm = np.cos(np.pi * apart) / sine, np.log(2 * sine)
            coupling[i, j] = 1 / sine
            cotangents[i] += cotangent
            cotangents[j] -= cotangent
            gains[i] -= logarithm
            gains[j] -= logarithm
    for i in range(n):
        gains[i] = weights[i] * np.exp(gains[i]) * (1 - 2 * (i % 2))
        for j in range(i):
            coupling[i, j] *= gains[i] * gains[j]
            coupling[j, i] = -coupling[i, j]
    return gains, coupling, cotangents


@kernel
def average_toeplitz(matrix: ndarray, averaging: Averaging) -> None:
    """Replace the lower triangle of the leading N x N block by that of the nearest Toeplitz matrix."""
    coupling, potential = averaging.coupling, averaging.potential
    n = len(potential)
    for i in range(n):
        potential[i] = inner(coupling[i, :i], matrix[i, :i])
        for j in range(i):
            potential[j] -= coupling[i, j] * matrix[i, j]
    cholesky_solve(averaging.laplacian_factor, potential)
    for i in range(n):
        own = potential[i]
        for j in range(i):
            matrix[i, j] = coupling[i, j] * (own - potential[j])
