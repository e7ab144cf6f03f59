"""From ADMM's primal point to lines: the Vandermonde decomposition of T, in whitened coordinates."""

import math

import numpy as np
from numpy import ndarray

from .blas import accumulate, copy, dot, multiply, multiply_rows, rescale, row_products, subtract_combination
from .compiler import in_place_kernel, kernel
from .linalg import EighWork, eigenvalues, eigh_in_place, least_squares
from .toeplitz import DEPENDENT_ATOMS, Frame, whitened_atoms
from .tracking import ON_SIDE, SIDE, Tracker

# The pivot's atom can lie all but in T's range, and even so must be told from it as far as rounding allows.
_DEPENDENT_PIVOT = 1e-15


@kernel
def decompose(
    positive: ndarray, tracker: Tracker, frame: Frame, channel_scale: float, negligible: float
) -> tuple[ndarray, ndarray]:
    """Return the frequencies of T, and the amplitudes with which they make up the data block.

    Eigenvalues of T under `negligible` times the largest give no atom.
    """
    n = len(frame.nodes)
    sizes, axes = _principal_axes(_toeplitz_factor(positive, tracker, n), negligible, tracker.work)
    frequencies = _frequencies(frame, axes[:n], sizes[:n], tracker.work)
    directions, multiples = whitened_atoms(frame, frequencies)
    block = np.empty((len(positive) - n, n))
    for i in range(len(block)):
        copy(block[i], positive[n + i][:n])
    coefficients = least_squares(directions, block, DEPENDENT_ATOMS)
    amplitudes = np.empty((len(frequencies), len(block) // 2), np.complex128)
    for k in range(len(frequencies)):
        for channel in range(len(block) // 2):
            coefficient = complex(coefficients[2 * channel, k], coefficients[2 * channel + 1, k])
            amplitudes[k, channel] = coefficient * multiples[k] * (1 / channel_scale)
    return frequencies, amplitudes


@kernel
def _toeplitz_factor(positive: ndarray, tracker: Tracker, n: int) -> ndarray:
    """Return rows whose outer products add up to T."""
    count = tracker.counts[ON_SIDE]
    if tracker.counts[SIDE] > 0:
        factor = np.zeros((count, n))
        for k in range(count):
            accumulate(factor[k], math.sqrt(tracker.values[k]), tracker.vectors[k][:n])
        return factor
    factor = np.empty((n, n))
    values = np.zeros(n)
    for k in range(n):
        copy(factor[k], positive[k][:n])
    eigh_in_place(factor, values, tracker.work)
    for k in range(n):
        rescale(factor[k], math.sqrt(max(values[k], 0.0)))
    return factor[max(n - (len(positive) - count), 0) :]


@kernel
def _principal_axes(factor: ndarray, negligible: float, work: EighWork) -> tuple[ndarray, ndarray]:
    """Return the singular values of a factor, unless their squares are negligible, and its right singular vectors."""
    count = len(factor)
    mixing = np.empty((count, count))
    sizes = np.empty(count)
    axes = np.empty_like(factor)
    rank = 0
    if count > 0:
        multiply_rows(factor, factor, mixing)
        rescale(mixing, -1.0)  # So that the largest comes first.
        eigh_in_place(mixing, sizes, work)
        multiply(mixing, factor, axes, 1.0, 0.0)
        least = -negligible * sizes[0]
        while rank < count and -sizes[rank] > least:
            sizes[rank] = math.sqrt(-sizes[rank])
            rescale(axes[rank], 1 / sizes[rank])
            rank += 1
    return sizes[:rank], axes[:rank]


@kernel
def _frequencies(frame: Frame, axes: ndarray, sizes: ndarray, work: EighWork) -> ndarray:
    """Return the frequencies of T, given its eigenvectors and the roots of its nonzero eigenvalues.

    With x = cot(pi (f - pivot)), multiplying a whitened atom by the nodes' x is the same as multiplying it
    by its own x, up to a multiple of the pivot's atom. That is the shift invariance used here.
    """
    count, n = axes.shape
    pivot = _furthest_from(frame.nodes)
    frequencies = np.empty(count)
    if count == 0:
        return frequencies
    frequencies[-1] = pivot % 1
    pivot_atom = whitened_atoms(frame, frequencies[-1:])[0][0]
    if count == n:  # Any frequency can be in a full-rank decomposition, so the pivot's is.
        sizes, axes = _principal_axes(_without_atom(axes, sizes, pivot_atom), 0.0, work)
        frequencies = frequencies[max(n - 1 - len(sizes), 0) :]
    rank = min(len(sizes), n - 1)
    stacked = np.empty((rank + 1, n))
    copy(stacked, axes[:rank])
    copy(stacked[rank], pivot_atom)
    shifted = np.empty((rank, n))
    for j in range(n):
        cotangent = 1 / math.tan(math.pi * (frame.nodes[j] - pivot))
        for k in range(rank):
            shifted[k, j] = cotangent * axes[k, j]
    coefficients = least_squares(stacked, shifted, _DEPENDENT_PIVOT)
    shift = np.empty((rank, rank))
    for i in range(rank):
        for j in range(rank):  # Scaled by the sizes, the shift is symmetric.
            shift[i, j] = coefficients[j, i] * (sizes[j] / sizes[i])
    # Its own eigenvalues are the most accurate for narrow dips, but errors can pair them off the axis.
    cotangents = eigenvalues(shift)
    if dot(cotangents[1], cotangents[1]) != 0:  # Its upper triangle damps errors.
        eigh_in_place(shift, cotangents[0], work)
    for k in range(rank):
        frequencies[k] = (pivot + math.atan2(1.0, cotangents[0, k]) / math.pi) % 1
    return frequencies


@in_place_kernel
def _furthest_from(nodes: ndarray) -> float:
    """Return the middle of the widest space between ascending nodes on the circle."""
    widest = nodes[0] + 1 - nodes[-1]
    middle = nodes[-1] + widest / 2
    for j in range(1, len(nodes)):
        if nodes[j] - nodes[j - 1] > widest:
            widest = nodes[j] - nodes[j - 1]
            middle = nodes[j - 1] + widest / 2
    return middle


@kernel
def _without_atom(axes: ndarray, sizes: ndarray, atom: ndarray) -> ndarray:
    """Remove as much as possible of an atom from a T of full rank, and return a factor of the rest."""
    n = len(sizes)
    factor = axes.copy()
    shares = np.empty(n)  # The combination of the factor's rows that gives the atom.
    row_products(axes, atom, shares)
    for k in range(n):
        rescale(factor[k], sizes[k])
        shares[k] /= sizes[k]
    rescale(shares, 1 / math.sqrt(dot(shares, shares)))
    removed = np.zeros(n)
    subtract_combination(removed, shares, factor)
    for k in range(n):
        accumulate(factor[k], shares[k], removed)
    return factor
