"""A frequency mesh that resolves the weight's dips, and the quadrature nodes of a spectrum on it.

The nodes only precondition ADMM, so errors here cost iterations and never correctness.
"""

import cmath
import math

import numpy as np
from numpy import ndarray

from .blas import copy, dot
from .compiler import in_place_kernel, kernel
from .polynomials import Quadratic, evaluate_on_line

# Away from dips. Nodes are about a bin apart, so each sign change between them is seen.
_POINTS_PER_BIN = 4
# In units of the distance over which log w^2 changes by one. Under two, a step cannot jump a parabola's bottom.
_STEP = 1.2
# A dip of any depth that double precision can hold takes under half as many points.
_MAX_POINTS_PER_BIN = 200
# The least step of the nodes' mesh. Frequencies near one are 1e-16 apart, so a finer one would be mostly rounding.
_NARROWEST_STEP = 1e-14
# The relative accuracy of w^2 that is enough to choose a step.
_MESH_ACCURACY = 1e-3
# Values of the free phase that are tried. The next one moves each node by an eighth of the spacing.
_PHASES = 8
# A dip is narrow if (w^2)'' / w^2 exceeds this many N^2. Then w^2 doubles within a seventh of a bin.
_NARROW_CURVATURE = 100
# A narrow dip is nearly a parabola, so Newton's method needs few steps.
_SETTLING_STEPS = 3
# It stops when w^2 could fall by only about this share.
_SETTLED = 1e-4
# The share of the way to a neighbour that a node may move. Under a half, the nodes stay apart and in order.
_REACH = 0.3


