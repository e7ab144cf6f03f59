"""The compiled products of every atom family, against dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from signals import gaussian, with_gaps

from toeplitz_admm._kernels.gram import gram
from toeplitz_admm._kernels.lattice import correlate, times_rate
from toeplitz_admm._model.families import GridFamily, PlaneGridFamily, PlanePositionsFamily, StampFamily
from toeplitz_admm._model.families.base import Region
from toeplitz_admm._model.observations import prepare_observations

SKY = Region(-np.ones(2), np.ones(2), 1.0)
FAMILIES = {
    "short grid": lambda rng: GridFamily(30, False),
    "long grid": lambda rng: GridFamily(700, False),
    "stamps": lambda rng: StampFamily(np.append(0, np.sort(50 * rng.random(299))), (0, 1), False),
    "plane grid": lambda rng: PlaneGridFamily((9, 12), False),
    "plane": lambda rng: PlanePositionsFamily(4 * rng.random((40, 2)), SKY, False),
}


@pytest.fixture(params=FAMILIES)
def family(request, rng):
    return FAMILIES[request.param](rng)


def waves(family, lines):
    return np.exp(2j * np.pi * family.positions @ lines.T)


def assert_close(actual, expected):
    assert_allclose(actual, expected, atol=1e-11 * np.abs(expected).max(), rtol=0)


def test_columns_sums_and_correlations(rng, family):
    lines, amplitudes = rng.random((4, family.dimension)), gaussian(rng, 4, 3)
    A, values = waves(family, lines), gaussian(rng, family.n_rows, 3)
    assert_close(family.columns(lines), A)
    assert_close(family.superpose(lines, amplitudes), A @ amplitudes)
    assert_close(correlate(*family.factors(lines), family.padded(values)).T, A.conj().T @ values)
    scaled = times_rate(family.padded(values), family.lattice, 0)
    assert_close(correlate(*family.factors(lines), scaled).T, (family.rates()[:, :1] * A).conj().T @ values)


@pytest.mark.parametrize(("fraction", "has_sigma"), [(0, False), (0.2, False), (0.7, False), (0.2, True)])
def test_gram_matrices(rng, family, fraction, has_sigma):
    Y = with_gaps(rng, gaussian(rng, family.n_rows, 2), fraction, whole_rows=False)
    observations = prepare_observations(Y, family, 0.5 + rng.random(Y.shape) if has_sigma else None)
    lines = rng.random((3, family.dimension))
    A = waves(family, lines)
    for group, B in enumerate(observations.observed(np.hstack([A, *(r[:, None] * A for r in family.rates().T)]))):
        products = gram(family.lattice, *family.factors(lines), observations.whitener, group)
        assert_close(products, np.array([B.conj().T @ B, B.T @ B]))


def test_a_scan_peaks_at_a_line(rng, family):
    line = np.full((1, family.dimension), 0.3137)
    places, heights = family.peaks(family.padded(waves(family, line)), 3)
    assert family.distances(places[:1], line) < 0.02
    assert 0.9 < heights[0] / family.n_rows**2 <= 1 + 1e-6


def test_atoms_of_a_very_long_record_are_accurate_to_rounding():
    n, numerator = 1 << 20, 2**52 // 3
    turns = np.array([row * numerator % 2**53 / 2**53 for row in range(n - 100, n)])
    atom = GridFamily(n, False).columns(np.array([numerator / 2**53]))[-100:, 0]
    assert_allclose(atom, np.exp(2j * np.pi * turns), atol=5e-15, rtol=0)
