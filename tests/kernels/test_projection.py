"""The projection onto the cone against plain NumPy, and how much work its tracking saves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from signals import symmetric, with_spectrum

from toeplitz_admm._kernels.psd import project_psd
from toeplitz_admm._kernels.tracking import FULL_DECOMPOSITIONS, ON_SIDE, SIDE, SWEEPS, new_tracker

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)
ORDER = 60


def positive_part(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 0)) @ vectors.T


def project(matrix, tracker, accuracy):
    out = np.full_like(matrix, np.nan)
    assert project_psd(matrix, out, tracker, accuracy)
    return out


def tracking_error(matrix, tracker, accuracy):
    """Return the projection's error in units of the accuracy asked for."""
    return np.linalg.norm(project(matrix, tracker, accuracy) - positive_part(matrix)) / accuracy


@given(seeds, st.integers(1, 30), st.floats(-20, 20))
def test_projection_is_the_positive_part(rng, order, shift):
    matrix = symmetric(rng, order) + shift * np.eye(order)
    tracker = new_tracker(order)
    assert_allclose(project(matrix, tracker, 0.0), positive_part(matrix), atol=1e-11)
    matrix += 1e-6 * symmetric(rng, order)
    assert tracking_error(matrix, tracker, 1e-9) < 3


def test_a_low_rank_needs_no_decomposition_at_all(rng):
    matrix = with_spectrum(rng, np.r_[3, 2, 1, -1 - 0.1 * rng.random(ORDER - 3)])
    tracker = new_tracker(ORDER)
    for _ in range(10):
        matrix += 1e-5 * symmetric(rng, ORDER)
        assert tracking_error(matrix, tracker, 1e-5) < 3
    assert tracker.counts[FULL_DECOMPOSITIONS] == 0


@pytest.mark.parametrize(("rank", "side"), [(3, 1), (25, 1), (35, -1), (55, -1)])
def test_eigenvalues_near_zero_are_tracked_on_the_smaller_side_in_one_sweep(rng, rank, side):
    matrix = with_spectrum(rng, np.r_[np.logspace(-4, 0, rank), -np.logspace(-4, 0, ORDER - rank)])
    tracker = new_tracker(ORDER)
    project(matrix, tracker, 0.0)
    for _ in range(10):
        matrix += 1e-8 * symmetric(rng, ORDER)
        assert tracking_error(matrix, tracker, 1e-8) < 3
    assert tracker.counts[SIDE] == side
    assert tracker.counts[FULL_DECOMPOSITIONS] == 1
    assert tracker.counts[SWEEPS] == 10


@pytest.mark.parametrize("side", [1, -1])
def test_more_eigenvalues_than_spares_can_cross_zero_in_turn(rng, side):
    values = np.r_[1, 2, -0.01 * np.arange(1, ORDER - 1)]
    matrix = side * with_spectrum(rng, values)
    tracker = new_tracker(ORDER)
    project(matrix, tracker, 0.0)
    for _ in range(20):
        matrix += side * 0.0042 * np.eye(ORDER) + 1e-6 * symmetric(rng, ORDER)
        assert tracking_error(matrix, tracker, 1e-5) < 3
    assert tracker.counts[ON_SIDE] == 10
    assert tracker.counts[FULL_DECOMPOSITIONS] == 1


@pytest.mark.parametrize("first_rank", [1, 58])
@pytest.mark.parametrize("rank", [2, 12, 50])
def test_tracking_falls_back_when_the_matrix_jumps(rng, first_rank, rank):
    tracker = new_tracker(ORDER)
    project(with_spectrum(rng, np.r_[np.ones(first_rank), -np.ones(ORDER - first_rank)]), tracker, 0.0)
    matrix = with_spectrum(rng, np.r_[1 + rng.random(rank), -1 - rng.random(ORDER - rank)])
    assert_allclose(project(matrix, tracker, 1e-9), positive_part(matrix), atol=1e-8)
