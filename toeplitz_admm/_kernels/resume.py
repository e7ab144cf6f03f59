"""ADMM's state from atoms and a dual variable, which is all that a warm start carries.

With whitened atoms B, masses M = w |s| and amplitudes of unit length U, the primal and dual points are

    [B; U^T] M [B; U^T]^T    and    [[slack + V V^T, -V], [-V^T, I]] / 2

They are complementary when B^T V = U and slack B = 0. The dual point is feasible when the slack's quadratic form is
w^2 - |a^H V|^2, as that of the Toeplitz part of cost - V V^T is.
"""

import math

import numpy as np
from numpy import ndarray

from .blas import accumulate, copy, dot, multiply, multiply_columns, multiply_rows, rescale
from .compiler import kernel
from .iteration import Iterate, pack_difference
from .linalg import TRANSPOSED, divide_by_triangle, gram_schmidt
from .loops import each
from .toeplitz import DEPENDENT_ATOMS, Frame, average_toeplitz, whitened_atoms
from .tracking import Tracker, follow

# A feasible V has at most unit energy at each node. A start with this much on average is slower than none.
_MOST_DUAL_ENERGY = 2.0


@kernel
def resume(
    iterate: Iterate,
    tracker: Tracker,
    frame: Frame,
    guess: tuple[ndarray, ndarray, ndarray, ndarray],
    rho: float,
    channel_scale: float,
) -> bool:
    """Set a new iterate from frequencies, amplitudes, masses and V. Return False if they are far off."""
    frequencies, amplitudes, masses, on_samples = guess
    dual = _whitened_dual(frame, on_samples)
    width, n = dual.shape
    atoms, multiples = whitened_atoms(frame, frequencies)
    signs = np.empty((len(atoms), width))
    factor = np.zeros((len(atoms), n + width))
    for k in range(len(atoms)):
        for channel in range(width // 2):
            coefficient = amplitudes[k, channel] / multiples[k]
            signs[k, 2 * channel] = coefficient.real
            signs[k, 2 * channel + 1] = coefficient.imag
        length = math.sqrt(dot(signs[k], signs[k]))
        rescale(signs[k], 1 / length)
        rescale(atoms[k], length / masses[k])
        accumulate(factor[k], math.sqrt(masses[k]), atoms[k])
        accumulate(factor[k][n:], math.sqrt(masses[k]) * channel_scale, signs[k])
    span = _interpolate(dual, atoms, signs)
    if not dot(dual, dual) < _MOST_DUAL_ENERGY * n:
        return False

    dual_factor = np.zeros((width, n + width))
    for i in range(width):
        copy(dual_factor[i], dual[i])
        dual_factor[i, n + i] = -1 / channel_scale
    multiply_columns(dual_factor, dual_factor, iterate.matrix)
    _add_slack(iterate.matrix, frame, dual, span)
    rescale(iterate.matrix, 0.5 / rho)
    multiply_columns(factor, factor, iterate.positive)
    pack_difference(iterate.positive, iterate.matrix, iterate.state)
    follow(tracker, factor)
    return True


@kernel
def _whitened_dual(frame: Frame, dual: ndarray) -> ndarray:
    """Return V in the frame, with a real row for each of the cone's channel rows."""
    n, channels = dual.shape
    rows = np.empty((2 * channels, n), np.complex128)
    for c in each(channels):
        for i in each(n):
            rows[2 * c, i] = dual[i, c]
            rows[2 * c + 1, i] = -1j * dual[i, c]
    whitened = np.empty((2 * channels, n))
    multiply_rows(rows.view(np.float64), frame.basis.view(np.float64), whitened)
    return whitened


@kernel
def _interpolate(dual: ndarray, atoms: ndarray, signs: ndarray) -> ndarray:
    """Move V the least distance that makes B^T V = U, and return orthonormal rows that span the atoms."""
    lower, span = gram_schmidt(atoms, DEPENDENT_ATOMS)
    excess = np.empty((len(dual), len(atoms)))
    multiply_rows(dual, atoms, excess)
    for i in each(len(dual)):
        for k in each(len(atoms)):
            excess[i, k] -= signs[k, i]
    divide_by_triangle(excess, lower, np.int64(TRANSPOSED))
    multiply(excess, span, dual, -1.0, 1.0)
    return span


@kernel
def _add_slack(matrix: ndarray, frame: Frame, dual: ndarray, span: ndarray) -> None:
    """Add to the leading block the Toeplitz part of cost - V V^T, with the span projected out on both sides."""
    n = len(frame.nodes)
    excess = np.empty((n, n))  # The slack's negative.
    multiply_columns(dual, dual, excess)
    average_toeplitz(excess, frame, 1.0)
    for i in range(n):
        for j in each(i):
            excess[j, i] = excess[i, j]
    overlaps = np.empty((n, len(span)))
    multiply_rows(excess, span, overlaps)
    multiply(overlaps, span, excess, -1.0, 1.0)
    overlaps = np.empty((len(span), n))
    multiply(span, excess, overlaps, 1.0, 0.0)
    for i in range(n):
        accumulate(matrix[i], -1.0, excess[i])
    multiply_columns(span, overlaps, excess)
    for i in range(n):
        accumulate(matrix[i], 1.0, excess[i])
