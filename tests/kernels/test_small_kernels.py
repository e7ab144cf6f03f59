"""Compiled stand-ins for a few NumPy calls, each against the plain formula."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import connected_components
from signals import atoms, gaussian

from toeplitz_admm._kernels.digits import rounding_step
from toeplitz_admm._kernels.neighbours import bin_distances, cluster_labels
from toeplitz_admm._kernels.reductions import gram_energy, norms_of_rows
from toeplitz_admm._kernels.short_tables import summed_table
from toeplitz_admm._model.families import GridFamily
from toeplitz_admm._model.forms import new_factors


@pytest.mark.parametrize("rows", [np.arange(8), np.arange(9), np.array([1, 2, 5, 8])])
@pytest.mark.parametrize("outside", [0.0, 2.0])
def test_a_summed_table_is_the_quadratic_form(rng, rows, outside):
    basis, scale, eigenvalues = gaussian(rng, 2, len(rows)), 0.5 + rng.random(len(rows)), rng.random(2)
    table, _, largest = summed_table(new_factors(GridFamily(9, False), rows, scale, basis, eigenvalues, outside), 64)
    scaled = scale[:, None] * atoms(np.arange(64) / 64, 9)[rows]
    expected = outside * scale @ scale + (eigenvalues - outside) @ np.abs(basis.conj() @ scaled) ** 2
    assert_allclose(table, expected, atol=1e-12)
    assert largest == max(table.max(), 0)


def test_reductions_match_numpy(rng):
    values = gaussian(rng, 3, 7)
    assert_allclose(norms_of_rows(values), np.linalg.norm(values, axis=1))
    assert_allclose(gram_energy(values), np.linalg.norm(values @ values.conj().T) ** 2)


def test_distances_wrap_only_on_periodic_axes():
    first, second = np.array([[0.95, 0.95]]), np.array([[0.05, 0.95], [0.95, 0.05]])
    assert_allclose(bin_distances(first, second, np.array([10.0, 20.0]), np.array([True, False])), [[1, 18]])


def test_clusters_are_the_connected_components_of_free_lines(rng):
    for _ in range(50):
        places, held = 12 * rng.random(10), rng.random((10, 1)) < 0.2
        separations = np.abs(np.subtract.outer(places, places))
        labels = cluster_labels(separations, held, 1.0)
        expected = connected_components((separations <= 1) & ~held & ~held.T)[1]
        assert np.array_equal(np.equal.outer(labels, labels), np.equal.outer(expected, expected))


@pytest.mark.parametrize(("decimals", "offset"), [(3, 0), (0, 0), (-1, 0), (2, 1e6)])
def test_the_step_of_rounded_values_is_found_past_gaps(rng, decimals, offset):
    values = np.round(offset + 1000 * rng.standard_normal(40), decimals)
    values[3] = np.nan
    assert_allclose(rounding_step(values), 10.0**-decimals)


def test_only_single_precision_values_have_a_step_without_decimals(rng):
    values = rng.standard_normal(40)
    assert rounding_step(values) == 0
    assert_allclose(rounding_step(values.astype(np.float32).astype(float)), 2.0**-23 * np.abs(values).max(), rtol=1e-6)
