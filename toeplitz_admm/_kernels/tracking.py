"""Following the eigenpairs on one side of zero, as a symmetric matrix changes a little at a time.

Krylov sweeps need only products with the matrix, but are slow unless the side's eigenvalues stand well clear
of zero. Preconditioned sweeps are not, but need the other eigenpairs of a recent full decomposition.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .blas import accumulate, copy, dot, multiply, multiply_rows, rescale, row_products, subtract_combination
from .compiler import in_place_kernel
from .linalg import EighWork, eigh_in_place, eigh_work

# Eigenpairs followed beyond zero, so that those about to cross it are seen.
SPARE_VECTORS = 3
# A Krylov sweep decomposes a matrix of twice the tracked order. Past half of the whole, that saves nothing.
_ORDER_PER_KRYLOV_VECTOR = 4
# A second pass of Gram-Schmidt that takes more than this off a unit vector shows that it was rounding error.
_INDEPENDENT_LENGTH = 0.5
# Keeps a correction finite when the residual and both eigenvalues are zero.
_TINY = 1e-300

# The entries of Tracker.counts.
SIDE = 0  # 1 if the positive eigenvalues are followed, and -1 if the negative ones are.
ON_SIDE = 1  # How many eigenvalues have that sign.
TRACKED = 2  # Those and the spares. Zero asks for a full decomposition.
HAS_BASIS = 3  # Whether the eigenpairs after the tracked ones are those of the last full decomposition.
FULL_DECOMPOSITIONS = 4
SWEEPS = 5


class Tracker(NamedTuple):
    """Eigenpairs, one per row, from the far end of the tracked side inwards, and scratch space."""

    vectors: ndarray
    values: ndarray
    counts: ndarray
    images: ndarray  # The vectors times the matrix.
    scratch: ndarray
    small: ndarray
    work: EighWork


def new_tracker(order: int) -> Tracker:
    """Allocate a tracker that holds eigenpairs of the zero matrix."""
    counts = np.zeros(SWEEPS + 1, np.int64)
    counts[SIDE] = 1
    counts[TRACKED] = min(SPARE_VECTORS, order)
    return Tracker(
        vectors=np.eye(order),
        values=np.zeros(order),
        counts=counts,
        images=np.empty((order, order)),
        scratch=np.empty((order, order)),
        small=np.empty((order, order)),
        work=getattr(eigh_work, "py_func", eigh_work)(order),  # As plain Python, which spares a compilation.
    )


@in_place_kernel
def follow(tracker: Tracker, rows: ndarray) -> None:
    """Give a new tracker rows that span the positive side. Dependent ones ask for a full decomposition.

    Their number is likely to be right, so there is one spare until an eigenvalue crosses zero.
    """
    tracked = min(len(rows) + 1, len(tracker.values))
    tracker.counts[ON_SIDE] = tracked - 1
    copy(tracker.vectors, rows[:tracked])
    tracker.counts[TRACKED] = tracked
    for k in range(tracked):
        if not _orthonormalise(tracker.vectors, k, tracker.small[0]):
            tracker.counts[TRACKED] = 0


@in_place_kernel
def track(matrix: ndarray, tracker: Tracker, accuracy: float) -> bool:
    """Sweep until the residual of the side's eigenpairs is within `accuracy`. Return False on giving up."""
    counts = tracker.counts
    order = len(matrix)
    if counts[TRACKED] == 0:
        return False
    multiply(tracker.vectors[: counts[TRACKED]], matrix, tracker.images, 1.0, 0.0)
    # So many sweeps cost about as much as a full decomposition.
    for _ in range(order // counts[TRACKED]):
        tracked = counts[TRACKED]
        if counts[HAS_BASIS]:
            first_new = 0
            size = _correct_vectors(tracker)
        elif _ORDER_PER_KRYLOV_VECTOR * tracked <= order:
            first_new = tracked
            size = _append_images(tracker)
        else:
            return False
        counts[SWEEPS] += 1
        multiply(tracker.vectors[first_new:size], matrix, tracker.images[first_new:], 1.0, 0.0)
        if size < tracked or not _rayleigh_ritz(tracker, size):
            return False
        # With no spare left, more of the side's eigenvalues may lie outside the tracked space.
        if counts[ON_SIDE] < tracked and _residuals(tracker, counts[ON_SIDE]) <= accuracy:
            return True
        if counts[TRACKED] > size:
            multiply(tracker.vectors[size : counts[TRACKED]], matrix, tracker.images[size:], 1.0, 0.0)
    return False


@in_place_kernel
def _append_images(tracker: Tracker) -> int:
    """Extend the tracked vectors by what is new in their images, and return the size of that Krylov basis."""
    size = tracker.counts[TRACKED]
    for k in range(tracker.counts[TRACKED]):
        copy(tracker.vectors[size], tracker.images[k])
        if _orthonormalise(tracker.vectors, size, tracker.small[0]):
            size += 1
    return size


@in_place_kernel
def _correct_vectors(tracker: Tracker) -> int:
    """Move each tracked vector by first-order perturbation theory, and return how many stay independent.

    A pair (t, x) with residual r moves by the sum of u (u . r) / (t - s) over the untracked pairs (s, u).
    """
    side = tracker.counts[SIDE]
    tracked = tracker.counts[TRACKED]
    others = tracker.vectors[tracked:]
    other_values = tracker.values[tracked:]
    _residuals(tracker, tracked)
    multiply_rows(tracker.scratch[:tracked], others, tracker.small)
    for k in range(tracked):
        # A spare is drawn to the eigenvalues nearest zero. Adding |r| keeps every turn under 45 degrees.
        shift = max(side * tracker.values[k], 0.0) + math.sqrt(dot(tracker.scratch[k], tracker.scratch[k]))
        components = tracker.small[k]
        for j in range(len(others)):
            components[j] *= side / (shift + abs(other_values[j]) + _TINY)
    multiply(tracker.small[:tracked], others, tracker.vectors, 1.0, 1.0)
    for k in range(tracked):
        if not _orthonormalise(tracker.vectors, k, tracker.small[0]):
            return k
    return tracked


@in_place_kernel
def _orthonormalise(vectors: ndarray, row: int, overlaps: ndarray) -> bool:
    """Make one row orthonormal to those before it. Return False if it lies in their span."""
    vector = vectors[row]
    length = 0.0
    for _ in range(2):  # One pass of Gram-Schmidt loses orthogonality when little of the vector is new.
        row_products(vectors[:row], vector, overlaps)
        subtract_combination(vector, overlaps, vectors[:row])
        length = math.sqrt(dot(vector, vector))
        if length > 0:
            rescale(vector, 1 / length)
    return length > _INDEPENDENT_LENGTH


@in_place_kernel
def _rayleigh_ritz(tracker: Tracker, size: int) -> bool:
    """Replace the leading vectors, with their images and values, by the Ritz pairs of their span."""
    side = tracker.counts[SIDE]
    small = tracker.small[:size]
    multiply_rows(tracker.vectors[:size], tracker.images[:size], small)
    for k in range(size):
        rescale(small[k][:size], -1.0 * side)  # So that the far end of the side comes first.
    if not eigh_in_place(small, tracker.values, tracker.work):
        return False
    rescale(tracker.values[:size], -1.0 * side)
    on_side = 0
    while on_side < size and side * tracker.values[on_side] > 0:
        on_side += 1
    has_crossed = on_side != tracker.counts[ON_SIDE]
    tracker.counts[ON_SIDE] = on_side
    if tracker.counts[HAS_BASIS]:  # Vectors are taken from the basis, and never given back to it.
        tracker.counts[TRACKED] = min(max(on_side + SPARE_VECTORS, size), len(tracker.values))
    elif has_crossed:
        tracker.counts[TRACKED] = min(on_side + SPARE_VECTORS, size)
    kept = min(tracker.counts[TRACKED], size)
    for rows in (tracker.vectors, tracker.images):
        multiply(small[:kept], rows[:size], tracker.scratch, 1.0, 0.0)
        copy(rows, tracker.scratch[:kept])
    return True


@in_place_kernel
def _residuals(tracker: Tracker, count: int) -> float:
    """Write the residuals of the leading eigenpairs to the scratch space, and return their norm."""
    copy(tracker.scratch, tracker.images[:count])
    for k in range(count):
        accumulate(tracker.scratch[k], -tracker.values[k], tracker.vectors[k])
    return math.sqrt(dot(tracker.scratch[:count], tracker.scratch[:count]))
