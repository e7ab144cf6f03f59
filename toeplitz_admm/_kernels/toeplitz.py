"""Whitened coordinates, and the weighted Toeplitz averaging in them.

The frame is a basis of N atoms, each over its weight. They sit at quadrature nodes of a spectrum that peaks where w
dips, so the cost matrix is near the identity however small eps is. In that basis the Hermitian Toeplitz matrices are
exactly the real symmetric matrices with any diagonal and entries coupling[i, j] * (c[i] - c[j]) beside it, for some
potential c. docs/algorithm.md derives this.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .blas import accumulate, dot, rescale, solve_factored
from .compiler import in_place_kernel, kernel
from .linalg import factor_in_place
from .loops import each
from .polynomials import Quadratic
from .quadrature import quadrature_nodes
from .sinusoids import fill_sinusoid

# Combinations of unit atoms shorter than this are rounding error, and would take huge amplitudes that cancel.
DEPENDENT_ATOMS = 1e-13
# Stands for the sine between a node and itself. Its reciprocal outweighs all others and can still be squared.
_SINE_AT_NODE = 1e-100
# Under this, the sine of a difference is not taken from the angles' own sines, which would cost it a digit.
_CANCELLED_SINE = 0.1
_LARGE_PRODUCT = 1e100
# Gives a pivot to a node whose couplings have all underflowed.
_LEAST_DEGREE = 1e-300


class Frame(NamedTuple):
    """The basis, what its Toeplitz averaging needs, and the objective's cost matrix in it.

    For ascending nodes f with weights w, and products over j != i,

        barycentric[i] = w[i] / prod 2 sin pi (f[i] - f[j])
        coupling[i, j] = barycentric[i] barycentric[j] / sin pi (f[i] - f[j])
    """

    nodes: ndarray
    basis: ndarray  # A row per node: its atom over its weight, with zero phase at the middle of the record.
    barycentric: ndarray
    coupling: ndarray
    laplacian_factor: ndarray
    cost_potential: ndarray  # The cost matrix is Toeplitz, with this potential and a unit diagonal.
    potential: ndarray  # Scratch space.


@kernel
def new_frame(weight: Quadratic, n: int, accuracy: float) -> Frame:
    """Return the frame for a squared weight, which is evaluated to this relative accuracy."""
    settled = quadrature_nodes(weight, n, accuracy)
    nodes = settled[0]
    squared = settled[1]
    slopes = settled[2]
    basis = np.empty((n, n), np.complex128)
    for i in range(n):
        fill_sinusoid(nodes[i], basis[i])
        factor = cmath.rect(1 / math.sqrt(squared[i]), -math.pi * (n - 1) * nodes[i])
        for j in each(n):
            basis[i, j] *= factor
    barycentric, coupling, cotangent_sums = _node_geometry(nodes, squared)
    laplacian_factor = _laplacian_factor(coupling)

    # The cost is the Toeplitz matrix whose quadratic form matches w^2 and its slope at each node.
    # The values fix its diagonal, and the slopes give a Laplacian system for its potential.
    potential = np.empty(n)
    for i in range(n):
        potential[i] = barycentric[i] * barycentric[i] * (slopes[i] / (2 * math.pi * squared[i]) - cotangent_sums[i])
    solve_factored(laplacian_factor, potential)
    return Frame(nodes, basis, barycentric, coupling, laplacian_factor, potential, np.empty(n))


@kernel
def _node_geometry(nodes: ndarray, squared_weights: ndarray) -> tuple[ndarray, ndarray, ndarray]:
    """Return the barycentric weights, the coupling, and for each node the sum of cot pi (f[i] - f[j])."""
    n = len(nodes)
    sines = np.empty(n)
    cosines = np.empty(n)
    for i in range(n):
        sines[i] = math.sin(math.pi * nodes[i])
        cosines[i] = math.cos(math.pi * nodes[i])
    barycentric = np.empty(n)
    coupling = np.empty((n, n))
    cotangent_sums = np.empty(n)
    for i in range(n):
        row = coupling[i]
        product = 1.0
        logarithm = 0.0  # Takes over from the product before that leaves the range of a double.
        for j in range(n):
            sine = sines[i] * cosines[j] - cosines[i] * sines[j]
            if abs(sine) < _CANCELLED_SINE:
                apart = abs(nodes[i] - nodes[j])
                across_wrap = (1 - max(nodes[i], nodes[j])) + min(nodes[i], nodes[j])  # Exact where 1 - apart is not.
                sine = math.copysign(math.sin(math.pi * min(apart, across_wrap)), i - j)
            row[j] = 1 / sine if j != i else 0.0
            product *= 2 * sine if j != i else 1.0
            if not 1 / _LARGE_PRODUCT < abs(product) < _LARGE_PRODUCT:
                logarithm += math.log(abs(product))
                product = math.copysign(1.0, product)
        barycentric[i] = math.sqrt(squared_weights[i]) * math.exp(-logarithm) / product
        cotangent_sums[i] = cosines[i] * dot(row, cosines) + sines[i] * dot(row, sines)
    for i in each(n):
        for j in each(n):
            coupling[i, j] *= barycentric[i] * barycentric[j]
    return barycentric, coupling, cotangent_sums


@kernel
def _laplacian_factor(coupling: ndarray) -> ndarray:
    """Return the Cholesky factor of the averaging's normal equations, a graph Laplacian."""
    n = len(coupling)
    laplacian = np.empty((n, n))
    busiest = 0
    for i in range(n):
        for j in each(n):
            laplacian[i, j] = -coupling[i, j] * coupling[i, j]
        laplacian[i, i] = dot(coupling[i], coupling[i]) + _LEAST_DEGREE
        if laplacian[i, i] > laplacian[busiest, busiest]:
            busiest = i
    laplacian[busiest, busiest] *= 2  # Grounds one node, which removes the constant null vector.
    factor_in_place(laplacian)
    return laplacian


@in_place_kernel
def average_toeplitz(matrix: ndarray, frame: Frame, descent: float) -> None:
    """Replace the leading block's lower triangle by the nearest Toeplitz matrix, less `descent` times the cost."""
    coupling = frame.coupling
    potential = frame.potential
    n = len(potential)
    for i in range(n):
        potential[i] = dot(coupling[i][:i], matrix[i])
        for j in each(i):
            potential[j] -= coupling[i, j] * matrix[i, j]
    solve_factored(frame.laplacian_factor, potential)
    accumulate(potential, -descent, frame.cost_potential)
    for i in range(n):
        own = potential[i]
        matrix[i, i] -= descent
        for j in each(i):
            matrix[i, j] = coupling[i, j] * (own - potential[j])


@kernel
def whitened_atoms(frame: Frame, frequencies: ndarray) -> tuple[ndarray, ndarray]:
    """Return the atoms in the frame, as real rows of unit length, and the multiple of its atom that each row is."""
    n = len(frame.nodes)
    directions = np.empty((len(frequencies), n))
    multiples = np.zeros(len(frequencies), np.complex128)
    for k in range(len(frequencies)):
        row = directions[k]
        for j in range(n):
            sine = math.sin(math.pi * (frequencies[k] - frame.nodes[j]))
            row[j] = frame.barycentric[j] / (sine if sine != 0 else _SINE_AT_NODE)
        rescale(row, 1 / math.sqrt(dot(row, row)))
        for j in range(n):  # Every atom is 1 at sample 0.
            multiples[k] += row[j] * frame.basis[j, 0]
    return directions, multiples
