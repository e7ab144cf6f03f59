"""Projection onto the positive semidefinite cone, tracking the positive eigenspace between calls."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .compiler import kernel
from .linalg import EighWork, add_multiple, eigh_in_place, eigh_work, inner, set_multiple

_SPARE_VECTORS = 3
RANK, TRACKED, FULL_DECOMPOSITIONS = range(3)


class Tracker(NamedTuple):
    """The leading eigenpairs of the last matrix projected, largest first, and scratch space."""

    vectors: ndarray
    values: ndarray
    counts: ndarray
    images: ndarray
    scratch: ndarray
    small: ndarray
    small_values: ndarray
    work: EighWork


def new_tracker(order: int) -> Tracker:
    """Allocate a tracker, which starts with a full decomposition."""
    half = order // 2 + 1
    return Tracker(
        vectors=np.empty((order, order)),
        values=np.empty(order),
        counts=np.zeros(3, np.int64),
        images=np.empty((half, order)),
        scratch=np.empty((order, order)),
        small=np.empty(half * half),
        small_values=np.empty(order),
        work=eigh_work(order),
    )


@kernel
def project_psd(matrix: ndarray, out: ndarray, tracker: Tracker, accuracy: float) -> bool:
    """Write the positive part of a symmetric matrix to out. Return False if LAPACK fails.

    Tracked eigenvectors are used if their residual comes within `accuracy`; zero forces a full decomposition.
    """
    if not (accuracy > 0 and _track(matrix, tracker, accuracy)) and not _decompose(matrix, tracker):
        return False
    rank = tracker.counts[RANK]
    for k in range(rank):
        set_multiple(tracker.scratch[k], tracker.values[k], tracker.vectors[k])
    if rank == 0:
        out.fill(0.0)
    else:
        np.dot(tracker.scratch[:rank].T, tracker.vectors[:rank], out)
    return True


@kernel
def _decompose(matrix: ndarray, tracker: Tracker) -> bool:
    order = len(matrix)
    for i in range(order):
        set_multiple(tracker.scratch[i], -1.0, matrix[i])  # Negated, so the largest come first.
    if not eigh_in_place(tracker.scratch, tracker.small_values, tracker.work):
        return False
    _keep_leading(tracker, order)
    tracker.counts[FULL_DECOMPOSITIONS] += 1
    return True


@kernel
def _keep_leading(tracker: Tracker, available: int) -> None:
    """Adopt the positive eigenpairs and a few spares from the scratch space, where values are negated."""
    rank = 0
    while rank < available and tracker.small_values[rank] < 0:
        rank += 1
    tracker.counts[RANK] = rank
    tracker.counts[TRACKED] = min(rank + _SPARE_VECTORS, available)
    for k in range(tracker.counts[TRACKED]):
        tracker.values[k] = -tracker.small_values[k]
        set_multiple(tracker.vectors[k], 1.0, tracker.scratch[k])


@kernel
def _track(matrix: ndarray, tracker: Tracker, accuracy: float) -> bool:
    """Run Rayleigh-Ritz sweeps on [U, matrix U] until the positive Ritz pairs are accurate."""
    vectors, images = tracker.vectors, tracker.images
    # Give up when the sweeps have cost about half of a full decomposition.
    for sweep in range(max(4, len(matrix) // (tracker.counts[TRACKED] + 4))):
        tracked = tracker.counts[TRACKED]
        if tracked == 0 or 2 * tracked > len(images):
            return False
        if sweep == 0:
            np.dot(vectors[:tracked], matrix, images[:tracked])
        size = _extend_basis(vectors, images, tracked)
        if size > tracked:
            np.dot(vectors[tracked:size], matrix, images[tracked:size])
        small = tracker.small[: size * size].reshape(size, size)
        np.dot(vectors[:size], images[:size].T, small)
        set_multiple(tracker.small[: size * size], -1.0, tracker.small[: size * size])
        if not eigh_in_place(small, tracker.small_values, tracker.work):
            return False
        np.dot(small, vectors[:size], tracker.scratch[:size])
        _keep_leading(tracker, size)
        np.dot(small, images[:size], tracker.scratch[:size])
        for k in range(tracker.counts[TRACKED]):
            set_multiple(images[k], 1.0, tracker.scratch[k])
        # With no spare left, more positive eigenvalues may lie outside the basis.
        if tracker.counts[RANK] < tracked and _ritz_residual(tracker) <= accuracy:
            return True
    return False


@kernel
def _extend_basis(vectors: ndarray, images: ndarray, tracked: int) -> int:
    """Append what is new in each image to the orthonormal rows of vectors, and return their number."""
    size = tracked
    for k in range(tracked):
        new = vectors[size]
        set_multiple(new, 1.0, images[k])
        length = 0.0
        for _ in range(2):  # One pass loses orthogonality once the vectors are nearly converged.
            for j in range(size):
                add_multiple(new, -inner(new, vectors[j]), vectors[j])
            length = np.sqrt(inner(new, new))
            if length > 0:
                set_multiple(new, 1 / length, new)
        if length > 0.5:
            size += 1
    return size


@kernel
def _ritz_residual(tracker: Tracker) -> float:
    total = 0.0
    for k in range(tracker.counts[RANK]):
        add_multiple(tracker.scratch[k], -tracker.values[k], tracker.vectors[k])
        total += inner(tracker.scratch[k], tracker.scratch[k])
    return np.sqrt(total)