@kernel
def adaptive_mesh(weight: Quadratic, n: int, narrowest: float) -> ndarray:
    """Walk round the circle in steps that shrink near dips. A row is a frequency and w^2 there."""
    table = weight.table
    size = len(table)
    widest = (size // (_POINTS_PER_BIN * n)) / size
    mesh = np.empty((_MAX_POINTS_PER_BIN * n, 2))
    frequency = 0.0
    count = 0
    while frequency < 1 and count < len(mesh):
        node = int(frequency * size)
        value = table[node]
        if node == frequency * size and _MESH_ACCURACY * value > weight.errors.table:  # Far cheaper than interpolating.
            slope = (table[(node + 1) % size] - table[node - 1]) * size / 2
            curvature = (table[(node + 1) % size] - 2 * value + table[node - 1]) * size * size
        else:
            value, slope, curvature = evaluate_on_line(weight, frequency, _MESH_ACCURACY)
        mesh[count, 0] = frequency
        mesh[count, 1] = value
        count += 1
        rate = max(abs(slope / value), math.sqrt(abs(curvature / value)))
        step = max(narrowest, _STEP / rate) if rate * widest > _STEP else widest
        frequency = math.floor((frequency + step) * size) / size if step * size >= 1 else frequency + step
    return mesh[:count]


@kernel
def quadrature_nodes(weight: Quadratic, n: int, accuracy: float) -> ndarray:
    """Return n nodes, one at the bottom of each narrow dip. The rows are the nodes, w^2 and its slope.

    They are Szego quadrature nodes of the spectrum w^-2 per bin, plus a point mass w^-2 in each narrow dip.
    """
    mesh = adaptive_mesh(weight, n, _NARROWEST_STEP)
    nodes = _best_zeros(mesh, _orthogonal_polynomial(mesh, n), n)
    settled = np.empty((3, n))
    for j in range(n):
        before = nodes[j - 1] if j > 0 else nodes[-1] - 1
        after = nodes[j + 1] if j + 1 < n else nodes[0] + 1
        lowest = max(0.0, nodes[j] + _REACH * (before - nodes[j]))
        highest = min(1.0, nodes[j] + _REACH * (after - nodes[j]))
        node = nodes[j]
        for _ in range(1 + _SETTLING_STEPS):
            value, slope, curvature = evaluate_on_line(weight, node, accuracy)
            settled[0, j] = node
            settled[1, j] = value
            settled[2, j] = slope
            is_narrow = curvature > _NARROW_CURVATURE * n * n * value
            is_settled = slope * slope < _SETTLED * value * curvature
            if is_settled or not (is_narrow and lowest <= node - slope / curvature < highest):
                break
            node -= slope / curvature
    return settled


@kernel
def _orthogonal_polynomial(mesh: ndarray, n: int) -> ndarray:
    """Return z^(1 - n/2) phi_(n-1)(z) on the mesh.

    Szego's recurrence is phi_(k+1) = z phi_k - r phi_k*. Centred, phi* is the conjugate of phi.
    """
    size = len(mesh)
    roots = np.empty(size)  # Of the masses. The recurrence runs on the values times these.
    turns = np.empty((2, size))  # These two hold real parts above imaginary ones, which suits vector instructions.
    values = np.empty((2, size))
    for i in range(size):
        end = mesh[i + 1, 0] if i + 1 < size else 1.0
        bins = (end - mesh[i, 0]) * n
        squared_weight = mesh[i, 1]
        if squared_weight < mesh[i - 1, 1] and squared_weight <= mesh[(i + 1) % size, 1]:
            bins += 1 - _POINTS_PER_BIN * bins  # The point mass, which fades out as a dip widens.
        roots[i] = math.sqrt(bins / squared_weight)
        turns[0, i] = math.cos(math.pi * mesh[i, 0])
        turns[1, i] = math.sin(math.pi * mesh[i, 0])
        values[0, i] = roots[i] * turns[0, i]
        values[1, i] = roots[i] * turns[1, i]
    real = values[0]
    imaginary = values[1]
    for _ in range(n - 1):
        real_energy = dot(real, real)
        imaginary_energy = dot(imaginary, imaginary)
        norm = real_energy + imaginary_energy
        reflection = complex((real_energy - imaginary_energy) / norm, 2 * dot(real, imaginary) / norm)
        scale = 1 / math.sqrt(norm)
        for i in range(size):
            value = complex(scale * real[i], scale * imaginary[i])
            value = (value - reflection * value.conjugate()) * complex(turns[0, i], turns[1, i])
            real[i] = value.real
            imaginary[i] = value.imag
    polynomial = np.empty(size, np.complex128)
    for i in range(size):
        polynomial[i] = complex(real[i] / roots[i], imaginary[i] / roots[i])
    return polynomial


@kernel
def _best_zeros(mesh: ndarray, values: ndarray, n: int) -> ndarray:
    """Return the zeros of Re(phase * values), for the phase that gives their spacings the largest harmonic mean.

    If rounding leaves no phase with n zeros, return a uniform grid.
    """
    zeros = np.empty(n)
    nodes = np.empty(n)
    for j in range(n):
        nodes[j] = j / n
    least_closeness = math.inf
    for trial in range(_PHASES):
        phase = cmath.rect(1.0, math.pi * (trial + 0.5) / _PHASES)
        if _find_zeros(mesh, values, phase, zeros) != n:
            continue
        closeness = 1 / (1 - zeros[-1] + zeros[0])
        for j in range(1, n):
            closeness += 1 / (zeros[j] - zeros[j - 1])
        if closeness < least_closeness:
            least_closeness = closeness
            copy(nodes, zeros)
    return nodes


@in_place_kernel
def _find_zeros(mesh: ndarray, values: ndarray, phase: complex, zeros: ndarray) -> int:
    """Interpolate the sign changes of Re(phase * values), keep as many as fit in `zeros`, and count them all."""
    first = (phase * values[0]).real
    at_one = -first if len(zeros) % 2 else first  # z^(n/2) changes sign round the circle if n is odd.
    before = first
    count = 0
    for i in range(len(mesh)):
        is_last = i + 1 == len(mesh)
        end = 1.0 if is_last else mesh[i + 1, 0]
        after = at_one if is_last else (phase * values[i + 1]).real
        if (before > 0) != (after > 0):
            if count < len(zeros):
                zeros[count] = mesh[i, 0] + (end - mesh[i, 0]) * before / (before - after)
            count += 1
        before = after
    return count
